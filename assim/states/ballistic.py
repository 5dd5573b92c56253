"""What belongs to one satellite: its ballistic coefficient, the model's lasting error along its orbit, and the noise
that its last arc shares with the next.

These enter that satellite's observations and no others. Given the atmosphere, satellites are therefore independent.
So each member carries only their mean given that member's atmosphere, and the covariance about that mean is a 3×3
matrix a satellite, updated exactly. The cost is linear in the fleet, and the ensemble has no chance correlations
between satellites to invent.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ...models.arrays import Array, Indices, Mask
from .joint import Joint

_COEFFICIENT, _LOCAL, _NOISE, _STATES = range(4)  # two logarithms, and a number of unit variance
_WHITE_FLOOR = 1e-10
_DENSE_ARCS = 50
_CACHED_NUMBERS = 50_000


@dataclass(frozen=True)
class ArcErrors:
    """For arcs in order of satellite and then of time. Those that are not `used` get no weight.

    An arc's measurement error is `own` times a new noise, plus `carried` times that of the arc before it. The model's
    error in it has `white_variance`, and the part `waves` [arc, wave] in unit noises that a satellite's arcs share.
    """

    satellite: Indices
    own: Array
    carried: Array
    white_variance: Array
    used: Mask
    waves: Array


@dataclass(frozen=True)
class _Blocks:
    """The satellites that have equally many arcs, at `rows` [satellite, arc].

    A satellite's unknowns are its states and then the new noise of each arc, with the covariance `prior`. `noise` maps
    them to the measurement errors, and `coupling` is their covariance with the arcs.
    """

    satellite: Indices
    rows: Indices
    prior: Array
    noise: Array
    coupling: Array
    whitening: Array


class BallisticState:
    def __init__(self, ballistic_sigma: Array, local_sigma: float) -> None:
        self._local_sigma = local_sigma
        self._means = np.zeros((1, len(ballistic_sigma), _STATES))
        self._covariance = np.tile(np.diag([0.0, local_sigma**2, 1.0]), (len(ballistic_sigma), 1, 1))
        self.loosen(ballistic_sigma**2)

    @property
    def members(self) -> Array:
        return self._means.reshape(len(self._means), _STATES * len(self._covariance))

    @members.setter
    def members(self, values: Array) -> None:
        self._means = values.reshape(len(values), len(self._covariance), _STATES)

    def coefficients(self, joint: Joint) -> tuple[Array, Array]:
        """The logarithm of each estimated coefficient over its prior value, and its sigma."""
        means = self._means[..., _COEFFICIENT]
        return means.mean(axis=0), np.sqrt(joint.variance(means) + self._covariance[:, _COEFFICIENT, _COEFFICIENT])

    def state(self) -> dict[str, Array]:
        """With the satellites along the first axis. Writing into the arrays restores it."""
        return {"satellite_members": self._means.swapaxes(0, 1), "satellite_covariance": self._covariance}

    def loosen(self, variance: Array) -> None:
        """Let each coefficient change by a step of that variance."""
        self._covariance[:, _COEFFICIENT, _COEFFICIENT] += variance

    def anchor(self, joint: Joint, precision: Array) -> None:
        """Move the means as observing each coefficient's prior once more would, with that slight `precision`.

        The covariance stays, for nothing new is known.
        """
        logs = self._means[..., _COEFFICIENT]
        joint.push(logs, force := -precision * logs.mean(axis=0))
        self._means = self._means + self._covariance[..., _COEFFICIENT] * force[:, None]

    def advance(self, kept: float) -> None:
        """The local error keeps the share `kept` of itself."""
        decay = np.array([1.0, kept, 1.0])
        self.members = self.members * np.tile(decay, len(self._covariance))
        self._covariance *= np.outer(decay, decay)
        self._covariance[:, _LOCAL, _LOCAL] += (1 - kept**2) * self._local_sigma**2

    def offsets(self, satellite: Indices) -> Array:
        """[member, arc]: what to add to each predicted log density."""
        return (self._means[..., _COEFFICIENT] + self._means[..., _LOCAL]).take(satellite, axis=1)

    def foreseen(self, errors: ArcErrors) -> Array:
        """[member, arc]: the measurement error that earlier arcs foretell."""
        first = np.diff(errors.satellite, prepend=-1) > 0
        noise = self.members.take(_STATES * errors.satellite + _NOISE, axis=1)
        noise *= errors.carried * first
        return noise

    def covariances(self, errors: ArcErrors) -> tuple[Array | csr_array, Array | csr_array, Array]:
        """Given the atmosphere: the arcs' whitening, their measurement errors' covariance with them, their variance."""
        blocks = list(self._blocks(errors))
        variance = errors.white_variance + np.vecdot(errors.waves, errors.waves)
        for each in blocks:
            shared = each.coupling[:, :_NOISE].sum(axis=1)
            variance[each.rows] += shared + np.diagonal(each.noise @ each.coupling, axis1=1, axis2=2)
        whitening = _matrix([(each.whitening, each.rows, each.rows) for each in blocks], 2 * variance.shape)
        coupling = _matrix([(each.noise @ each.coupling, each.rows, each.rows) for each in blocks], 2 * variance.shape)
        return whitening, coupling, variance

    def condition(self, errors: ArcErrors, misfit: Array) -> None:
        """Take in what is left [member, arc] of the observations once the ensemble has been updated."""
        gains = []
        kept = [_COEFFICIENT, _LOCAL, -1]
        for each in list(self._blocks(errors)):
            explained = each.coupling[:, kept] @ each.whitening.mT
            gains.append(
                (explained @ each.whitening, _STATES * each.satellite[:, None] + np.arange(_STATES), each.rows)
            )
            self._covariance[each.satellite] = each.prior[:, kept][:, :, kept] - explained @ explained.mT
        members = self.members
        carried_on = np.ones(self._means.shape[1:])
        gain = _matrix(gains, (carried_on.size, len(errors.used)))
        carried_on[errors.satellite, _NOISE] = 0
        step = 1 + _CACHED_NUMBERS // carried_on.size
        for rows in (slice(first, first + step) for first in range(0, len(members), step)):
            members[rows] = members[rows] * carried_on.ravel() + (gain @ misfit[rows].T).T
        self.members = members

    def _blocks(self, errors: ArcErrors) -> Iterator[_Blocks]:
        satellite, first, counts = np.unique(errors.satellite, return_index=True, return_counts=True)
        for count in np.unique(counts):
            chosen = counts == count
            arc = np.arange(count)
            rows = first[chosen, None] + arc
            prior = np.tile(np.eye(_STATES + count), (len(rows), 1, 1))
            prior[:, :_STATES, :_STATES] = self._covariance[satellite[chosen]]
            noise = np.zeros((*rows.shape, _STATES + count))
            noise[:, arc, _NOISE + arc], noise[:, arc, _STATES + arc] = errors.carried[rows], errors.own[rows]
            loading = noise + (np.arange(_STATES + count) < _NOISE)
            used = errors.used[rows]
            coupling = prior @ loading.mT
            covariance = loading @ coupling + errors.waves[rows] @ errors.waves[rows].mT
            covariance *= used[:, :, None] & used[:, None, :]
            covariance[:, arc, arc] += np.where(used, errors.white_variance[rows] + _WHITE_FLOOR, 1)
            whitening = np.linalg.inv(np.linalg.cholesky(covariance)) * used[:, None, :]
            yield _Blocks(satellite[chosen], rows, prior, noise, coupling, whitening)


def _matrix(blocks: Sequence[tuple[Array, Indices, Indices]], shape: tuple[int, ...]) -> Array | csr_array:
    """From values [satellite, row, column], with their rows and their columns. A small one is quicker dense."""
    if shape[1] <= _DENSE_ARCS:
        matrix = np.zeros(shape)
        for values, rows, columns in blocks:
            matrix[rows[:, :, None], columns[:, None]] = values
        return matrix
    entries = [np.broadcast_arrays(values, rows[:, :, None], columns[:, None]) for values, rows, columns in blocks]
    values, rows, columns = (np.concatenate([each.ravel() for each in column]) for column in zip(*entries, strict=True))
    return csr_array((values, (rows, columns)), shape)
