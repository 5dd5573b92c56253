"""The state of a reduced-order model.

Its dynamics are linear, so the state is the model's free run plus a departure that decays. Only the departure is
estimated, which makes the whole model and the correction to a background one process on different bases.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import ClassVar

import numpy as np
from scipy.linalg import block_diag

from ....models.arrays import Array
from ....models.atmosphere import Atmosphere, Msis
from ....models.atmosphere.corrected import factor_shapes
from ....models.errors import check_choice, check_range, warn
from ....models.reduced import Basis, ReducedModel, default_model, free_run, load_model
from ....models.weather.jb2008 import jb2008_indices_in
from ....models.weather.table import SLOT, SLOT_HOURS
from ...timeline import Span
from ..chain import correlation
from .posterior import Corrected, ReducedEstimate

_FIRST_VARIANCE, _OTHER_VARIANCE = 20.0, 5.0  # Gondelach and Linares 2020, eq. 39
_TILT_OVER_BIAS = 0.4
_BIAS_MEMORY_HOURS = 90 * 24
_TIDES, _TIDE_MEMORY_HOURS = 5, 72
_USUAL_STRUCTURE = 0.35
# Training saw all kinds of weather, so its noise is that of the RMS unrest from 1997 to 2008.
_TRAINING_UNREST = 1.45


@dataclass(frozen=True)
class ReducedOrder:
    """The model in `file`, or else the one that ships with rhocast. `jb2008_indices` is a folder of newer ones.

    `form` is `correction`, which adds modes of model error to the background, or `whole`, in which the modes stand for
    all of the density, with the prior and the noise of Gondelach and Linares (2020, eqs. 38 and 39). `error_scale`
    multiplies the sigmas of both, and `noise_scale` those of the noise alone. `bias_sigma` is that of a factor at
    450 km which lasts for months: an error that the models behind the training share, and that no difference between
    them shows.

    `structure_scale` multiplies the correction's variation with latitude and local time. Most of that in the shipped
    model is JB2008's simple diurnal shape, and no error of NRLMSISE-00.

    `tide_sigma` is the RMS at 450 km of five more modes: the harmonics of degree 2 in latitude and local time, which
    are the largest patterns that tell one orbit plane from another. They need arcs from more planes than that.
    Unless set, `structure_scale` is 0 with them and 0.35 without: a large fleet would drive the trained patterns to
    mimic whatever it sees, which spoils the field between its orbits.
    """

    form: str = "correction"
    file: str | None = None
    jb2008_indices: str | None = None
    error_scale: float = 1.0
    structure_scale: float | None = None
    bias_sigma: float = 0.25
    noise_scale: float = 1.0
    tide_sigma: float = 0.04

    unresolved_share: ClassVar[float] = 0.5  # of the cycle's local sigma: the modes hold the rest

    def __post_init__(self) -> None:
        check_choice("model.form", self.form, ["correction", "whole"])
        check_range("model.error_scale", self.error_scale, 0.01, 10)
        check_range("model.noise_scale", self.noise_scale, 0.01, 10)
        check_range("model.structure_scale", self.structure_scale or 0, 0, 10)
        check_range("model.bias_sigma", self.bias_sigma, 0, 1)
        check_range("model.tide_sigma", self.tide_sigma, 0, 1)

    def process(self, span: Span, planes: int = 1, background: Atmosphere | None = None) -> "ReducedProcess":
        """The `whole` form is its own background."""
        model, tides = load_model(self.file) if self.file else default_model(), planes > _TIDES
        basis, hourly, roots = _system(self, model, tides) if self.file else _shipped_system(self, tides)
        if self.form == "correction":
            unrest = span.unrest / _TRAINING_UNREST
            return ReducedProcess(background or Msis(span.weather), basis, span.start_utc, hourly, roots, unrest)
        base = free_run(
            model.whole,
            span.weather,
            span.start_utc,
            span.end_utc,
            known_until_utc=span.issued_utc,
            jb2008_indices=jb2008_indices_in(self.jb2008_indices) if self.jb2008_indices else None,
        )
        if model.whole.dynamics.input_set.startswith("jb2008") and span.issued_utc is not None:
            warn(
                "a whole model of JB2008 runs on that model's own indices. They are held from the issue on, "
                "whatever the scenario or the predictions, and their 81-day means look beyond it."
            )
        return ReducedProcess(base, basis, span.start_utc, hourly, roots, np.ones(span.slots))


_System = tuple[Basis, Array, tuple[Array, Array]]


def _system(order: ReducedOrder, model: ReducedModel, tides: bool) -> _System:
    """The modes, their hourly transition, and the roots of their prior and of their noise."""
    tide_sigma = order.tide_sigma * tides
    if order.form == "whole":
        dynamics, basis = model.whole.dynamics, model.whole.basis
        prior = np.diag([_FIRST_VARIANCE] + [_OTHER_VARIANCE] * (basis.rank - 1))
        noise = np.diag(np.diag(dynamics.noise))
    else:
        dynamics, usual = model.correction.dynamics, 0 if tide_sigma else _USUAL_STRUCTURE
        basis = _flattened(model.correction.basis, usual if order.structure_scale is None else order.structure_scale)
        prior, noise = dynamics.covariance, dynamics.noise
    hourly = dynamics.transition
    prior, noise = order.error_scale**2 * prior, (order.error_scale * order.noise_scale) ** 2 * noise
    biases = order.bias_sigma * np.column_stack(factor_shapes(basis.alt_km)) * [1, _TILT_OVER_BIAS]
    for shapes, memory_hours in (tide_sigma * _tides(basis), _TIDE_MEMORY_HOURS), (biases, _BIAS_MEMORY_HOURS):
        if not shapes.any():
            continue
        count, kept = shapes.shape[-1], np.exp(-1 / memory_hours)
        modes = np.broadcast_to(shapes / np.log(10), (*basis.shape, count))
        basis = replace(basis, modes=np.concatenate([modes, basis.modes], -1))
        hourly, prior, noise = (
            np.asarray(block_diag(share * np.eye(count), matrix))
            for share, matrix in [(kept, hourly), (1, prior), (1 - kept**2, noise)]
        )
    return basis, hourly, (_root(prior), _root(noise))


@lru_cache(maxsize=3)
def _shipped_system(order: ReducedOrder, tides: bool) -> _System:
    """A basis keeps its tables, which take longer to make than a day takes to assimilate."""
    return _system(order, default_model(), tides)


class ReducedProcess:
    """A slot's row holds the coefficients after each of its hours, and then the rest of the last hour's state."""

    def __init__(
        self,
        base: Atmosphere,
        basis: Basis,
        start_utc: np.datetime64,
        hourly: Array,
        roots: tuple[Array, Array],
        unrest: Array,
    ) -> None:
        self._base, self._basis, self._start_utc, self._unrest = base, basis, start_utc, unrest
        prior_root, noise_root = roots
        rank, states = basis.rank, len(hourly)
        earlier = (SLOT_HOURS - 1) * rank
        self.depth = np.repeat([0, 1, -1], [earlier, rank, states - rank])
        self.prior_root = np.hstack([np.zeros((len(prior_root), earlier)), prior_root])

        def row_from(hour: int) -> Array:
            """What the state at that hour of the slot adds to the row."""
            later = [(h >= hour) * np.linalg.matrix_power(hourly.T, max(h - hour, 0)) for h in range(1, SLOT_HOURS + 1)]
            return np.hstack([*(part[:, :rank] for part in later[:-1]), later[-1]])

        self._transition = np.vstack([np.zeros((earlier, len(self.depth))), row_from(0)])
        self._noise_root = np.vstack([noise_root @ row_from(hour) for hour in range(1, SLOT_HOURS + 1)])

    def step(self, slot: int, boost: float) -> tuple[Array, Array]:
        return self._transition, boost * self._unrest[slot] * self._noise_root

    def atmosphere(self, rows: Array, slot: int) -> Corrected:
        rank = self._basis.rank
        hours = rows[..., : SLOT_HOURS * rank].reshape(len(rows), -1, rank)[:, SLOT_HOURS - 1 :]
        return Corrected(self._base, self._basis, self._start_utc + slot * SLOT, hours)

    def kept(self, rows: Array, slot: int) -> list[Array]:
        hours = self.atmosphere(rows, slot).coefficients
        mean = hours.mean(axis=0, keepdims=True)
        anomalies, new = (hours - mean).swapaxes(0, 1), 1 if slot else 0
        squares = anomalies.mT @ anomalies
        links = correlation(squares[1:], anomalies[1:].mT @ anomalies[:-1], squares[:-1])
        return [mean[:, new:], squares[None, new:] / (len(rows) - 1), links[None]]

    def estimates(self, kept: Sequence[Sequence[Array]], span: Span) -> tuple[ReducedEstimate]:
        """Separate filters make one estimate: the mean of their states, with the mean of their covariances."""
        hours = SLOT_HOURS * span.slots
        mean, covariance, links = (np.mean(each, axis=0)[:, -hours - 1 :] for each in zip(*kept, strict=True))
        median = Corrected(self._base, self._basis, span.start_utc, mean)
        return (ReducedEstimate(median, covariance[0], links[0, -hours:]),)


def _tides(basis: Basis) -> Array:
    """[local time, lat, alt, mode]. Their squares add up to 1 at 450 km."""
    hour, lat = np.meshgrid(np.radians(15 * basis.local_time_h), np.radians(basis.lat_deg), indexing="ij")
    x, y, z = np.cos(lat) * np.cos(hour), np.cos(lat) * np.sin(hour), np.sin(lat)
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
