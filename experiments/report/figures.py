"""The report's pictures, each as a data URL. No text of the user's goes into them."""

import base64
import io

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from ...assim import Analysis, DensityField
from ...models.arrays import Array, Indices, Times
from ...models.atmosphere.corrected import SLOT
from ...observations import Status

_ANALYSED, _BACKGROUND, _OBSERVED, _ASIDE = "#0072b2", "#8a8a8a", "#222222", "#d55e00"
_MEASURED = "#009e73"


def density_maps(level: xr.Dataset) -> list[str]:
    """The analysis, the background and the relative sigma at one time and altitude."""
    unit, label = _unit(level["density"].values)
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
        pictures.append(_data_url(figure))
    return pictures


def satellite_figure(analysis: Analysis, rows: Indices, measured_kg_m3: Array, ballistic: int | None) -> str:
    """`rows` are one satellite's arcs, and `ballistic` its place among the estimated coefficients, if it has one."""
    arcs = analysis.observations[rows]
    time, analysed = arcs.middle_utc, analysis.density_kg_m3[rows]
    unit, label = _unit(analysed)
    figure = Figure((9, 3 if ballistic is None else 4.2), layout="constrained")
    axes, *below = figure.subplots(
        1 if ballistic is None else 2, sharex=True, squeeze=False, height_ratios=None if ballistic is None else [5, 2]
    )[:, 0]

    ratio = 1.0
    if ballistic is not None:
        estimates = analysis.ballistics
        estimate = estimates.estimate_m2_kg[:, ballistic]
        ratio = estimate[-1] / estimates.prior_m2_kg[ballistic]
        _band(below[0], estimates.utc, estimate, estimate * estimates.sigma[:, ballistic], "estimated")
        below[0].axhline(estimates.prior_m2_kg[ballistic], color=_BACKGROUND, label="given")
        _finish(below[0], "Cd·A/m\n(m²/kg)")

    axes.plot(time, analysis.background_kg_m3[rows] / unit, color=_BACKGROUND, label="NRLMSISE-00")
    _band(axes, time, analysed / unit, analysis.sigma_kg_m3[rows] / unit, "analysed ± 1σ")
    if np.isfinite(measured_kg_m3[rows]).any():
        axes.plot(time, measured_kg_m3[rows] / unit, color=_MEASURED, linewidth=1, label="measured")
    sound, observed = np.isin(arcs.status, [Status.OK, Status.WITHHELD]), arcs.density_kg_m3 / ratio / unit
    axes.plot(time[sound], observed[sound], ".", color=_OBSERVED, markersize=3.5, label="observed")
    if not sound.all():
        edge = axes.get_xaxis_transform()
        axes.plot(time[~sound], np.full((~sound).sum(), 0.03), "x", color=_ASIDE, transform=edge, label="set aside")
    _finish(axes, f"orbit-mean density\n({label})")
    return _data_url(figure)


def drivers_figure(field: DensityField) -> str:
    time = np.arange(field.start_utc, field.end_utc, SLOT) + SLOT // 2
    given = field.background.weather.drivers(time)
    ap, offset_sfu, log_scale = (
        np.concatenate([pick(ensemble) for ensemble in field.ensembles])
        for pick in (lambda e: e.ap[..., 0], lambda e: e.f107_offset_sfu, lambda e: e.log_scale[..., 1])
    )
    panels = [
        ("three-hourly ap", ap, given.ap[:, 1]),
        ("F10.7 (sfu)", given.f107_sfu + offset_sfu, given.f107_sfu),
        ("factor at 450 km", np.exp(log_scale), np.ones(len(time))),
    ]
    figure = Figure((9, 6), layout="constrained")
    for axes, (label, members, prior) in zip(figure.subplots(3, sharex=True), panels, strict=True):
        axes.plot(time, prior, color=_BACKGROUND, label="given")
        _band(axes, time, members.mean(axis=0), members.std(axis=0), "estimated ± 1σ")
        _finish(axes, label)
    return _data_url(figure)


def _unit(density_kg_m3: Array) -> tuple[float, str]:
    power = int(np.floor(np.log10(np.nanmax(density_kg_m3))))
    return 10.0**power, f"$10^{{{power}}}$ kg/m³"


def _band(axes: Axes, time: Times, centre: Array, sigma: Array, label: str) -> None:
    axes.fill_between(time, centre - sigma, centre + sigma, color=_ANALYSED, alpha=0.25, linewidth=0)
    axes.plot(time, centre, color=_ANALYSED, linewidth=1.2, label=label)


def _finish(axes: Axes, label: str) -> None:
    axes.set_ylabel(label)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.2)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, frameon=False, fontsize="small", borderaxespad=0)


def _data_url(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
