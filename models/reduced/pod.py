"""Proper orthogonal decomposition of more fields than memory holds (Gondelach and Linares 2020, eq. 3)."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh, qr

from ..arrays import Array, Indices, Times


@dataclass(frozen=True)
class History:
    """The field at each of `times_utc` is `mean` + `modes` @ its row of `coefficients`.

    A field is a vector over the nodes of a grid, and the columns of `modes` are orthonormal.
    """

    times_utc: Times
    mean: Array
    modes: Array
    coefficients: Array

    def leading(self, rank: int, *, centred: bool) -> "History":
        """The POD of all the fields, about their own mean if `centred` and about `mean` if not."""
        centre = self.coefficients.mean(axis=0) * centred
        deviations = self.coefficients - centre
        rotation = eigh(deviations.T @ deviations)[1][:, ::-1][:, :rank]
        modes = self.modes @ rotation
        signs = np.where(modes.sum(axis=0) < 0, -1, 1)
        return History(self.times_utc, self.mean + self.modes @ centre, modes * signs, deviations @ rotation * signs)

    def minus(self, other: "History") -> "History":
        """The difference, with a mean of zero, at the times that both have."""
        times, mine, theirs = np.intersect1d(self.times_utc, other.times_utc, return_indices=True)
        modes, mixing = np.linalg.qr(np.column_stack([self.mean - other.mean, self.modes, -other.modes]))
        weights = np.column_stack([np.ones(len(times)), self.coefficients[mine], other.coefficients[theirs]])
        return History(times, np.zeros_like(self.mean), modes, weights @ mixing.T)


def spanning_modes(fields: Array, rank: int) -> tuple[Array, Array]:
    """The mean of `fields` [field, node] and their first modes [node, mode]."""
    from sklearn.utils.extmath import randomized_svd  # slow to load, and only training needs it

    mean = fields.mean(axis=0)
    return mean, randomized_svd(fields - mean, min(rank, *fields.shape), n_oversamples=20, random_state=0)[2].T


def probe_nodes(modes: Array, count: int) -> Indices:
    """Nodes whose values pin down the coefficients of all the modes.

    Pivoted QR picks one for each mode (Drmač and Gugercin 2016). Each further node is the one at which the fit to
    those before it is least certain.
    """
    nodes = list(qr(modes.T, mode="r", pivoting=True)[-1][: modes.shape[1]])
    gain = modes @ np.linalg.inv(modes[nodes].T @ modes[nodes])
    while len(nodes) < min(count, len(modes)):
        variance = np.vecdot(gain, modes)
        variance[nodes] = -np.inf
        nodes.append(node := variance.argmax())
        gain -= np.outer(gain @ modes[node], gain[node]) / (1 + gain[node] @ modes[node])
    return np.sort(nodes)
