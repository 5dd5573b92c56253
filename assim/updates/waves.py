"""The model's error within an orbit, which a whole revolution averages out and a shorter arc does not."""

import numpy as np

from ...models.arrays import Array
from ...models.earth.time import MJD_ZERO, seconds
from ...models.weather.table import SLOT
from ...observations.densities import Observations
from ...observations.operators.tracks import orbit_shapes

_CYCLES = np.arange(1, 5)  # a revolution
_AMPLITUDES = 1 / _CYCLES / np.linalg.norm(1 / _CYCLES)


def revolutions(arcs: Observations) -> Array:
    return seconds(arcs.end_utc - arcs.start_utc) / orbit_shapes(arcs.middle_state)[2]


def wave_shares(arcs: Observations) -> Array:
    """[arc, harmonic]: what each arc's mean keeps of waves round the orbit, whose variances add up to 1."""
    return _AMPLITUDES * np.sinc(revolutions(arcs)[:, None] * _CYCLES)


def unresolved_errors(arcs: Observations, point_over_revolution: Array) -> tuple[Array, Array]:
    """In units of one revolution's sigma: the variance of each arc's own error, and [arc, wave] its part in waves.

    A satellite's arcs that end in one slot share the waves, so four quarters tell as much of the level as one whole.
    """
    turns = revolutions(arcs)
    slot_end_utc = MJD_ZERO - (MJD_ZERO - arcs.end_utc) // SLOT * SLOT
    phase = 2 * np.pi * seconds(arcs.middle_utc - slot_end_utc) / orbit_shapes(arcs.middle_state)[2]
    waves = point_over_revolution[:, None] * wave_shares(arcs) * np.exp(1j * phase[:, None] * _CYCLES)
    return 1 / np.clip(turns, point_over_revolution**-2, 1), np.hstack([waves.real, waves.imag])
