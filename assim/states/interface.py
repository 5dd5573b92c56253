"""What a run asks of a model: a prior, a process that the filter steps, and a posterior that can be stored."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, Self

import numpy as np
import xarray as xr

from ...models.arrays import Array, Indices, Times
from ...models.atmosphere import Atmosphere
from ...models.earth.geodetic import GeodeticPoints
from ..settings import Cycle, SettledCycle
from ..timeline import Span
from .chain import Chain


class Moments(NamedTuple):
    """Variances of the natural logarithm: of the mean round a circular orbit through the point, and at the point.

    `msis_kg_m3` is NRLMSISE-00 under the run's indices, if the posterior had to evaluate it.
    """

    median_kg_m3: Array
    orbit_variance: Array
    point_variance: Array
    msis_kg_m3: Array | None = None


class DriverHistory(NamedTuple):
    """One driver that a model corrects, in each slot: as it was given, and as each member [member, slot] has it."""

    title: str
    given: Array
    members: Array


class Posterior(Protocol):
    """What a filter leaves behind. It is an `Atmosphere`."""

    @property
    def smooth_in_longitude(self) -> bool:
        """Whether a few harmonics hold its log density round a circle of latitude."""
        ...

    def density_kg_m3(self, points: GeodeticPoints) -> Array: ...

    def moments(self, points: GeodeticPoints) -> Moments: ...

    def between(self, first: int, stop: int) -> Self:
        """Over those slots only."""
        ...

    def driver_histories(self) -> list[DriverHistory]: ...

    def chain(self, observed_until_utc: np.datetime64) -> Chain:
        """Its errors through time, from which whole atmospheres are drawn."""
        ...

    def knot(self, utc: Times) -> Array:
        """Each instant's place in the chain."""
        ...

    def shapes(self, points: GeodeticPoints) -> Array:
        """[point, variable]: what the chain's variables add to log density."""
        ...

    @classmethod
    def to_dataset(cls, posteriors: Sequence[Self]) -> xr.Dataset:
        """Those of one run, without their indices and their background."""
        ...

    @classmethod
    def from_dataset(cls, stored: xr.Dataset, span: Span, background: Atmosphere) -> tuple[Self, ...]: ...


class Process(Protocol):
    """A model of the atmosphere's unknowns over one run. Each three-hour slot has a row of them, with prior mean zero.

    `depth` says, for each column, for how many slots after its own it still acts on the density. It is negative for
    a column that only carries the process on. `prior_root` is that of the row before the first slot.
    """

    @property
    def depth(self) -> Indices: ...

    @property
    def prior_root(self) -> Array: ...

    @property
    def level_root(self) -> Array | None:
        """[column]: a constant error as large as the whole prior's of the level, if that prior has heavy tails."""
        ...

    def step(self, slot: int, boost: float) -> tuple[Array, Array]:
        """The slot's row is the last row times the first matrix, plus noise with the second as its root."""
        ...

    def atmosphere(self, rows: Array, slot: int) -> Atmosphere:
        """The members from `slot` on. `rows` [member, row, column] starts earlier by the greatest depth."""
        ...

    def kept(self, rows: Array, slot: int) -> list[Array]:
        """What to keep of one slot's final, equally weighted members. Time is the second axis of each array."""
        ...

    def estimates(self, kept: Sequence[Sequence[Array]], span: Span) -> tuple[Posterior, ...]:
        """Over `span`, the last slots of the run, from what each filter kept of at least those, joined in time."""
        ...


class Model(Protocol):
    """The prior: the settings that `model=` chooses."""

    def settled(self, cycle: Cycle, background: Atmosphere) -> SettledCycle:
        """With the errors along each orbit that the model's own states cannot hold, on that background."""
        ...

    def process(self, span: Span, planes: int = 1, background: Atmosphere | None = None) -> Process:
        """For arcs from so many orbit planes. The `background` has the span's indices, and is NRLMSISE-00 if None."""
        ...
