"""Whether predicted uncertainties can be believed (Paul et al. 2023, §2 and §6)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from ..arrays import Array
from ..errors import InputError

FEWEST_TRIALS = 20  # for the normal approximation of the kurtosis


@dataclass(frozen=True)
class Consistency:
    """`probability` is the chance of so large a `squared_distance`, if both errors are normal and as stated."""

    squared_distance: Array
    probability: Array


def mahalanobis_consistency(
    first: Array, first_covariance: Array, second: Array, second_covariance: Array
) -> Consistency:
    """Eq. 1, for two independent predictions [..., n] of one state. It cannot tell which of them is at fault."""
    difference = np.subtract(first, second)
    covariance = np.add(first_covariance, second_covariance)
    if covariance.shape[-2:] != 2 * difference.shape[-1:]:
        raise InputError(
            f"states of shape {difference.shape} do not go with covariances of shape {covariance.shape}. "
            "Give a row and a column for each term of the state."
        )
    if not (np.isfinite(difference).all() and np.isfinite(covariance).all()):
        raise InputError("a state or a covariance is not finite. Check both predictions.")
    try:
        root = np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        raise InputError("the sum of the covariances is not positive definite. Check both of them.") from None
    squared = np.sum(np.linalg.solve(root, difference[..., None]) ** 2, axis=(-2, -1))
    return Consistency(squared, chdtrc(difference.shape[-1], squared))


def normality_p_values(trials: Array) -> Array:
    """D'Agostino and Pearson's test of each quantity in `trials` [trial, ...]. A small value says it is not normal."""
    if len(trials) < FEWEST_TRIALS:
        raise InputError(f"{len(trials)} trials are too few to test normality. Give at least {FEWEST_TRIALS}.")
    if not (np.ptp(trials, axis=0) > 0).all():
        raise InputError("a quantity is the same in all trials, or not finite. Test only those that have a spread.")
    from scipy.stats import normaltest  # slow to load, and only this needs it

    return normaltest(trials - trials.mean(axis=0)).pvalue
