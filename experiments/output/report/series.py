"""The report's charts: the global mean, each satellite, and the drivers."""

import numpy as np
import xarray as xr

from ....assim import Analysis, DensityField
from ....models.arrays import Array, Indices
from ....models.earth.time import DAY, SECOND
from ....models.weather.table import SLOT
from ....observations import Status
from ..plotting import density_unit
from .ahead import Ahead
from .charts import Chart, Curve, chart

_INDEX_HISTORY = 7 * DAY


def global_chart(mean: xr.Dataset, field: DensityField) -> Chart:
    density, sigma, background = (mean[name].values for name in ("density", "density_sigma", "background"))
    unit, label = density_unit(density)
    curves = [
        Curve("NRLMSISE-00", "background", background / unit),
        Curve("rhocast ± 1σ", "analysed", density / unit, sigma / unit),
    ]
    title = f"Global mean at {float(mean['altitude']):g} km ({label})"
    return chart(title, mean["time"].values, curves, shade=_shade(field))


def index_charts(field: DensityField) -> list[Chart]:
    """As the field took them: over its last days of observations, and through its forecast."""
    span = field.span
    utc = np.arange(max(span.start_utc, span.observed_until_utc - _INDEX_HISTORY), span.end_utc, SLOT)
    ap = span.weather.ap_slots(utc).repeat(2)
    flux_sfu = span.weather.f107_sfu[np.searchsorted(span.weather.days, utc.astype("datetime64[D]"))].repeat(2)
    steps_utc = np.column_stack([utc, utc + SLOT - SECOND]).ravel()
    shade = _shade(field)
    return [
        chart("Geomagnetic activity", steps_utc, [Curve("ap", "analysed", ap)], shade=shade),
        chart("Solar flux (sfu)", steps_utc, [Curve("F10.7", "analysed", flux_sfu)], from_zero=False, shade=shade),
    ]


def _shade(field: DensityField) -> tuple[str, np.datetime64]:
    if field.issued_utc is None:
        return "no observations", field.span.observed_until_utc
    return "forecast", field.issued_utc


def satellite_charts(
    analysis: Analysis, rows: Indices, measured_kg_m3: Array, ballistic: int | None, ahead: Ahead
) -> list[Chart]:
    """`rows` are one satellite's arcs, and `ballistic` its place among the estimated coefficients, if it has one."""
    arcs = analysis.observations[rows]
    analysed = analysis.density_kg_m3[rows]
    unit, label = density_unit(analysed)
    ratio = 1.0
    below = []
    if ballistic is not None:
        estimates = analysis.ballistics
        estimate = estimates.estimate_m2_kg[:, ballistic]
        prior = estimates.prior_m2_kg[ballistic]
        # A satellite that departed has had more than one coefficient.
        slot = -1 if np.isnat(estimates.departed_utc[ballistic]) else np.searchsorted(estimates.utc[:-1], arcs.end_utc)
        ratio = estimate[slot] / prior
        curves = [
            Curve("given", "background", np.ones(len(estimate))),
            Curve("estimated ± 1σ", "analysed", estimate / prior, estimate / prior * estimates.sigma[:, ballistic]),
        ]
        below.append(chart(f"Cd·A/m over {prior:.3g} m²/kg", estimates.utc, curves, from_zero=False))

    sound = np.isin(arcs.status, [Status.OK, Status.WITHHELD])
    # Between two close element sets the noise is many times the density.
    clear = sound & ~((arcs.flags == "elements") & (arcs.sigma_kg_m3 > analysed))
    observed = np.where(clear, arcs.density_kg_m3 / ratio, np.nan)
    unknown = np.full(len(ahead.utc), np.nan)
    sigma = np.r_[analysis.sigma_kg_m3[rows], ahead.sigma_kg_m3]
    curves = [
        Curve("NRLMSISE-00", "background", np.r_[analysis.background_kg_m3[rows], ahead.background_kg_m3] / unit),
        Curve("rhocast ± 1σ", "analysed", np.r_[analysed, ahead.density_kg_m3] / unit, sigma / unit),
        Curve("measured", "measured", np.r_[measured_kg_m3[rows], unknown] / unit),
        Curve("observed", "observed", np.r_[observed, unknown] / unit),
    ]
    marks = "set aside", arcs.middle_utc[~sound]
    utc = np.r_[arcs.middle_utc, ahead.utc]
    return [chart(f"Orbit-mean density ({label})", utc, curves, marks=marks, shade=_shade(analysis.field)), *below]


def driver_charts(field: DensityField) -> list[Chart]:
    """None for a model that corrects no drivers."""
    utc = np.arange(field.start_utc, field.end_utc, SLOT) + SLOT // 2
    charts = []
    for histories in zip(*(estimate.driver_histories() for estimate in field.estimates), strict=True):
        members = np.concatenate([history.members for history in histories])
        given = Curve("given", "background", histories[0].given)
        estimated = Curve("estimated ± 1σ", "analysed", members.mean(axis=0), members.std(axis=0))
        charts.append(chart(histories[0].title, utc, [given, estimated], from_zero=False))
    return charts
