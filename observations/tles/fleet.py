"""The element sets of many objects as one table."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from ...models.arrays import Array, Indices, Mask, Strings
from ...models.earth.time import DAY, MJD_ZERO
from .sets import ElementSets

_DAYS_AN_OBJECT = 2.0**17  # more than any modified Julian date


@dataclass(frozen=True)
class Fleet:
    """`sets` are in order of object and then of epoch. `owner` is each one's place in `names`."""

    names: Strings
    owner: Indices
    sets: ElementSets

    @classmethod
    def of(cls, objects: Sequence[ElementSets]) -> Self:
        columns = (
            np.concatenate([getattr(each, column.name) for each in objects]) for column in fields(ElementSets)[1:]
        )
        names = np.array([each.satellite for each in objects], dtype=object)
        owner = np.repeat(np.arange(len(objects)), [len(each) for each in objects])
        return cls(names, owner, ElementSets("", *columns))

    def __len__(self) -> int:
        return len(self.owner)

    def __getitem__(self, rows: Indices | Mask) -> "Fleet":
        """Those sets. Every object keeps its place."""
        return Fleet(self.names, self.owner[rows], self.sets[rows])

    @cached_property
    def mjd(self) -> Array:
        return (self.sets.epoch_utc - MJD_ZERO) / DAY

    @cached_property
    def previous(self) -> Indices:
        """The row of the same object's set before each, or its own if there is none."""
        return np.arange(len(self)) - (np.diff(self.owner, prepend=-1) == 0)

    @cached_property
    def following(self) -> Indices:
        """Likewise, of the set after each."""
        return np.arange(len(self)) + (np.diff(self.owner, append=-1) == 0)

    def later(self, days: float) -> Indices:
        """The row of the same object's first set at least so long after each, or else of its last."""
        return np.minimum(np.searchsorted(self._order, self._order + days), self._last)

    def around(self, mjd: float) -> tuple[Indices, Indices]:
        """For each object that has sets, the rows of those before and after that time. Beyond its ends they are one."""
        firsts = self._firsts
        lasts = self._last[firsts]
        after = np.searchsorted(self._order, self.owner[firsts] * _DAYS_AN_OBJECT + mjd)
        return np.clip(after - 1, firsts, lasts), np.clip(after, firsts, lasts)

    def typical(self, values: Array, quantile: float = 0.5) -> Array:
        """For each set, that quantile of its object's values. NaN does not count."""
        return quantiles(values, self.owner, len(self.names), quantile)[self.owner]

    def total(self, values: Array | Mask) -> Array:
        """For each set, the sum of its object's values."""
        return np.bincount(self.owner, values).astype(float)[self.owner]

    @cached_property
    def _order(self) -> Array:
        return self.owner * _DAYS_AN_OBJECT + self.mjd

    @cached_property
    def _firsts(self) -> Indices:
        return np.flatnonzero(np.diff(self.owner, prepend=-1))

    @cached_property
    def _last(self) -> Indices:
        return np.cumsum(np.bincount(self.owner))[self.owner] - 1


def quantiles(values: Array, group: Indices, groups: int, quantile: float = 0.5) -> Array:
    """Of each of so many groups, or NaN if it has no value."""
    order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    order = order[np.argsort(group[order] * len(order) + np.arange(len(order)))]
    counts = np.bincount(group[order], minlength=groups)
    place = quantile * (counts - 1)
    first = np.cumsum(counts) - counts
    ranked = np.r_[values[order], np.nan]
    below = ranked[np.where(counts, first + np.floor(place).astype(int), -1)]
    above = ranked[np.where(counts, first + np.ceil(place).astype(int), -1)]
    return below + place % 1 * (above - below)
