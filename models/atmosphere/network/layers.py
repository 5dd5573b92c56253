"""Perceptrons side by side, and their loss. Every array has a leading axis of members.

The two outputs are the logarithms of the mean ratio to NRLMSISE-00, and of the sigma as a share of that mean.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from ...arrays import Array

LEAST_SIGMA = 1e-3  # without it the loss of a source that can be fitted exactly has no minimum


def initial_layers(members: int, widths: Sequence[int], outputs: Array, rng: np.random.Generator) -> list[Array]:
    """Each is [member, input + 1, output], with the biases in the last row. All inputs give `outputs` at first."""
    layers = [rng.normal(0, rows**-0.5, (members, rows + 1, columns)) for rows, columns in itertools.pairwise(widths)]
    last = np.zeros((members, widths[-1] + 1, len(outputs)))
    last[:, -1] = outputs
    return [*layers, last]


def activations(layers: Sequence[Array], inputs: Array) -> list[Array]:
    """The inputs, the values of each hidden layer, and the outputs [member, sample, 2]."""
    values = [inputs]
    for number, layer in enumerate(layers, 1):
        total = values[-1] @ layer[:, :-1] + layer[:, -1:]
        values.append(np.tanh(total) if number < len(layers) else total)
    return values


def squared_sigmas(outputs: Array, ratio: Array) -> Array:
    return ((ratio * np.exp(-outputs[..., 0]) - 1) ** 2 + LEAST_SIGMA**2) * np.exp(-2 * outputs[..., 1])


def nlpd(outputs: Array, ratio: Array) -> Array:
    """Each member's mean negative logarithm of the predictive density.

    That is normal in the ratio itself, as the sampling of density assumes, so noisy samples below zero count too.
    """
    return np.mean(squared_sigmas(outputs, ratio) / 2 + outputs.sum(axis=-1), axis=-1) + np.log(2 * np.pi) / 2


def nlpd_gradients(layers: Sequence[Array], inputs: Array, ratio: Array) -> list[Array]:
    *values, outputs = activations(layers, inputs)
    relative = ratio * np.exp(-outputs[..., 0])
    slopes = 1 - relative * (relative - 1) * np.exp(-2 * outputs[..., 1]), 1 - squared_sigmas(outputs, ratio)
    slope = np.stack(slopes, axis=-1) / ratio.shape[-1]
    gradients = []
    for layer, value in zip(reversed(layers), reversed(values), strict=True):
        gradients.insert(0, np.concatenate([value.mT @ slope, slope.sum(axis=1, keepdims=True)], axis=1))
        slope = slope @ layer[:, :-1].mT * (1 - value**2)
    return gradients
