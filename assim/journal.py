"""Where a filter leaves its state and its results, so that a later one can go on from them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from ..models.arrays import Array, Strings
from .updates.interface import ObservationUpdate, Resumable, State


@dataclass(frozen=True)
class Segment:
    """What some slots leave behind: `kept` of those that retired, and `coefficients` [2, observed slot, satellite]."""

    kept: list[Array]
    satellites: Strings
    coefficients: Array


class Journal(Protocol):
    """The filter starts before `slot`, from `state` unless that is the first."""

    slot: int
    state: State | None

    def earlier(self) -> list[Segment]: ...

    def due(self, slot: int) -> bool: ...

    def record(self, slot: int, segment: Segment, state: Callable[[], State]) -> None:
        """All before `slot` has been taken in."""
        ...


def resumable(updates: Sequence[ObservationUpdate]) -> list[Resumable]:
    return [update for update in updates if isinstance(update, Resumable)]


def share_of(state: State, number: int) -> State:
    """That of one of the updates."""
    prefix = f"{number}."
    return {name.removeprefix(prefix): values for name, values in state.items() if name.startswith(prefix)}


def can_resume(updates: Sequence[ObservationUpdate], journal: Journal) -> bool:
    state = journal.state
    if state is None or state["updates"].tolist() != [type(update).__name__ for update in updates]:
        return False
    if max(update.reach for update in updates) > int(state["reach"]):
        return False
    return all(each.follows(journal.slot, share_of(state, number)) for number, each in enumerate(resumable(updates)))
