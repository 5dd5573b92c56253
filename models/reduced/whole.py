"""The paper's model: the modes of log density about its mean, driven by indices."""

import numpy as np

from ..arrays import Array
from .basis import Basis
from .dmd import fit_linear_system, hourly_pairs, mean_square
from .dynamics import Dynamics
from .grid import Grid
from .model import Reduction
from .pod import History
from .snapshots import Snapshots

# A start from another model, or a filter's update, is a state unlike those of training. Plain least squares can
# amplify such a difference several times over.
_MOST_GROWTH = 1.25


def as_basis(grid: Grid, pod: History) -> Basis:
    mean = pod.mean.reshape(grid.shape)
    modes = pod.modes.reshape(*grid.shape, -1)
    return Basis(grid.local_time_h, grid.lat_deg, grid.alt_km, mean, modes)


def fit_whole(grid: Grid, pod: History, inputs: Array, input_set: str) -> Reduction:
    z = pod.coefficients
    pairs = hourly_pairs(pod.times_utc)
    transition, control = fit_linear_system(z[pairs], inputs[pairs], z[pairs + 1], most_growth=_MOST_GROWTH)
    noise = mean_square(z[pairs + 1] - z[pairs] @ transition.T - inputs[pairs] @ control.T)
    return Reduction(as_basis(grid, pod), Dynamics(transition, control, noise, mean_square(z), input_set))


def one_hour_errors_percent(dynamics: Dynamics, pod: History, inputs: Array, snapshots: Snapshots) -> Array:
    """For each whole field that follows another hour, the RMS over the grid of the error in predicting it."""
    errors = []
    for index in np.flatnonzero(np.isin(snapshots.rows - 1, hourly_pairs(pod.times_utc))):
        earlier = snapshots.rows[index] - 1
        z = dynamics.transition @ pod.coefficients[earlier] + dynamics.control @ inputs[earlier]
        ratio = 10 ** (pod.mean + pod.modes @ z - snapshots.fields[index])
        errors.append(100 * np.sqrt(np.mean((ratio - 1) ** 2)))
    return np.array(errors)
