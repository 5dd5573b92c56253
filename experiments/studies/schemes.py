"""The two ways in which the studies assimilate element sets."""

from typing import Any

import numpy as np

from ...assim import Cycle, Forecast, ReducedOrder, Srukf
from ...assim.analysis import ELEMENT_DEGREE
from ...models.earth import egm2008
from ...models.orbit import ForceModel

PAPER_BALLISTIC_SIGMA = 0.005


def scheme(name: str) -> dict[str, Any]:
    """Arguments of `assimilate` for a hindcast: `paper` is preset=gondelach2020, and `default` changes nothing else."""
    hindcast: dict[str, Any] = {"forecast": Forecast(0, "observed")}
    if name == "default":
        return hindcast
    return hindcast | {
        "forces": ForceModel(egm2008().truncated(ELEMENT_DEGREE), False, False, False, False),
        "filter": Srukf(outlier_sigma=np.inf),
        "model": ReducedOrder("whole", bias_sigma=0),
        "cycle": Cycle(lag_hours=0, local_sigma=0, element_noise="paper"),
    }
