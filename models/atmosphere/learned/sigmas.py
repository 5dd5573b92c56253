"""The correction's relative error, as a function of height, of the solar cycle and of activity."""

import numpy as np

from ...arrays import Array

SIGMA_INPUTS = "cycle", "ap_9"
SIGMA_TERMS = 4
_INSIDE = 0.683
_ROUNDS = 30
_SMALLEST_ERROR = 1e-4


def sigma_predictors(temperature_profile: Array, inputs: Array) -> Array:
    """[point, term], in which the log of a sigma is linear. The columns of `inputs` are `SIGMA_INPUTS`."""
    cycle, activity = inputs.T
    return np.column_stack([np.ones(len(cycle)), temperature_profile, cycle, np.maximum(activity, 0)])


def fit_sigma(predictors: Array, error: Array) -> Array:
    """The weights of a band that holds 68% of `error`: a quantile regression, by reweighted least squares."""
    target = np.log(np.maximum(np.abs(error), _SMALLEST_ERROR))
    weight = np.ones(len(target))
    solution = np.zeros(SIGMA_TERMS)
    for _ in range(_ROUNDS):
        weighted = predictors.T * weight
        solution = np.linalg.lstsq(weighted @ predictors, weighted @ target)[0]
        excess = target - predictors @ solution
        weight = np.where(excess > 0, _INSIDE, 1 - _INSIDE) / np.maximum(np.abs(excess), 0.01)
    return solution
