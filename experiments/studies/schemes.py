"""The ways in which the studies assimilate: each paper's own, and the default."""

from typing import Any

import numpy as np

from ...assim import Cycle, Enkf, Forecast, MsisCorrections, ReducedOrder, Srukf
from ...assim.analysis import ELEMENT_DEGREE
from ...models.earth import egm2008
from ...models.orbit import ForceModel

PAPER_BALLISTIC_SIGMA = 0.005


def scheme(name: str) -> dict[str, Any]:
    """Arguments of `assimilate` for a hindcast: `default`, `constant2025`, or `paper` for preset=gondelach2020."""
    hindcast: dict[str, Any] = {"forecast": Forecast(0, "observed")}
    if name == "default":
        return hindcast
    if name == "constant2025":
        return hindcast | {
            "filter": Enkf(100, "unperturbed", outlier_sigma=np.inf),
            "model": MsisCorrections(50, 0, 0, f107_offset_sfu=-40, f107_sigma=0, scale_sigma=0, tilt_sigma=0),
            "cycle": Cycle("per_satellite", 9, True, False, arc_sigma=0, local_sigma=0, fixed_sigma=0.3),
        }
    return hindcast | {
        "forces": ForceModel(egm2008().truncated(ELEMENT_DEGREE), False, False, False, False),
        "filter": Srukf(outlier_sigma=np.inf),
        "model": ReducedOrder("whole", bias_sigma=0),
        "cycle": Cycle(lag_hours=0, local_sigma=0, element_noise="paper"),
    }
