"""The model of NRLMSISE-00's error, which relaxes to zero.

The error has slow and fast parts, so the state is the coefficients z followed by their moving averages m:

    z' = A1 z + A2 m + w,    m' = (1 − a) m + a z.

The models that stand in for the truth jump with their indices from hour to hour, by up to a factor of three. That is
their own error, and would swamp an hourly fit. So the system is fitted to daily means, a day ahead.
"""

import numpy as np
from scipy.linalg import fractional_matrix_power
from scipy.ndimage import uniform_filter1d

from ..arrays import Array, Times
from ..earth.time import HOUR
from .dmd import fit_linear_system, mean_square
from .dynamics import Dynamics
from .grid import Grid
from .inputs import NO_INPUTS
from .model import Reduction
from .pod import History
from .whole import as_basis

_DAYS_A_STATE = 4  # fewer daily means than this cannot fix the system, and the hours have to serve
_NOISE_ITERATIONS = 100


def fit_correction(grid: Grid, difference: History, rank: int, memory_days: float) -> Reduction:
    """`difference` is log10 of another density less log10 of NRLMSISE-00's."""
    pod = difference.leading(rank, centred=False)
    hours = 24 if len(_pairs(pod.times_utc, 24)) >= 24 * _DAYS_A_STATE * 2 * rank else 1
    means = np.vstack([uniform_filter1d(run, hours, axis=0) for run in _runs(pod.times_utc, pod.coefficients)])
    return Reduction(as_basis(grid, pod), correction_dynamics(pod.times_utc, means, memory_days, hours))


def correction_dynamics(times_utc: Times, z: Array, memory_days: float, hours: int = 1) -> Dynamics:
    """The hourly system that best predicts `hours` ahead. The averages get no noise of their own."""
    rank = z.shape[1]
    pairs = _pairs(times_utc, hours)
    gain = -np.expm1(-1 / (24 * memory_days))
    state = np.hstack([z, _moving_averages(times_utc, z, gain)])
    averaging = np.hstack([gain * np.eye(rank), (1 - gain) * np.eye(rank)])

    def hourly(step: Array) -> Array:
        return np.vstack([np.real(fractional_matrix_power(step, 1 / hours))[:rank], averaging])

    transition, _ = fit_linear_system(state[pairs], np.empty((len(pairs), 0)), state[pairs + hours], hourly)
    powers = np.array([np.linalg.matrix_power(transition, k)[:rank] for k in range(hours + 1)])
    noise = _hourly_noise(mean_square(z[pairs + hours] - state[pairs] @ powers[-1].T), powers[:-1, :, :rank])
    return Dynamics(transition, np.empty((2 * rank, 0)), np.pad(noise, (0, rank)), mean_square(state), NO_INPUTS)


def _hourly_noise(total: Array, responses: Array) -> Array:
    """The covariance Q for which the sum of R Q Rᵀ over `responses` is `total`, as near as a covariance can be."""
    noise = np.zeros_like(total)
    step = 1 / (np.linalg.norm(responses, 2, axis=(1, 2)) ** 2).sum()
    for _ in range(_NOISE_ITERATIONS):
        variance, axes = np.linalg.eigh(noise + step * (total - (responses @ noise @ responses.mT).sum(axis=0)))
        noise = axes * np.maximum(variance, 0) @ axes.T
    return noise


def _pairs(times_utc: Times, hours: int) -> np.ndarray:
    return np.flatnonzero(times_utc[hours:] - times_utc[:-hours] == hours * HOUR)


def _runs(times_utc: Times, z: Array) -> list[Array]:
    return np.split(z, np.flatnonzero(np.diff(times_utc) != HOUR) + 1)


def _moving_averages(times_utc: Times, z: Array, gain: float) -> Array:
    """Each run of consecutive hours starts afresh, from its own mean over one memory."""
    from scipy.signal import lfilter  # slow to load, and only training needs it

    averages = []
    for run in _runs(times_utc, z):
        start = run[: round(1 / gain)].mean(axis=0, keepdims=True)
        averages.append(lfilter([0, gain], [1, gain - 1], run, axis=0, zi=start)[0])
    return np.vstack(averages)
