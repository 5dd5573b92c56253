"""How the noise is built up, and the errors that it causes."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import welch

from ....models.earth.time import seconds
from ....models.orbit import Ephemeris
from ....observations.synthetic.noise import TIERS, position_errors_m, with_orbit_noise
from ...output.plotting import ANALYSED, ASIDE, BACKGROUND, MEASURED, OBSERVED, finish
from ..harness.intervals import Interval

_COLOURS = {"auto": ANALYSED, "edr": ASIDE, "edr_positions": BACKGROUND}


def noise_stages(exact: Ephemeris, seed: int) -> Figure:
    """Figure 1 of the paper, with spectra: each stage adds one part of the medium tier to the same draws."""
    whole = TIERS["medium"]
    stages = {
        "white": (replace(whole, pink=False, memory_s=0, bias_m=0, gdop=False), BACKGROUND),
        "pink": (replace(whole, memory_s=0, bias_m=0, gdop=False), ASIDE),
        "AR(1)": (replace(whole, bias_m=0, gdop=False), MEASURED),
        "bias": (replace(whole, gdop=False), OBSERVED),
        "GDOP": (whole, ANALYSED),
    }
    figure = Figure((10, 6), layout="constrained")
    hours = seconds(exact.tai - exact.tai[0]) / 3600
    panels = figure.subplot_mosaic([[name, "spectra"] for name in stages])
    for name, (noise, colour) in stages.items():
        along_m = position_errors_m(exact, with_orbit_noise(exact, noise, np.random.default_rng(seed)))[:, 2]
        panels[name].plot(hours[hours <= 24], along_m[hours <= 24], color=colour, linewidth=0.6)
        panels[name].set(ylabel=f"{name} (m)", ylim=(-2, 2))
        frequency_hz, power = welch(along_m, 1 / (3600 * hours[1]), nperseg=len(hours) // 8)
        panels["spectra"].loglog(frequency_hz[1:], power[1:], color=colour, linewidth=0.8, label=name)
    panels["white"].set_title("The error along track, stage by stage", fontsize="medium")
    panels["GDOP"].set_xlabel("hours")
    panels["spectra"].set_xlabel("frequency (Hz)")
    finish(panels["spectra"], "power (m²/Hz)")
    return figure


def error_bars(scores: dict[str, dict[str, Interval]]) -> Figure:
    figure = Figure((9, 3.5), layout="constrained")
    axes = figure.subplots()
    place = np.arange(len(scores))
    for k, (method, colour) in enumerate(_COLOURS.items()):
        value, low, high = 100 * np.array([row[method] for row in scores.values()]).T
        label = method.replace("_", " ")
        axes.bar(
            place + (k - 1) / 4, value, 1 / 4, yerr=[value - low, high - value], color=colour, label=label, log=True
        )
    axes.set_xticks(place, [name.replace("_", " ") for name in scores])
    finish(axes, "RMS error (%)")
    return figure
