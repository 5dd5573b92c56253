"""The atmosphere's part of the state: the recent slots of a linear Gaussian process."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...models.arrays import Array, Indices
from ...models.atmosphere import Atmosphere
from ...models.earth.geodetic import GeodeticPoints
from ...observations.operators import OrbitMean
from ..filters.interface import Filter
from .interface import Process


@dataclass(frozen=True)
class _Repeated:
    """Members that share an atmosphere, as most sigma points do, share the work of evaluating it."""

    distinct: Atmosphere
    member: Indices

    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        return self.distinct.density_kg_m3(points)[self.member]

    def arc_means_kg_m3(self, operator: OrbitMean) -> Array:
        return operator.predict(self.distinct)[self.member]


class Window:
    """`members` holds what observations may still change: all that an arc `reach` slots long can feel.

    With `sliding`, as in Constant et al. (2025, §2.6.1), only that many slots are free, earlier ones keep their mean,
    and the mean of a slot is that of its analyses.
    """

    def __init__(self, process: Process, slots: int, reach: int, sliding: int | None) -> None:
        self._process = process
        self._reach = reach
        self._sliding = sliding
        self._history = int(process.depth.max())
        self._last_free_age = np.where(process.depth < 0, 0, sliding - 1 if sliding else reach + process.depth)
        self._means = np.zeros((self._history + slots, len(process.depth)))
        self._analyses: dict[int, list[Array]] = {}
        self._retired: list[list[Array]] = []
        self._newest = -1
        self.members: Array = np.zeros((1, len(process.depth)))
        self.size = int((self._last_free_age + 1).sum())

    def advance(self, boost: float) -> Array:
        """Add a slot, and return the root of its noise."""
        slot, column = self._free()
        self._means[self._history + slot, column] = self.members.mean(axis=0)
        self._newest += 1
        transition, root = self._process.step(self._newest, boost)
        kept = self.members[:, self._newest - slot <= self._last_free_age[column]]
        self.members = np.hstack([kept, self.members[:, -len(transition) :] @ transition])
        return np.hstack([np.zeros((len(root), kept.shape[1])), root])

    def level_root(self) -> Array | None:
        """That of the process, in every slot of the window."""
        root = self._process.level_root
        return None if root is None else root[None, self._free()[1]]

    def atmosphere(self) -> Atmosphere:
        """The members over the slots that an arc ending now can reach."""
        first = max(self._newest - self._reach, 0)
        differs = (self.members != self.members[0]).any(axis=1)
        rows = self._rows(np.vstack([self.members[:1], self.members[differs]]), first, self._newest + 1)
        return _Repeated(self._process.atmosphere(rows, first), np.cumsum(differs) * differs)

    def record_analysis(self) -> None:
        if self._sliding:
            first = max(self._newest + 1 - self._sliding, 0)
            means = self._rows(self.members.mean(axis=0, keepdims=True), first, self._newest + 1)[0, self._history :]
            for slot, mean in enumerate(means, start=first):
                self._analyses.setdefault(slot, []).append(mean)

    def retire(self, slot: int, filter: Filter) -> None:
        if analyses := self._analyses.pop(slot, None):
            # At the edges of the run, where there are fewer analyses, the later ones count for more.
            weights = np.arange(1, len(analyses) + 1) if len(analyses) != self._sliding else None
            slots, column = self._free()
            shift = np.average(analyses, axis=0, weights=weights)[column] - self.members.mean(axis=0)
            self.members = self.members + shift * (slots == slot)
        felt = np.arange(self._history, -1, -1)[:, None] <= self._process.depth
        plain = filter.equal_weights(self._rows(self.members, slot, slot + 1)[:, felt])
        rows = np.zeros((len(plain), *felt.shape))
        rows[:, felt] = plain
        self._retired.append(self._process.kept(rows, slot))

    def kept(self) -> list[Array]:
        """Of the slots that have retired since the last call."""
        retired = self._retired
        self._retired = []
        return [np.concatenate(slots, axis=1) for slots in zip(*retired, strict=True)]

    def state(self) -> dict[str, np.ndarray]:
        analysed = [(slot, mean) for slot, means in self._analyses.items() for mean in means]
        return {
            "window": self.members,
            "window_means": self._means[self._felt()],
            "analysed_slots": np.array([slot for slot, _ in analysed], dtype=int),
            "analysed_means": np.array([mean for _, mean in analysed]),
        }

    def restore(self, slot: int, state: Mapping[str, np.ndarray]) -> None:
        """As it was before `slot`."""
        self._newest = slot - 1
        self.members = state["window"]
        self._means[self._felt()] = state["window_means"]
        for analysed, mean in zip(state["analysed_slots"].tolist(), state["analysed_means"], strict=True):
            self._analyses.setdefault(analysed, []).append(mean)

    def _felt(self) -> slice:
        """The rows of the means that later slots may still need."""
        return slice(max(self._newest - self._reach, 0), self._history + self._newest + 1)

    def _free(self) -> tuple[Indices, Indices]:
        """The slot and the column of each of the members' columns."""
        slots = np.arange(max(self._newest - self._last_free_age.max(), -1), self._newest + 1)
        row, column = np.nonzero(self._newest - slots[:, None] <= self._last_free_age)
        return slots[row], column

    def _rows(self, members: Array, first: int, stop: int) -> Array:
        rows = np.tile(self._means[first : self._history + stop], (len(members), 1, 1))
        slot, column = self._free()
        wanted = (slot >= first - self._history) & (slot < stop)
        rows[:, slot[wanted] + self._history - first, column[wanted]] = members[:, wanted]
        return rows
