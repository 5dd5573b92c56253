"""A network's calibration, and its densities along Swarm."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....models.atmosphere import Msis
from ....models.atmosphere.network import Calibration, Network, Samples
from ...output.plotting import BACKGROUND, MEASURED, band, density_unit, draw_calibrations, finish_times

_SMOOTHING = "188min"  # two revolutions


def calibrations_figure(curves: Mapping[str, Mapping[str, Calibration]]) -> Figure:
    figure = Figure((10, 3.7), layout="constrained")
    for axes, (name, each) in zip(figure.subplots(1, 3), curves.items(), strict=True):
        draw_calibrations(axes, each)
        axes.text(3, 93, name.replace("_", " ").title())
    return figure


def series_figure(
    swarm: Mapping[str, Samples], network: Network, taught_utc: tuple[np.datetime64, np.datetime64]
) -> Figure:
    figure = Figure((9, 5), layout="constrained")
    for axes, (name, samples) in zip(figure.subplots(len(swarm), sharex=True), swarm.items(), strict=True):
        points = samples.points
        columns = [samples.density_kg_m3, Msis().density_kg_m3(points), *network.moments_kg_m3(points)]
        means = pd.DataFrame(np.transpose(columns), points.utc).resample(_SMOOTHING).mean()
        utc = means.index.to_numpy()
        (unit, label) = density_unit(means.to_numpy())
        measured, msis, mean, sigma = means.to_numpy().T / unit
        axes.axvspan(*taught_utc, color=BACKGROUND, alpha=0.12, label="training days")
        axes.plot(utc, msis, color=BACKGROUND, label="NRLMSISE-00")
        band(axes, utc, mean, sigma, "network ± 1σ")
        axes.plot(utc, measured, color=MEASURED, linewidth=1, label="TU Delft")
        finish_times(axes, f"{name}\n({label})")
    return figure
