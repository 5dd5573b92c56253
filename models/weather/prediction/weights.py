"""The fitted numbers of the forecast. `rhocast study study=drivers` rebuilds them."""

from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path

import xarray as xr

from ...arrays import Array


@dataclass(frozen=True)
class Weights:
    """Each multiplies the terms of its name in `ap` or `flux`. Where it has two axes, the first is the lead.

    `ap_errors` are evenly spaced quantiles of the true root of ap less its forecast, in sigmas.
    """

    ap_history: Array
    ap_merging_field: Array
    ap_dst: Array
    ap_bulletin: Array
    ap_sigma: Array
    ap_errors: Array
    flux_history: Array
    flux_bulletin: Array
    flux_sigma: Array

    def to_dataset(self) -> xr.Dataset:
        arrays = vars(self).items()
        return xr.Dataset({name: ([f"{name}_{axis}" for axis in range(each.ndim)], each) for name, each in arrays})


@cache
def shipped_weights() -> Weights:
    stored = xr.load_dataset(Path(__file__).with_name("weights.nc"), engine="netcdf4")
    return Weights(*(stored[each.name].values for each in fields(Weights)))
