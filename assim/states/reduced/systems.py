"""The modes and their dynamics: from a trained model, or from the measured errors of the background."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from ....models.arrays import Array
from ....models.atmosphere.corrected import factor_shapes
from ....models.reduced import Basis, ReducedModel
from ...error_model import ErrorModel, Term

TIDES = 5

_FIRST_VARIANCE = 20.0  # Gondelach and Linares 2020, eq. 39
_OTHER_VARIANCE = 5.0
_TILT_OVER_BIAS = 0.4
_BIAS_MEMORY_HOURS = 90 * 24
_TIDE_MEMORY_HOURS = 72


@dataclass(frozen=True)
class System:
    """An hour later the state is `hourly` @ state, plus noise. It begins with the coefficients of the modes.

    `terms`, if the errors were measured, has the one that each row of `noise_root` drives.
    """

    basis: Basis
    hourly: Array
    prior_root: Array
    noise_root: Array
    terms: Sequence[Term] = ()


@dataclass(frozen=True)
class Sizes:
    """The settings of `ReducedOrder` that go by these names, with none left open."""

    error_scale: float
    noise_scale: float
    structure_scale: float
    bias_sigma: float
    tide_sigma: float


def measured_system(errors: ErrorModel, grid: Basis, sizes: Sizes) -> System:
    """A mode for each term, with a coefficient of unit variance in usual weather. The first, the bias, is constant."""
    growth, tilt = factor_shapes(grid.alt_km)
    tides = replace(errors.tides, sigma=sizes.structure_scale * sizes.tide_sigma)
    parts = [(errors.season, growth), (errors.week, growth), (errors.day, growth)]
    parts += [(errors.season_tilt, tilt), (errors.week_tilt, tilt)]
    parts = [(replace(term, sigma=sizes.error_scale * term.sigma), shape) for term, shape in parts]
    parts += [(tides, shape) for shape in np.moveaxis(_tides(grid), -1, 0) if tides.sigma]
    terms = [term for term, _ in parts]
    shapes = [sizes.bias_sigma * growth, *(term.sigma * shape for term, shape in parts)]
    modes = np.stack([np.broadcast_to(shape, grid.shape) for shape in shapes], axis=-1) / np.log(10)
    kept = np.array([1.0, *(term.kept(1) for term in terms)])
    noise_root = sizes.noise_scale * np.diag(np.sqrt(1 - kept**2))[1:]
    return System(replace(grid, modes=modes), np.diag(kept), np.eye(len(kept)), noise_root, terms)


def trained_system(model: ReducedModel, form: str, sizes: Sizes) -> System:
    """The model's own modes, after those of the bias and of the tides."""
    if form == "whole":
        dynamics = model.whole.dynamics
        basis = model.whole.basis
        prior = np.diag([_FIRST_VARIANCE] + [_OTHER_VARIANCE] * (basis.rank - 1))
        noise = np.diag(np.diag(dynamics.noise))
    else:
        dynamics = model.correction.dynamics
        basis = _flattened(model.correction.basis, sizes.structure_scale)
        prior = dynamics.covariance
        noise = dynamics.noise
    hourly = dynamics.transition
    prior = sizes.error_scale**2 * prior
    noise = (sizes.error_scale * sizes.noise_scale) ** 2 * noise
    biases = sizes.bias_sigma * np.column_stack(factor_shapes(basis.alt_km)) * [1, _TILT_OVER_BIAS]
    for shapes, memory_hours in (sizes.tide_sigma * _tides(basis), _TIDE_MEMORY_HOURS), (biases, _BIAS_MEMORY_HOURS):
        if not shapes.any():
            continue
        unit = np.eye(shapes.shape[-1])
        kept = np.exp(-1 / memory_hours)
        modes = np.broadcast_to(shapes / np.log(10), (*basis.shape, len(unit)))
        basis = replace(basis, modes=np.concatenate([modes, basis.modes], -1))
        hourly = np.asarray(block_diag(kept * unit, hourly))
        prior = np.asarray(block_diag(unit, prior))
        noise = np.asarray(block_diag((1 - kept**2) * unit, noise))
    return System(basis, hourly, _root(prior), _root(noise))


def _tides(basis: Basis) -> Array:
    """[local time, lat, alt, mode]. Their squares add up to 1 at 450 km."""
    hour, lat = np.meshgrid(np.radians(15 * basis.local_time_h), np.radians(basis.lat_deg), indexing="ij")
    x = np.cos(lat) * np.cos(hour)
    y = np.cos(lat) * np.sin(hour)
    z = np.sin(lat)
    harmonics = np.sqrt(3) * np.stack([x * y, x * z, y * z, (x**2 - y**2) / 2, (3 * z**2 - 1) / np.sqrt(12)], axis=-1)
    return harmonics[:, :, None] * factor_shapes(basis.alt_km)[0][:, None]


def _flattened(basis: Basis, share: float) -> Basis:
    """With that share of each mode's departure from its global mean at each height."""
    level = np.average(basis.modes.mean(axis=0), axis=0, weights=np.cos(np.radians(basis.lat_deg)))
    return replace(basis, modes=level + share * (basis.modes - level))


def _root(covariance: Array) -> Array:
    """Without the rows that a singular covariance does not need."""
    variance, directions = np.linalg.eigh(covariance)
    return (directions * np.sqrt(np.maximum(variance, 0))).T[variance > 1e-12 * variance.max()]
