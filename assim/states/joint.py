"""The parts of the state as one belief."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ...models.arrays import Array
from ..filters.interface import Filter, Whitening


class Part(Protocol):
    @property
    def members(self) -> Array: ...

    @members.setter
    def members(self, values: Array) -> None: ...


class Joint:
    """Each part holds its own columns of the filter's members. A step of the filter may change their number."""

    def __init__(self, filter: Filter, parts: Sequence[Part], rng: np.random.Generator) -> None:
        self.filter = filter
        self._parts = parts
        self._rng = rng
        self._share(filter.certain(self._members()[0]))

    def perturb(self, part: Part, noise_root: Array) -> None:
        roots = [noise_root if p is part else np.zeros((len(noise_root), p.members.shape[1])) for p in self._parts]
        self._share(self.filter.perturb(self._members(), np.hstack(roots), self._rng))

    def analyse(self, predicted: Array, observed: Array, whitening: Whitening) -> None:
        self._share(self.filter.analyse(self._members(), predicted, observed, whitening, self._rng))

    def fit(self, predicted: Array, observed: Array, whitening: Whitening) -> Array:
        """As `analyse`, and returns each member's prediction, updated as if it were a state."""
        members = self.filter.redrawn(np.hstack([*(part.members for part in self._parts), predicted]))
        return self._share(self.filter.analyse(members, members[:, -len(observed) :], observed, whitening, self._rng))

    def push(self, values: Array, force: Array) -> None:
        """Move all members by the state's covariance with `values` [member, column], times `force` [column]."""
        members = self._members()
        root = self.filter.moments(np.column_stack([members, values @ force]))[1]
        self._share(members + root[:, -1] @ root[:, :-1])

    def keep_only(self, part: Part) -> None:
        """The others are left as they are from now on."""
        self._parts = [part]

    def variance(self, values: Array) -> Array:
        return (self.filter.moments(values)[1] ** 2).sum(axis=0)

    def _members(self) -> Array:
        return np.hstack([part.members for part in self._parts])

    def _share(self, members: Array) -> Array:
        *shares, rest = np.split(members, np.cumsum([part.members.shape[1] for part in self._parts]), axis=1)
        for part, share in zip(self._parts, shares, strict=True):
            part.members = share
        return rest
