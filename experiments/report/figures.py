"""The report's pictures, each as a data URL. No text of the user's goes into them."""

import numpy as np
import xarray as xr
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from ...assim import Analysis, DensityField
from ...assim.estimates import DriverEstimate
from ...models.arrays import Array, Indices
from ...models.atmosphere.corrected import SLOT
from ...observations import Status
from ..plotting import ASIDE, BACKGROUND, MEASURED, OBSERVED, band, data_url, density_unit, finish_times


def density_maps(level: xr.Dataset) -> list[str]:
    """The analysis, the background and the relative sigma at one time and altitude."""
    unit, label = density_unit(level["density"].values)
    both = np.array([level["density"], level["background"]]) / unit
    panels = [
        ("Analysed", both[0], label, "viridis", (both.min(), both.max())),
        ("NRLMSISE-00", both[1], label, "viridis", (both.min(), both.max())),
        ("1-sigma error", 100 * (level["density_sigma"] / level["density"]).values, "%", "Oranges", (0, None)),
    ]
    pictures = []
    for title, values, units, colours, (lowest, highest) in panels:
        figure = Figure((4.2, 3.1), layout="constrained")
        axes = figure.subplots()
        mesh = axes.pcolormesh(
            np.r_[level["longitude"], 180],
            level["latitude"],
            np.column_stack([values, values[:, 0]]),
            shading="gouraud",
            cmap=colours,
            vmin=lowest,
            vmax=highest,
        )
        axes.set(title=title, xticks=range(-180, 181, 90), yticks=range(-90, 91, 45))
        axes.set(xlabel="longitude (°)", ylabel="latitude (°)")
        figure.colorbar(mesh, label=units, location="bottom", aspect=30)
        pictures.append(data_url(figure))
    return pictures


def satellite_figure(analysis: Analysis, rows: Indices, measured_kg_m3: Array, ballistic: int | None) -> str:
    """`rows` are one satellite's arcs, and `ballistic` its place among the estimated coefficients, if it has one."""
    arcs = analysis.observations[rows]
    time, analysed = arcs.middle_utc, analysis.density_kg_m3[rows]
    unit, label = density_unit(analysed)
    figure = Figure((9, 3 if ballistic is None else 4.2), layout="constrained")
    axes, *below = figure.subplots(
        1 if ballistic is None else 2, sharex=True, squeeze=False, height_ratios=None if ballistic is None else [5, 2]
    )[:, 0]

    ratio = 1.0
    if ballistic is not None:
        estimates = analysis.ballistics
        estimate = estimates.estimate_m2_kg[:, ballistic]
        # A satellite that departed has had more than one coefficient.
        slot = -1 if np.isnat(estimates.departed_utc[ballistic]) else np.searchsorted(estimates.utc[:-1], arcs.end_utc)
        ratio = estimate[slot] / estimates.prior_m2_kg[ballistic]
        band(below[0], estimates.utc, estimate, estimate * estimates.sigma[:, ballistic], "estimated")
        below[0].axhline(estimates.prior_m2_kg[ballistic], color=BACKGROUND, label="given")
        finish_times(below[0], "Cd·A/m\n(m²/kg)")

    axes.plot(time, analysis.background_kg_m3[rows] / unit, color=BACKGROUND, label="NRLMSISE-00")
    band(axes, time, analysed / unit, analysis.sigma_kg_m3[rows] / unit, "analysed ± 1σ")
    if np.isfinite(measured_kg_m3[rows]).any():
        axes.plot(time, measured_kg_m3[rows] / unit, color=MEASURED, linewidth=1, label="measured")
    sound, observed = np.isin(arcs.status, [Status.OK, Status.WITHHELD]), arcs.density_kg_m3 / ratio / unit
    # Between two close element sets the noise is many times the density, and would set the scale.
    sound_and_clear = sound & ~((arcs.flags == "elements") & (arcs.sigma_kg_m3 > analysed))
    axes.plot(time[sound_and_clear], observed[sound_and_clear], ".", color=OBSERVED, markersize=3.5, label="observed")
    if not sound.all():
        edge = axes.get_xaxis_transform()
        axes.plot(time[~sound], np.full((~sound).sum(), 0.03), "x", color=ASIDE, transform=edge, label="set aside")
    finish_times(axes, f"orbit-mean density\n({label})")
    return data_url(figure)


def global_mean_figure(level: xr.Dataset, field: DensityField) -> str:
    area = xr.DataArray(np.cos(np.radians(level["latitude"].values)), dims="latitude")
    mean = level.drop_vars("time_kind").weighted(area).mean(["latitude", "longitude"])
    time, (unit, label) = level["time"].values, density_unit(mean["density"].values)
    figure = Figure((9, 3), layout="constrained")
    axes = figure.subplots()
    axes.plot(time, mean["background"] / unit, color=BACKGROUND, label="NRLMSISE-00")
    band(axes, time, mean["density"].values / unit, mean["density_sigma"].values / unit, "rhocast ± 1σ")
    if field.end_utc > field.span.observed_until_utc:
        ends = date2num([field.span.observed_until_utc, field.end_utc])
        axes.axvspan(*ends, color=ASIDE, alpha=0.08, label="forecast" if field.issued_utc is not None else "unobserved")
    finish_times(axes, f"density ({label})")
    return data_url(figure)


def drivers_figure(field: DensityField) -> str | None:
    """None for a model that corrects no drivers."""
    ensembles = [estimate.ensemble for estimate in field.estimates if isinstance(estimate, DriverEstimate)]
    if not ensembles:
        return None
    time = np.arange(field.start_utc, field.end_utc, SLOT) + SLOT // 2
    given = field.span.weather.drivers(time)
    ap, offset_sfu, log_scale = (
        np.concatenate([pick(ensemble) for ensemble in ensembles])
        for pick in (lambda e: e.ap[..., 0], lambda e: e.f107_offset_sfu, lambda e: e.log_scale[..., 1])
    )
    panels = [
        ("three-hourly ap", ap, given.ap[:, 1]),
        ("F10.7 (sfu)", given.f107_sfu + offset_sfu, given.f107_sfu),
        ("factor at 450 km", np.exp(log_scale), np.ones(len(time))),
    ]
    figure = Figure((9, 6), layout="constrained")
    for axes, (label, members, prior) in zip(figure.subplots(3, sharex=True), panels, strict=True):
        axes.plot(time, prior, color=BACKGROUND, label="given")
        band(axes, time, members.mean(axis=0), members.std(axis=0), "estimated ± 1σ")
        finish_times(axes, label)
    return data_url(figure)
