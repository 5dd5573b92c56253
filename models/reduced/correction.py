"""The model of NRLMSISE-00's error, which relaxes to zero.

The error has slow and fast parts, so the state is the coefficients z followed by their moving averages m:

    z' = A1 z + A2 m + w,    m' = (1 − a) m + a z.
"""

import numpy as np
from scipy.signal import lfilter

from ..arrays import Array, Times
from .dmd import fit_linear_system, hourly_pairs, mean_square
from .dynamics import Dynamics
from .grid import HOUR, Grid
from .inputs import NO_INPUTS
from .model import Reduction
from .pod import History
from .whole import as_basis


def fit_correction(grid: Grid, difference: History, rank: int, memory_days: float) -> Reduction:
    """`difference` is log10 of another density less log10 of NRLMSISE-00's."""
    pod = difference.leading(rank, centred=False)
    return Reduction(as_basis(grid, pod), correction_dynamics(pod.times_utc, pod.coefficients, memory_days))


def correction_dynamics(times_utc: Times, z: Array, memory_days: float) -> Dynamics:
    """The averages get no noise of their own, so `noise` is zero outside its first block."""
    rank, pairs, gain = z.shape[1], hourly_pairs(times_utc), -np.expm1(-1 / (24 * memory_days))
    state = np.hstack([z, _moving_averages(times_utc, z, gain)])
    averaging = np.hstack([gain * np.eye(rank), (1 - gain) * np.eye(rank)])
    transition, _ = fit_linear_system(
        state[pairs], np.empty((len(pairs), 0)), z[pairs + 1], lambda rows: np.vstack([rows, averaging])
    )
    noise = np.pad(mean_square(z[pairs + 1] - state[pairs] @ transition[:rank].T), (0, rank))
    return Dynamics(transition, np.empty((2 * rank, 0)), noise, mean_square(state), NO_INPUTS)


def _moving_averages(times_utc: Times, z: Array, gain: float) -> Array:
    """Each run of consecutive hours starts afresh, from its own mean over one memory."""
    averages = []
    for run in np.split(z, np.flatnonzero(np.diff(times_utc) != HOUR) + 1):
        start = run[: round(1 / gain)].mean(axis=0, keepdims=True)
        averages.append(lfilter([0, gain], [1, gain - 1], run, axis=0, zi=start)[0])
    return np.vstack(averages)
