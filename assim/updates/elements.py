"""Hourly orbital elements, with each object's orbit in the state (Gondelach and Linares 2020, eqs. 33 to 39)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array

from ...models.arrays import Array, Indices, Mask
from ...models.atmosphere import Atmosphere, Msis
from ...models.earth.time import HOUR, SECOND, elapsed_s
from ...models.orbit.batch import propagate_members
from ...models.orbit.elements import from_equinoctial, to_equinoctial
from ...models.orbit.forces import ForceModel
from ...models.weather.table import SLOT, SLOT_HOURS
from ...observations.operators import orbit_mean
from ...observations.tles.elements import ElementSeries
from ..settings import SettledCycle
from ..states.joint import Joint
from ..states.window import Window
from ..timeline import Span
from .interface import Verdicts

_LONGITUDE, _BALLISTIC, _LOCAL, _WIDTH = 5, 6, 7, 8
_ELEMENT_NOISE = np.sqrt([1.5e-2, 2e-14, 2e-14, 1e-14, 1e-14, 1e-12])  # eq. 37, an hour, with p in metres
_BALLISTIC_NOISE_M2_KG = 1e-8
_FITTED_SIGMA = 0.25
_LOST = 4.0  # times the outlier threshold
# Cr·A/m is taken to be off by 40% for a day at a time. This is what that does to f and g in an hour, for 1 m²/kg.
_RADIATION_NOISE = 0.4 * np.sqrt(24) * 3.3e-6
_LOCAL_OVER_PRIOR = 0.25  # the less is known of a coefficient, the more it varies with attitude


class ElementUpdate:
    """An object's states are its six elements, its log ballistic coefficient, and the model's error along its orbit.

    `first_rows` says where each series' arcs begin among the run's observations. An object's orbit starts from its
    measurement at the start of each coast, and again if the filter loses it.
    """

    reach = 0

    def __init__(
        self, series: Sequence[ElementSeries], first_rows: Indices, forces: ForceModel, span: Span, cycle: SettledCycle
    ) -> None:
        self._series = series
        self._forces = forces
        self._span = span
        self._cycle = cycle
        self.satellites = np.array([each.arcs.satellite[0] for each in series], dtype=object)
        self.exact_states = self.noise_terms = _WIDTH * len(series)
        self.members: Array = np.zeros((1, self.exact_states))
        self._ballistic_m2_kg = np.array([each.arcs.ballistic_m2_kg[0] for each in series])
        self._radiation_m2_kg = np.array([each.radiation_m2_kg for each in series])
        sigma = [_FITTED_SIGMA if each.fitted else each.arcs.ballistic_sigma[0] for each in series]
        self._prior_sigma = np.array(sigma) * cycle.estimate_ballistic

        adaptive = cycle.element_noise == "adaptive"
        self._local_sigma = np.maximum(cycle.local_sigma, adaptive * _LOCAL_OVER_PRIOR * self._prior_sigma)
        self._noise = np.zeros((len(series), _LOCAL))
        self._noise[:, :_BALLISTIC] = _ELEMENT_NOISE
        self._noise[:, 1:3] += adaptive * _RADIATION_NOISE * self._radiation_m2_kg[:, None]
        self._noise[:, _BALLISTIC] = cycle.estimate_ballistic * _BALLISTIC_NOISE_M2_KG / self._ballistic_m2_kg

        shape = SLOT_HOURS * span.observed_slots + 1, len(series)
        self._coast, self._row = np.full((2, *shape), -1)
        self._observed, self._sigma, self.innovation_sigmas = np.full((3, *shape, 6), np.nan)
        for index, (each, first_row) in enumerate(zip(series, first_rows, strict=True)):
            sound = np.isfinite(each.elements).all(axis=1)
            at = (each.utc[sound] - span.start_utc) // HOUR, index
            self._coast[at], self._row[at] = each.coast[sound], first_row + each.arc[sound]
            self._observed[at], self._sigma[at] = (
                each.elements[sound],
                np.hypot(each.sigma, adaptive * each.mismatch)[sound],
            )
        self._used = np.zeros(shape, dtype=bool)
        self._flying, self._seen = np.zeros((2, len(series)), dtype=bool)

    @property
    def part(self) -> "ElementUpdate":
        return self

    def assimilate(self, slot: int, joint: Joint, window: Window) -> Array:
        hours = slice(SLOT_HOURS * slot + (slot > 0), SLOT_HOURS * (slot + 1) + 1)
        for hour in range(hours.start, hours.stop):
            self._flying &= self._coast[hour] == self._coast[hour - 1]
            state = self._state().copy()
            noise = np.zeros((len(self._series), _WIDTH))
            self._fly(state, noise, hour, window)
            starting = (self._coast[hour] >= 0) & ~self._flying
            self._start(state, noise, hour, starting, window)
            self.members = state.reshape(len(state), -1)
            if noise.any():
                joint.perturb(self, np.diag(noise.ravel())[noise.ravel() > 0])
            if self._flying.any():
                self._update(hour, joint)
            self._flying |= starting
        innovations = self.innovation_sigmas[hours]
        return innovations[np.isfinite(innovations)]

    def coefficients(self, joint: Joint) -> tuple[Array, Array]:
        logs = self._state()[..., _BALLISTIC]
        return logs.mean(axis=0), np.where(self._seen, np.sqrt(joint.variance(logs)), self._prior_sigma)

    def verdicts(self) -> Verdicts:
        """A set's innovation is the RMS over its hours and elements. It counts as used if most of its hours were."""
        compared = np.isfinite(self.innovation_sigmas[..., 0])
        rows, row, hours = np.unique(self._row[compared], return_inverse=True, return_counts=True)
        squares = (self.innovation_sigmas[compared] ** 2).mean(axis=1)
        used = np.bincount(row, self._used[compared]) >= hours / 2
        return Verdicts(rows, used, np.sqrt(np.bincount(row, squares) / hours), departed=np.zeros_like(used))

    def compared(self) -> Array:
        """The innovations [measurement, 6], in sigmas."""
        return self.innovation_sigmas[np.isfinite(self.innovation_sigmas[..., 0])]

    def _state(self) -> Array:
        return self.members.reshape(len(self.members), -1, _WIDTH)

    def _fly(self, state: Array, noise: Array, hour: int, window: Window) -> None:
        kept = np.exp(-1 / self._cycle.local_memory_hours)
        state[..., _LOCAL] *= kept
        noise[self._seen, _LOCAL] = np.sqrt(1 - kept**2) * self._local_sigma[self._seen]
        objects = np.flatnonzero(self._flying)
        if not len(objects):
            return
        before = state[:, objects].swapaxes(0, 1)
        start_utc = self._span.start_utc + (hour - 1) * HOUR
        after = propagate_members(
            from_equinoctial(before),
            self._ballistic_m2_kg[objects, None] * np.exp(before[..., _BALLISTIC] + before[..., _LOCAL]),
            self._radiation_m2_kg[objects],
            start_utc,
            elapsed_s(start_utc, start_utc + HOUR),
            self._forces,
            window.atmosphere(),
            Msis(self._span.weather),
        )
        self._flying[objects] = aloft = np.isfinite(after[:, 0, 0])
        objects = objects[aloft]
        elements = to_equinoctial(after[aloft])
        elements[..., _LONGITUDE] = _near(elements[..., _LONGITUDE], self._observed[hour, objects, None, _LONGITUDE])
        state[:, objects, :_BALLISTIC] = elements.swapaxes(0, 1)
        noise[objects, :_LOCAL] = self._noise[objects]

    def _start(self, state: Array, noise: Array, hour: int, starting: Mask, window: Window) -> None:
        state[:, starting, :_BALLISTIC] = self._observed[hour, starting]
        noise[starting, :_BALLISTIC] = self._sigma[hour, starting]
        for index in np.flatnonzero(starting & ~self._seen).tolist():
            noise[index, _BALLISTIC:] = self._prior_sigma[index], self._local_sigma[index]
            if self._series[index].fitted and self._cycle.estimate_ballistic:
                state[:, index, _BALLISTIC] = -self._log_drag_ratio(self._series[index], window.atmosphere())
        self._seen |= starting

    def _log_drag_ratio(self, series: ElementSeries, members: Atmosphere) -> Array:
        """Each member's drag over the background's. Only its product with a fitted coefficient is known."""
        operator = orbit_mean(series.arcs[series.arc[:1]])
        start_utc = self._span.start_utc + self._span.slot(series.utc[:1] - SECOND) * SLOT
        utc = np.clip(operator.points.utc, start_utc, start_utc + SLOT - SECOND)
        # The same local times, within the newest slot.
        lon_deg = operator.points.lon_deg + 15 * ((operator.points.utc - utc) / HOUR)
        operator = replace(operator, points=replace(operator.points, utc=utc, lon_deg=lon_deg))
        return np.log(operator.predict(members) / operator.predict(Msis(self._span.weather)))[:, 0]

    def _update(self, hour: int, joint: Joint) -> None:
        """A measurement beyond the outlier threshold is weighted down to lie on it. Far beyond, the orbit is lost."""
        objects = np.flatnonzero(self._flying)
        predicted = self._state()[:, objects, :_BALLISTIC]
        observed = self._observed[hour, objects]
        misfit = observed - predicted.mean(axis=0)
        variance = self._sigma[hour, objects] ** 2
        spread = joint.variance(predicted.reshape(len(predicted), -1)).reshape(-1, 6)
        self.innovation_sigmas[hour, objects] = innovation = misfit / np.sqrt(spread + variance)
        limit = joint.filter.outlier_sigma
        worst = np.abs(innovation).max(axis=1)
        self._used[hour, objects], self._flying[objects] = worst <= limit, worst <= _LOST * limit
        if (kept := self._flying[objects]).any():
            weight = np.maximum(variance, (misfit / limit) ** 2 - spread)[kept].ravel() ** -0.5
            whitening = csr_array(diags_array(weight))
            joint.analyse(predicted[:, kept].reshape(len(predicted), -1), observed[kept].ravel(), whitening)


def _near(angle: Array, reference: Array) -> Array:
    return reference + (angle - reference + np.pi) % (2 * np.pi) - np.pi
