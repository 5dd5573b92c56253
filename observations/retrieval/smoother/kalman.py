"""A Kalman filter and smoother for a linear system that changes from step to step. It knows no physics."""

from dataclasses import dataclass, fields

import numba
import numpy as np

from ....models.arrays import Array


@dataclass(frozen=True)
class LinearSystem:
    """x[k + 1] = transition[k] x[k] + forcing[k] + shock, and measured[k] = design[k] x[k] + error.

    The errors are independent, and an infinite `variance` marks a missing measurement. x[0] has a mean of zero.
    """

    prior: Array  # [state, state]
    transition: Array  # [step, state, state]
    forcing: Array  # [step, state]
    shocks: Array  # [step, state, state]: their covariance
    design: Array  # [step, measurement, state]
    measured: Array  # [step, measurement]
    variance: Array


@dataclass(frozen=True)
class Smoothed:
    """One row a step. `score` and `information` are those of an extra shock of unknown size along each direction."""

    means: Array
    covariances: Array  # of the readings
    innovations: Array  # the filter's, in sigmas; NaN where a measurement is missing
    score: Array
    information: Array


def smooth(system: LinearSystem, readings: Array, directions: Array) -> Smoothed:
    """`readings` combine the states into values whose covariance is wanted, and `directions` are of shocks to test.

    Both are [step, any, state]. The backward pass is Bryson and Frazier's. It gives what Rauch, Tung and Striebel's
    does, and inverts no matrix.
    """
    arrays = (*(getattr(system, each.name) for each in fields(system)), readings, directions)
    prior, transition, forcing, shocks, design, measured, variance, readings, directions = (
        np.ascontiguousarray(each, dtype=float) for each in arrays
    )
    means = np.zeros_like(forcing)
    covariances = np.empty_like(transition)
    gains = np.zeros_like(design)
    surprises = np.zeros_like(measured)
    precisions = np.zeros_like(measured)
    covariances[0] = prior
    _forward(means, covariances, transition, forcing, shocks, design, measured, variance, gains, surprises, precisions)
    found = _backward(means, covariances, transition, design, gains, surprises, precisions, readings, directions)
    return Smoothed(means, found[0], surprises * np.sqrt(np.where(precisions > 0, precisions, np.nan)), *found[1:])


@numba.njit(cache=True, error_model="numpy")
def _forward(
    means: Array,
    covariances: Array,
    transition: Array,
    forcing: Array,
    shocks: Array,
    design: Array,
    measured: Array,
    variance: Array,
    gains: Array,
    surprises: Array,
    precisions: Array,
) -> None:
    """Fills in the filtered `means` and `covariances` from their first rows, and the last three arguments."""
    count, measurements, states = design.shape
    for k in range(count):
        state, covariance = means[k], covariances[k]
        if k:
            carried = transition[k - 1] @ means[k - 1]
            moved = transition[k - 1] @ covariances[k - 1] @ transition[k - 1].T
            for i in range(states):
                state[i] = carried[i] + forcing[k - 1, i]
                for j in range(states):
                    covariance[i, j] = (moved[i, j] + moved[j, i]) / 2 + shocks[k - 1, i, j]
        for m in range(measurements):
            if variance[k, m] < np.inf:
                seen = covariance @ design[k, m]
                precisions[k, m] = 1 / (design[k, m] @ seen + variance[k, m])
                surprises[k, m] = measured[k, m] - design[k, m] @ state
                for i in range(states):
                    gains[k, m, i] = gain = seen[i] * precisions[k, m]
                    state[i] += gain * surprises[k, m]
                    for j in range(states):
                        covariance[i, j] -= gain * seen[j]


@numba.njit(cache=True, error_model="numpy")
def _backward(
    means: Array,
    covariances: Array,
    transition: Array,
    design: Array,
    gains: Array,
    surprises: Array,
    precisions: Array,
    readings: Array,
    directions: Array,
) -> tuple[Array, Array, Array]:
    """Smooths the `means`, and gives the covariances of the readings, the scores and the information."""
    count, measurements, states = design.shape
    adjoint = np.zeros(states)
    curvature = np.zeros((states, states))
    spread = np.empty((count, readings.shape[1], readings.shape[1]))
    score = np.empty(directions.shape[:2])
    information = np.empty(directions.shape[:2])
    for k in range(count - 1, -1, -1):
        for d in range(directions.shape[1]):
            along = directions[k, d]
            score[k, d], information[k, d] = along @ adjoint, along @ curvature @ along
        adjoint = adjoint @ transition[k]
        curvature = transition[k].T @ curvature @ transition[k]
        rows = readings[k] @ covariances[k]
        change = covariances[k] @ adjoint
        filtered = rows @ readings[k].T
        reduction = rows @ curvature @ rows.T
        for i in range(states):
            means[k, i] += change[i]
            for j in range(i):
                curvature[i, j] = curvature[j, i] = (curvature[i, j] + curvature[j, i]) / 2
        for i in range(len(rows)):
            for j in range(len(rows)):
                spread[k, i, j] = filtered[i, j] - reduction[i, j]
        for m in range(measurements - 1, -1, -1):
            if precisions[k, m]:
                row = design[k, m]
                bent = curvature @ gains[k, m]
                pull = surprises[k, m] * precisions[k, m] - gains[k, m] @ adjoint
                stiffness = precisions[k, m] + gains[k, m] @ bent
                for i in range(states):
                    adjoint[i] += pull * row[i]
                    for j in range(states):
                        curvature[i, j] += (stiffness * row[i] - bent[i]) * row[j] - row[i] * bent[j]
    return spread, score, information
