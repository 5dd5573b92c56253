"""The ways in which the studies assimilate: each paper's own, and the default."""

from typing import Any

import numpy as np

from ....assim import Cycle, Enkf, Forecast, MsisCorrections, ReducedOrder, Srukf
from ....assim.analysis import ELEMENT_DEGREE
from ....models.atmosphere import Msis
from ....models.atmosphere.msis import msis_density_kg_m3
from ....models.earth import GeodeticPoints, egm2008, tai_to_utc
from ....models.orbit import ForceModel
from ....models.weather import bundled_weather
from ....observations.synthetic.flight import Flight

PAPER_BALLISTIC_SIGMA = 0.005

_OFFSETS_SFU = np.arange(-70, 101, 5.0)


def scheme(name: str) -> dict[str, Any]:
    """Arguments of `assimilate` for a hindcast: `default`, `on_msis`, `constant2025`, or `paper` for Gondelach's.

    A simulated truth is NRLMSISE-00 with errors, and lacks all that the learned background knows of the real air. So
    studies of simulated satellites take `on_msis`: the default filter on that background.
    """
    hindcast: dict[str, Any] = {"forecast": Forecast(0, "observed")}
    if name == "default":
        return hindcast
    hindcast["background"] = Msis()
    if name == "on_msis":
        return hindcast
    if name == "constant2025":
        return paper_filter(-40)
    return hindcast | {
        "forces": ForceModel(egm2008().truncated(ELEMENT_DEGREE), False, False, False, False),
        "filter": Srukf(outlier_sigma=np.inf),
        "model": ReducedOrder("whole", bias_sigma=0, tide_sigma=0),
        "cycle": Cycle(lag_hours=0, local_sigma=0, element_noise="paper", element_sets="orbits"),
    }


def paper_filter(offset_sfu: float) -> dict[str, Any]:
    """The scheme of Constant et al. (2025), with that change of F10.7."""
    return scheme("on_msis") | {
        "filter": Enkf(100, "unperturbed", outlier_sigma=np.inf),
        "model": MsisCorrections(50, 0, 0, f107_offset_sfu=offset_sfu, f107_sigma=0, scale_sigma=0, tilt_sigma=0),
        "cycle": Cycle("per_satellite", 9, True, False, arc_sigma=0, local_sigma=0, fixed_sigma=0.3),
    }


def matched_offset_sfu(flight: Flight) -> float:
    """The change of F10.7 that takes NRLMSISE-00 to the truth in the calmest quarter of the first satellite's track."""
    utc = tai_to_utc(flight.tai)
    drivers = bundled_weather().drivers(utc)
    recent_ap = drivers.ap[:, 1:].max(axis=1)
    calm = recent_ap <= np.quantile(recent_ap, 0.25)
    points = GeodeticPoints.from_itrf(utc[calm], flight.states[0, calm, :3])
    means = [
        msis_density_kg_m3(
            points, drivers.f107_sfu[calm] + sfu, drivers.f107_mean_sfu[calm] + sfu, drivers.ap[calm]
        ).mean()
        for sfu in _OFFSETS_SFU
    ]
    return float(np.round(np.interp(flight.density_kg_m3[0, calm].mean(), means, _OFFSETS_SFU)))
