"""What the filter's loop asks of a kind of observation."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from ...models.arrays import Array, Indices, Mask, Strings
from ..states.joint import Joint, Part
from ..states.window import Window

State = dict[str, np.ndarray]


@dataclass(frozen=True)
class Verdicts:
    """For `rows` of the run's observations: whether each was used, how far it lay from its prediction, and whether
    its satellite had departed from its neighbours by then.
    """

    rows: Indices
    used: Mask
    innovation_sigmas: Array
    departed: Mask


class ObservationUpdate(Protocol):
    """`part` holds the update's states, of which `exact_states` are nonlinear or have noise of their own.

    Its observations reach back `reach` slots from the one in which they end.
    """

    satellites: Strings
    reach: int
    exact_states: int
    noise_terms: int

    @property
    def part(self) -> Part: ...

    def assimilate(self, slot: int, joint: Joint, window: Window) -> Array:
        """Move the update's states through the slot, and take in its observations. Returns their innovations."""
        ...

    def coefficients(self, joint: Joint) -> tuple[Array, Array]:
        """For each satellite, the logarithm of the estimated ballistic coefficient over its prior, and its sigma."""
        ...

    def verdicts(self) -> Verdicts: ...


@runtime_checkable
class Resumable(Protocol):
    """An update whose state goes into checkpoints. With any other, a run starts afresh each time."""

    def state(self) -> State: ...

    def follows(self, slot: int, state: State) -> bool:
        """Whether `state` came of just the observations that this update has before `slot`."""
        ...

    def restore(self, slot: int, state: State, members: int) -> None:
        """As it was before `slot`, when the filter had so many members."""
        ...
