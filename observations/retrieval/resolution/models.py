"""Allowing for drag that an orbit's producer took from a model of the atmosphere, and did not measure."""

import numpy as np

from ....models.arrays import Array, Times
from ...densities import Observations

# Shares of the density. An empirical model misses by about 30% in orbit means, and by 10% once it is scaled to a
# day's tracking. `pieces` stands only for the series within arcs that have been merged.
SHARES = {"predicted": 0.3, "coarse": 0.1, "pieces": 0.2}
MODELLED_DEGREE = 60  # no tracking was followed closely under a field as coarse as this


def model_error_kg_m3(rows: Observations) -> Array:
    share = np.maximum(*(SHARES[flag] * rows.flagged(flag) for flag in ("predicted", "coarse")))
    return share * np.nan_to_num(np.abs(rows.density_kg_m3))


def assumed_share(rows: Observations, utc: Times) -> Array:
    """At instants within the `rows`."""
    share = np.max([share * rows.flagged(flag) for flag, share in SHARES.items()], axis=0)
    return share[np.maximum(np.searchsorted(rows.start_utc, utc, side="right") - 1, 0)]
