"""The report's charts: the global mean, each satellite, and the drivers."""

import numpy as np
import xarray as xr

from ....assim import Analysis, DensityField
from ....models.arrays import Array, Indices
from ....models.weather.table import SLOT
from ....observations import Status
from ..plotting import density_unit
from .charts import Chart, Curve, chart


def global_chart(mean: xr.Dataset, field: DensityField) -> Chart:
    density, sigma, background = (mean[name].values for name in ("density", "density_sigma", "background"))
    unit, label = density_unit(density)
    curves = [
        Curve("NRLMSISE-00", "background", background / unit),
        Curve("rhocast ± 1σ", "analysed", density / unit, sigma / unit),
    ]
    shade = (
        ("no observations", field.span.observed_until_utc)
        if field.issued_utc is None
        else ("forecast", field.issued_utc)
    )
    return chart(f"Global mean at {float(mean['altitude']):g} km ({label})", mean["time"].values, curves, shade=shade)


def satellite_charts(analysis: Analysis, rows: Indices, measured_kg_m3: Array, ballistic: int | None) -> list[Chart]:
    """`rows` are one satellite's arcs, and `ballistic` its place among the estimated coefficients, if it has one."""
    arcs, analysed = analysis.observations[rows], analysis.density_kg_m3[rows]
    unit, label = density_unit(analysed)
    ratio, below = 1.0, []
    if ballistic is not None:
        estimates = analysis.ballistics
        estimate, prior = estimates.estimate_m2_kg[:, ballistic], estimates.prior_m2_kg[ballistic]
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
    curves = [
        Curve("NRLMSISE-00", "background", analysis.background_kg_m3[rows] / unit),
        Curve("rhocast ± 1σ", "analysed", analysed / unit, analysis.sigma_kg_m3[rows] / unit),
        Curve("measured", "measured", measured_kg_m3[rows] / unit),
        Curve("observed", "observed", np.where(clear, arcs.density_kg_m3 / ratio / unit, np.nan)),
    ]
    marks = "set aside", arcs.middle_utc[~sound]
    return [chart(f"Orbit-mean density ({label})", arcs.middle_utc, curves, marks=marks), *below]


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
