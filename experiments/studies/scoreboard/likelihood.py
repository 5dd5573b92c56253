"""The likelihood of a series that is a sum of Gauss-Markov terms, by the Kalman filter, and its maximum."""

from collections.abc import Callable, Mapping, Sequence

import numba
import numpy as np
from scipy.optimize import minimize

from ....assim.error_model import Term
from ....models.arrays import Array

# The innovations are Student's t, so that a few wild orbits do not set the sigmas. 68% of them lie within one sigma.
_DEGREES = 8
_ONE_SIGMA = 1.067
_MOST_STEPS = 60
_TOLERANCE = 2e-6

Guess = tuple[float, float, float]  # a first value, the least and the greatest


def misfit(
    values: Array, apart_hours: Array, conditions: Array, parts: Sequence[tuple[Term, Array]], white: Array
) -> float:
    """The mean negative log likelihood, less a constant. Each of `parts` is a term and its weight in each value.

    `conditions` are those of `error_model`, and `white` is the variance of each value's own noise.
    """
    terms = [term for term, _ in parts]
    kept = np.exp(np.outer(-apart_hours, [1 / term.memory_hours for term in terms]))
    powers = np.array([[term.ap_power, term.flux_power] for term in terms])
    sigma = np.exp(conditions @ powers.T) * [term.sigma for term in terms]
    weights = np.column_stack([weight for _, weight in parts])
    innovation, variance = innovations(values, weights, kept, sigma**2 * (1 - kept**2), white)
    tails = (_DEGREES + 1) * np.log1p((_ONE_SIGMA * innovation) ** 2 / variance / _DEGREES)
    return float(np.mean(np.log(variance) + tails) / 2)


def likeliest(cost: Callable[[Mapping[str, float]], float], guesses: Mapping[str, Guess]) -> dict[str, float]:
    """The numbers of least `cost`. Those that must be positive are sought as logarithms."""
    table = np.array(list(guesses.values()), dtype=float)
    positive = table[:, 1] > 0
    table[positive] = np.log(table[positive])

    def numbers(trial: Array) -> dict[str, float]:
        return dict(zip(guesses, np.where(positive, np.exp(trial), trial).tolist(), strict=True))

    options = {"maxiter": _MOST_STEPS, "ftol": _TOLERANCE, "maxcor": len(table)}
    best = minimize(lambda trial: 100 * cost(numbers(trial)), table[:, 0], bounds=table[:, 1:], options=options)
    return numbers(best.x)


@numba.njit(cache=True, fastmath=True)
def innovations(values: Array, weights: Array, kept: Array, noise: Array, white: Array) -> tuple[Array, Array]:
    """Each value less what the earlier ones foretell, and the variance of that. The middle three are [value, term]."""
    count, terms = weights.shape
    mean = np.zeros(terms)
    covariance = np.zeros((terms, terms))
    coupling = np.zeros(terms)
    innovation = values.copy()
    variance = white.copy()
    for row in range(count):
        for i in range(terms):
            mean[i] *= kept[row, i]
            covariance[i, i] = covariance[i, i] * kept[row, i] ** 2 + noise[row, i]
            coupling[i] = 0.0
            for j in range(terms):
                if j != i:
                    covariance[i, j] *= kept[row, i] * kept[row, j]
                coupling[i] += covariance[i, j] * weights[row, j]
            innovation[row] -= weights[row, i] * mean[i]
            variance[row] += weights[row, i] * coupling[i]
        for i in range(terms):
            gain = coupling[i] / variance[row]
            mean[i] += gain * innovation[row]
            for j in range(terms):
                covariance[i, j] -= gain * coupling[j]
    return innovation, variance
