"""The hourly coefficients of the modes, as the filter steps them from slot to slot."""

from collections.abc import Sequence

import numpy as np

from ....models.arrays import Array
from ....models.atmosphere import Atmosphere
from ....models.weather.table import SLOT, SLOT_HOURS
from ...timeline import Span
from ..chain import correlation
from .posterior import Corrected, ReducedEstimate
from .systems import System


class ReducedProcess:
    """A slot's row holds the coefficients after each of its hours, and then the rest of the last hour's state.

    `unrest` [slot, 1 or noise term] multiplies the noise. `level` is the first mode's coefficient in `level_root`.
    """

    def __init__(
        self, base: Atmosphere, system: System, start_utc: np.datetime64, unrest: Array, level: float | None = None
    ) -> None:
        self._base = base
        self._basis = basis = system.basis
        self._start_utc = start_utc
        self._unrest = np.tile(np.broadcast_to(unrest, (len(unrest), len(system.noise_root))), SLOT_HOURS)
        hourly = system.hourly
        rank = basis.rank
        states = len(hourly)
        earlier = (SLOT_HOURS - 1) * rank
        self.depth = np.repeat([0, 1, -1], [earlier, rank, states - rank])
        self.prior_root = np.hstack([np.zeros((len(system.prior_root), earlier)), system.prior_root])
        self.level_root = None if level is None else level * (np.arange(len(self.depth)) % rank == 0)

        def row_from(hour: int) -> Array:
            """What the state at that hour of the slot adds to the row."""
            later = [(h >= hour) * np.linalg.matrix_power(hourly.T, max(h - hour, 0)) for h in range(1, SLOT_HOURS + 1)]
            return np.hstack([*(part[:, :rank] for part in later[:-1]), later[-1]])

        self._transition = np.vstack([np.zeros((earlier, len(self.depth))), row_from(0)])
        self._noise_root = np.vstack([system.noise_root @ row_from(hour) for hour in range(1, SLOT_HOURS + 1)])

    def step(self, slot: int, boost: float) -> tuple[Array, Array]:
        return self._transition, boost * self._unrest[slot, :, None] * self._noise_root

    def atmosphere(self, rows: Array, slot: int) -> Corrected:
        rank = self._basis.rank
        hours = rows[..., : SLOT_HOURS * rank].reshape(len(rows), -1, rank)[:, SLOT_HOURS - 1 :]
        return Corrected(self._base, self._basis, self._start_utc + slot * SLOT, hours)

    def kept(self, rows: Array, slot: int) -> list[Array]:
        hours = self.atmosphere(rows, slot).coefficients
        mean = hours.mean(axis=0, keepdims=True)
        anomalies = (hours - mean).swapaxes(0, 1)
        new = 1 if slot else 0
        squares = anomalies.mT @ anomalies
        links = correlation(squares[1:], anomalies[1:].mT @ anomalies[:-1], squares[:-1])
        return [mean[:, new:], squares[None, new:] / (len(rows) - 1), links[None]]

    def estimates(self, kept: Sequence[Sequence[Array]], span: Span) -> tuple[ReducedEstimate]:
        """Separate filters make one estimate: the mean of their states, with the mean of their covariances."""
        hours = SLOT_HOURS * span.slots
        mean, covariance, links = (np.mean(each, axis=0)[:, -hours - 1 :] for each in zip(*kept, strict=True))
        median = Corrected(self._base, self._basis, span.start_utc, mean)
        return (ReducedEstimate(median, covariance[0], links[0, -hours:]),)
