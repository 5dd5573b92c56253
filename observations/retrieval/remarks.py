"""Warnings that may be due for each of a thousand satellites."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...models.arrays import Times
from ...models.earth.orientation import REFRESH, orientation_table
from ...models.earth.time import iso, tai_to_utc
from ...models.errors import warn
from ...models.orbit.ephemeris import Ephemeris
from .prepare.pole import NOTICEABLE_RAD

_IN_FULL = 3  # of each kind
_NAMED = 10


@dataclass(frozen=True)
class Remark:
    """`kind` finishes the sentence "these satellites also have ..."."""

    satellite: str
    kind: str
    message: str


def warn_of(remarks: Sequence[Remark]) -> None:
    kinds: dict[str, list[Remark]] = {}
    for remark in remarks:
        kinds.setdefault(remark.kind, []).append(remark)
    for kind, those in kinds.items():
        for remark in those[:_IN_FULL]:
            warn(f"{remark.satellite}: {remark.message}" if remark.satellite else remark.message)
        if names := [remark.satellite for remark in those[_IN_FULL:]]:
            more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
            warn(f"{', '.join(names[:_NAMED])}{more}: likewise {kind}.")


def during(spans_tai: Times) -> str:
    """For a message about `spans_tai` [span, 2]."""
    first, last = map(iso, tai_to_utc(np.array([spans_tai.min(), spans_tai.max()])))
    return f"from {first} to {last}"


def stale_pole(ephemerides: Sequence[Ephemeris]) -> list[Remark]:
    table = orientation_table()
    last_tai = np.array([each.tai[-1] for each in ephemerides], dtype="datetime64[ns]")
    if not (table.pole_sigma_at_rad(last_tai) > 2 * NOTICEABLE_RAD).any():
        return []
    message = (
        f"Earth orientation is measured only until {iso(table.measured_until_utc)[:10]}, and predicted after that. "
        f"The pole's error is estimated from each orbit, and the sigmas allow for the rest. {REFRESH}"
    )
    return [Remark("", "a predicted pole", message)]
