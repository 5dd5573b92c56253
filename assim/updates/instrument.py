"""An instrument's measurements, each taken in at the end of the slot in which it ends."""

import hashlib

import numpy as np
from scipy.sparse import csr_array, diags_array

from ...models.arrays import Array, Indices, Strings
from ...models.errors import InputError
from ...models.weather.table import SLOT
from ...observations.instrument import Instrument, Measurements
from ..states.joint import Joint
from ..states.window import Window
from ..timeline import Span
from .interface import State, Verdicts


class InstrumentUpdate:
    """It takes the `rows` of the `measurements`, whose first is `first_row` among the run's observations.

    An instrument has no states of its own.
    """

    exact_states: int = 0
    noise_terms: int = 0

    def __init__(
        self, instrument: Instrument, measurements: Measurements, rows: Indices, first_row: int, span: Span
    ) -> None:
        self._instrument = instrument
        self._measurements = measurements
        self._rows = rows[np.argsort(measurements.end_utc[rows], kind="stable")]
        self._first_row = first_row
        start_utc = measurements.start_utc[self._rows]
        end_utc = measurements.end_utc[self._rows]
        self._slot = np.maximum(-((span.start_utc - end_utc) // SLOT) - 1, 0)
        self._used = np.zeros(len(rows), dtype=bool)
        self._innovation_sigmas = np.full(len(rows), np.nan)
        self._next_slot = 0
        self.reach = max(int((self._slot - (start_utc - span.start_utc) // SLOT).max()), 0)
        self.satellites: Strings = np.empty(0, dtype=object)
        self.members: Array = np.zeros((1, 0))

    @property
    def part(self) -> "InstrumentUpdate":
        return self

    def assimilate(self, slot: int, joint: Joint, window: Window) -> Array:
        self._next_slot = slot + 1
        due = self._slot == slot
        if not due.any():
            return np.empty(0)
        rows = self._rows[due]
        observed = self._measurements.value[rows]
        sigma = self._measurements.sigma[rows]
        predicted = self._predicted(window, rows)
        expected, spread = joint.filter.moments(predicted)
        innovation_sigmas = (observed - expected) / np.sqrt((spread**2).sum(axis=0) + sigma**2)
        used = np.abs(innovation_sigmas) <= joint.filter.outlier_sigma
        if used.any():
            joint.fit(predicted[:, used], observed[used], csr_array(diags_array(1 / sigma[used])))
        self._used[due] = used
        self._innovation_sigmas[due] = innovation_sigmas
        return innovation_sigmas

    def coefficients(self, joint: Joint) -> tuple[Array, Array]:
        return np.empty(0), np.empty(0)

    def verdicts(self) -> Verdicts:
        rows = self._first_row + self._rows
        return Verdicts(rows, self._used, self._innovation_sigmas, departed=np.zeros_like(self._used))

    def state(self) -> State:
        done = self._slot < self._next_slot
        return {
            "digest": np.array(self._digest(self._next_slot)),
            "used": self._used[done],
            "innovation_sigmas": self._innovation_sigmas[done],
        }

    def follows(self, slot: int, state: State) -> bool:
        return state["digest"].item() == self._digest(slot)

    def restore(self, slot: int, state: State, members: int) -> None:
        done = self._slot < slot
        self._next_slot = slot
        self._used[done] = state["used"]
        self._innovation_sigmas[done] = state["innovation_sigmas"]
        self.members = np.zeros((members, 0))

    def _predicted(self, window: Window, rows: Indices) -> Array:
        predicted = np.asarray(self._instrument.predict(window.atmosphere(), rows), dtype=float)
        wanted = len(window.members), len(rows)
        if predicted.shape != wanted or not np.isfinite(predicted).all():
            raise InputError(
                f"{self._measurements.name}: predict gave an array of shape {predicted.shape}. It must give finite "
                f"numbers of shape {wanted}: a row for each member, and a column for each measurement."
            )
        return predicted

    def _digest(self, slot: int) -> str:
        """Of the measurements before that slot."""
        given = self._measurements
        rows = self._rows[self._slot < slot]
        columns = given.start_utc, given.end_utc, given.value, given.sigma
        return hashlib.sha256(b"".join(column[rows].tobytes() for column in columns)).hexdigest()
