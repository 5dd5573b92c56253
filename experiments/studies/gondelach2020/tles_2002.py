"""The 17 objects of Gondelach and Linares (2020, section 3.3) in August 2002."""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....assim import Analysis, Cycle, assimilate
from ....assim.scores import rms
from ....models.arrays import Array
from ....models.atmosphere import Msis
from ....models.earth import GeodeticPoints
from ....models.earth.time import DAY, SECOND
from ....models.errors import check_range
from ....observations import Status
from ....observations.formats import read_satellites, read_tles
from ...output.plotting import BACKGROUND, density_unit, finish_times
from ..harness.datasets import data_path
from ..harness.findings import Findings, Table
from ..harness.lab import Lab
from ..harness.schemes import PAPER_BALLISTIC_SIGMA, scheme

_START_UTC = np.datetime64("2002-08-01", "ns")
_HEIGHTS_KM = 300.0, 400.0, 500.0, 600.0
# Table 7: the RMS of NRLMSISE-00's daily means against the accelerometers.
_MSIS_ERRORS = {"26405": ("CHAMP", 0.260), "27391": ("GRACE-A", 0.422)}


@dataclass
class Tles2002:
    days: int = 31  # of the span

    def __post_init__(self) -> None:
        check_range("study.days", self.days, 3, 31)

    def run(self, lab: Lab) -> Findings:
        tles = read_tles(data_path(lab.data, "tle/2002-08.tle"))
        listed = read_satellites(data_path(lab.data, "tle/ballistic-2002.txt"))
        trusted = {name: replace(craft, ballistic_sigma=PAPER_BALLISTIC_SIGMA) for name, craft in listed.items()}
        analyses = {}
        summary = {}
        in_state = {"cycle": Cycle(element_sets="orbits"), "background": Msis()}
        schemes = {"paper": scheme("paper"), "default": scheme("default") | in_state}
        for name, satellites in ("paper", trusted), ("default", listed):
            start_s = time.perf_counter()
            analyses[name] = analysis = assimilate(
                tles=tles,
                satellites=satellites,
                end_utc=_START_UTC + self.days * DAY,
                progress=lab.progress,
                **schemes[name],
            )
            summary[name] = {"seconds": time.perf_counter() - start_s, **_consistency(analysis)}

        sigmas = {name: _sigmas(analysis) for name, analysis in analyses.items()}
        for name, sigma in sigmas.items():
            summary[name] |= {"lowest_sigma": float(sigma.min()), "highest_sigma": float(sigma.max())}
        runs = pd.DataFrame(summary).T.rename_axis("scheme").reset_index()
        by_height = {"height_km": [round(km) for km in _HEIGHTS_KM]}
        for name, sigma in sigmas.items():
            by_height |= {f"{name}_lowest": sigma.min(axis=1), f"{name}_highest": sigma.max(axis=1)}
        given = analyses["paper"].ballistics
        coefficients = pd.DataFrame({"object": given.satellite.astype(int), "table_3_m2_kg": given.prior_m2_kg})
        for name, analysis in analyses.items():
            estimates = analysis.ballistics
            coefficients[f"{name}_change"] = estimates.estimate_m2_kg[-1] / estimates.prior_m2_kg - 1
            coefficients[f"{name}_sigma"] = estimates.sigma[-1]
        along, figure = _along_orbits(analyses)
        return Findings(
            "The element sets of August 2002",
            "The paper's scheme (preset=gondelach2020, coefficients known to 0.5%) and cycle.element_sets=orbits "
            "with background=msis and the other defaults (5%), "
            "on the 17 objects of Gondelach and Linares (2020). Innovations are RMS, "
            "in predicted sigmas, and near 1 if the filter is consistent. "
            "The 1-sigma is the state's own, over the globe at the end. No measured "
            "density is at hand, so the last table sets NRLMSISE-00's distance from each estimate beside its distance "
            "from the accelerometers in the paper.",
            [
                Table("runs", "Innovations and time", runs, dict.fromkeys("pfghkL", ".2f") | {"seconds": ".0f"}),
                Table("sigma", "1-sigma of density (paper: 3–11%)", pd.DataFrame(by_height)),
                Table("ballistic", "Cd·A/m", coefficients.sort_values("object"), {"table_3_m2_kg": ".5f"}),
                Table("along_orbits", "RMS of NRLMSISE-00 against each", along),
            ],
            {"along_orbits": figure},
            summary,
        )


def _consistency(analysis: Analysis) -> dict[str, Any]:
    status = analysis.observations.status
    rejected = (status == Status.OUTLIER).sum() / np.isin(status, [Status.OK, Status.OUTLIER]).sum()
    innovations = dict(zip("pfghkL", map(rms, analysis.element_innovation_sigmas.T), strict=True))
    return innovations | {"outlier_share": float(rejected)}


def _sigmas(analysis: Analysis) -> Array:
    """[height, place]"""
    alt_km, lat_deg, lon_deg = np.meshgrid(
        _HEIGHTS_KM, np.arange(-90.0, 91, 10), np.arange(0.0, 360, 15), indexing="ij"
    )
    points = GeodeticPoints(
        np.full(alt_km.size, analysis.field.end_utc - SECOND), *map(np.ravel, (lat_deg, lon_deg, alt_km))
    )
    return np.sqrt(analysis.field.estimates[0].moments(points).point_variance).reshape(len(_HEIGHTS_KM), -1)


def _along_orbits(analyses: dict[str, Analysis]) -> tuple[pd.DataFrame, Figure]:
    figure = Figure((9, 5.5), layout="constrained")
    table = []
    for axes, (number, (label, published)) in zip(figure.subplots(2, sharex=True), _MSIS_ERRORS.items(), strict=True):
        table.append({"satellite": label, "accelerometer_in_paper": published})
        for name, analysis in analyses.items():
            rows = (analysis.observations.satellite == number) & np.isfinite(analysis.density_kg_m3)
            utc = analysis.observations.middle_utc[rows]
            density = analysis.density_kg_m3[rows]
            table[-1][name] = rms(analysis.background_kg_m3[rows] / density - 1)
            unit, units = density_unit(analysis.background_kg_m3[rows])
            if not axes.lines:
                axes.plot(utc, analysis.background_kg_m3[rows] / unit, color=BACKGROUND, label="NRLMSISE-00")
            axes.plot(utc, density / unit, label=f"{name} scheme")
            finish_times(axes, f"{label} ({units})")
    return pd.DataFrame(table), figure
