"""The figures of the storm study, after figures 4 to 6 of Constant et al. (2024)."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....models.arrays import Times
from ....models.earth.time import HOUR
from ....models.weather import SpaceWeather
from ....models.weather.storms import AP_STEPS, kp_of
from ....models.weather.table import SLOT
from ...output.plotting import ANALYSED, ASIDE, BACKGROUND, MEASURED, OBSERVED, density_unit, finish, finish_times
from .storm_samples import AFTER, BEFORE, MODELS

COLOURS = {
    "accelerometry": ANALYSED,
    "smoother": "#56b4e9",
    "auto": OBSERVED,
    "edr": ASIDE,
    "NRLMSISE-00": BACKGROUND,
    "JB2008": "#e69f00",
    "DTM2000": "#cc79a7",
    "measured": MEASURED,
}
_MAX_PANELS = 6
_HOLE = np.timedelta64(10, "m")


def activity(weather: SpaceWeather, utc: Times) -> Figure:
    """Kp from the first of the instants to the last."""
    figure = Figure((9, 2.4), layout="constrained")
    slots = np.arange(utc.min(), utc.max() + SLOT, SLOT // 3)
    axes = figure.subplots()
    table = np.r_[kp_of(weather.ap.ravel()), np.nan]
    kp = table[np.minimum((slots - weather.days[0]) // SLOT, len(table) - 1)]
    axes.step(slots, kp, where="post", color=OBSERVED, linewidth=1, label="Kp")
    axes.axhline(AP_STEPS.index(39) / 3, color=ASIDE, linewidth=0.8, label="a storm")
    axes.set_ylim(0, 9.2)
    finish_times(axes, "Kp")
    return figure


def profiles(samples: pd.DataFrame, strongest: list[tuple[np.datetime64, str]]) -> Figure:
    """For each pair of a storm's peak and a satellite: the series, and accelerometry by revolution and phase."""
    shown = strongest[:_MAX_PANELS]
    figure = Figure((12, 0.4 + 2.3 * len(shown)), layout="constrained")
    panels = figure.subplots(len(shown), 2, squeeze=False, width_ratios=[2.5, 1])
    for (left, right), (peak_utc, satellite) in zip(panels, shown, strict=True):
        rows = (samples["peak"] == peak_utc) & (samples["satellite"] == satellite)
        own = {name: np.asarray(samples[name])[rows] for name in samples}
        unit, unit_name = density_unit(np.abs(own["accelerometry"]))
        joined = np.where(np.r_[False, np.diff(own["utc"]) > _HOLE], np.nan, 1)
        for name in *MODELS, "measured", "accelerometry":
            if np.isfinite(own[name]).any():
                left.plot(own["utc"], joined * own[name] / unit, color=COLOURS[name], linewidth=0.8, label=name)
        left.set_xlim(peak_utc - BEFORE, peak_utc + AFTER)
        finish_times(left, f"{satellite}\n{unit_name}")

        hours = (own["arc"] - peak_utc) / HOUR
        degrees = 360 * own["phase"]
        relative = own["accelerometry"] / np.median(own["accelerometry"])
        dots = right.scatter(hours, degrees, 36, relative, marker="_", linewidths=1.5)
        right.set(xlabel="hours from the peak of Kp", ylabel="degrees from the node", ylim=(0, 360))
        right.set_xlim(-BEFORE / HOUR, AFTER / HOUR)
        figure.colorbar(dots, label="density over its median")
    return figure


def scatter(samples: pd.DataFrame) -> Figure:
    models = [name for name in MODELS if np.isfinite(samples[name].to_numpy()).any()]
    figure = Figure((0.6 + 3 * len(models), 3.4), layout="constrained")
    unit, unit_name = density_unit(samples[models].to_numpy())
    for axes, name in zip(
        figure.subplots(1, len(models), sharex=True, sharey=True, squeeze=False)[0], models, strict=True
    ):
        axes.plot(samples[name] / unit, samples["accelerometry"] / unit, ",", color=ANALYSED, alpha=0.3)
        axes.axline((0, 0), slope=1, color=OBSERVED, linewidth=0.8, label="agreement")
        axes.set_xlabel(f"{name} ({unit_name})")
        finish(axes, f"accelerometry ({unit_name})")
    return figure
