"""A forecast of the indices, as an agency issued it."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array


@dataclass(frozen=True)
class Bulletin:
    """One row for each day from `first_day` on, with NaN where it says nothing.

    `ap` has eight columns, which are equal if only the day's mean was forecast.
    """

    issued_utc: np.datetime64
    first_day: np.datetime64
    ap: Array
    f107_sfu: Array
    source: str
