"""The air that an orbit meets, revolution by revolution, and what its drag does to the orbit."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from ...models.arrays import Array, Times
from ...models.earth import GeodeticPoints, egm2008, tai_to_utc
from ...models.earth.frames import ROTATION_RATE_RAD_S
from ...models.earth.time import HOUR, SECOND, duration
from ...models.orbit.propagation import REENTRY_KM
from ...models.weather.table import SLOT
from ...observations.operators.tracks import orbit_shapes
from ..field.density import HEIGHT_RANGE_KM, DensityField

# Earth-fixed states [n, 6], at so many seconds after an epoch.
Track = Callable[[Array], Array]

_NODES = 12  # round a circular orbit
_PERIGEE_NODES = 6.5  # more, for each radian in the reciprocal of the width of the peak of drag at perigee
_LEAST_SCALE_HEIGHT_M = 25e3
_SIGMA_QUANTILES = np.array([1, 3, 5]) / 6  # of one revolution's drag


class SpannedAtmosphere(Protocol):
    """An atmosphere that lasts from `start_utc` to `end_utc`, as a field does."""

    @property
    def start_utc(self) -> np.datetime64: ...

    @property
    def end_utc(self) -> np.datetime64: ...

    def density_kg_m3(self, points: GeodeticPoints) -> Array: ...


@dataclass(frozen=True)
class Revolutions:
    """Means between `edges_s`. `fall_m_s` is the rate at which the semi-major axis falls for each m²/kg of Cd·A/m."""

    edges_s: Array
    density_kg_m3: Array
    fall_m_s: Array

    def followed_by(self, later: "Revolutions") -> "Revolutions":
        return Revolutions(
            np.r_[self.edges_s, later.edges_s[1:]],
            np.r_[self.density_kg_m3, later.density_kg_m3],
            np.r_[self.fall_m_s, later.fall_m_s],
        )


@dataclass(frozen=True)
class Orbit:
    """The size and shape of an orbit at its epoch, from which all seconds count."""

    epoch_tai: np.datetime64
    axis_m: float
    eccentricity: float

    @classmethod
    def of(cls, epoch_tai: np.datetime64, track: Track) -> Self:
        """Osculating elements swing by kilometres, so they are averaged round the first revolution."""
        period_s = orbit_shapes(track(np.zeros(1)))[2]
        axis_m, eccentricity, _ = orbit_shapes(track(period_s * np.arange(_NODES) / _NODES))
        return cls(epoch_tai, float(axis_m.mean()), float(eccentricity.mean()))

    @property
    def motion_rad_s(self) -> float:
        return float(np.sqrt(egm2008().gm_m3_s2 / self.axis_m**3))

    @property
    def period_s(self) -> float:
        return 2 * np.pi / self.motion_rad_s

    def utc(self, elapsed_s: Array) -> Times:
        return tai_to_utc(self.epoch_tai + duration(elapsed_s))

    def edges_s(self, first_s: float, last_s: float) -> Array:
        """Whole revolutions from the epoch that reach back to `first_s`, and on until `last_s` cuts one short."""
        turns = np.arange(np.floor(first_s / self.period_s), np.ceil(last_s / self.period_s) + 1)
        return np.minimum(turns * self.period_s, last_s)

    def revolutions(self, track: Track, edges_s: Array, field: SpannedAtmosphere) -> Revolutions:
        """A part of a revolution gets the means of the whole one that ends with it."""
        starts_s = np.maximum(edges_s[1:] - self.period_s, min(edges_s[0], 0))
        lengths_s = edges_s[1:] - starts_s
        _, density, fall = self._nodes(track, starts_s, lengths_s, field)
        return Revolutions(edges_s, density.mean(axis=1), fall.mean(axis=1))

    def relative_sigma(self, track: Track, utc: Times, field: DensityField) -> Array:
        """Of the field at those times, at the heights, latitudes and local times of the first revolution's drag."""
        points, _, fall = self._nodes(track, np.zeros(1), np.array([self.period_s]), field)
        typical = points[np.searchsorted(fall.cumsum(), _SIGMA_QUANTILES * fall.sum())]
        # A field is dear to sample. Its sigma changes fastest just after the observations end.
        observed_utc = field.span.observed_until_utc - SECOND
        slots = (utc - observed_utc) / SLOT
        steps = np.union1d(2 * np.arange(np.floor(slots.min() / 2), np.ceil(slots.max() / 2) + 1), [1])
        grid_utc = np.clip(observed_utc + steps.astype(int) * SLOT, field.start_utc, field.end_utc - SECOND)
        repeated = typical[np.tile(np.arange(len(typical)), len(grid_utc))]
        moved_utc = grid_utc.repeat(len(typical))
        lon_deg = (repeated.lon_deg - 15 * ((moved_utc - repeated.utc) / HOUR) + 180) % 360 - 180
        sampled = field.sample(replace(repeated, utc=moved_utc, lon_deg=lon_deg))
        sigma = (sampled.sigma_kg_m3 / sampled.density_kg_m3).reshape(len(grid_utc), -1).mean(axis=1)
        return np.interp(slots, steps, sigma)

    def responses(self, revolutions: Revolutions, elapsed_s: Array) -> Array:
        """[time, 2, cause]: the rise of the semi-major axis and the lead along the track, both in metres.

        The causes are those two at the epoch, and then each revolution's Cd·A/m.
        """
        time_s = elapsed_s[:, None]
        within_s = np.clip(time_s, revolutions.edges_s[:-1], revolutions.edges_s[1:])
        nearest_s = np.clip(0, revolutions.edges_s[:-1], revolutions.edges_s[1:])
        rise = -revolutions.fall_m_s * (within_s - nearest_s)
        rise_integral = rise * (time_s - (within_s + nearest_s) / 2)
        one = np.ones_like(time_s)
        drift = -1.5 * self.motion_rad_s
        return np.stack([np.hstack([one, 0 * one, rise]), np.hstack([drift * time_s, one, drift * rise_integral])], 1)

    def _nodes(
        self, track: Track, starts_s: Array, lengths_s: Array, field: SpannedAtmosphere
    ) -> tuple[GeodeticPoints, Array, Array]:
        """Evenly spaced points, and the density and the fall [span, node] there."""
        peak = np.sqrt(self.axis_m * self.eccentricity / _LEAST_SCALE_HEIGHT_M) / (1 - self.eccentricity)
        nodes = int(np.hypot(_NODES, _PERIGEE_NODES * peak))
        elapsed_s = (starts_s[:, None] + lengths_s[:, None] * (np.arange(nodes) + 0.5) / nodes).ravel()
        states = track(elapsed_s)
        position, velocity = states[:, :3], states[:, 3:]
        points = GeodeticPoints.from_itrf(np.clip(self.utc(elapsed_s), field.start_utc, field.end_utc), position)
        in_air = points.alt_km < HEIGHT_RANGE_KM[1]
        points = replace(points, alt_km=np.clip(points.alt_km, REENTRY_KM, HEIGHT_RANGE_KM[1]))
        density = field.density_kg_m3(points) * in_air
        inertial = velocity + np.cross([0, 0, ROTATION_RATE_RAD_S], position)
        power = density * np.linalg.norm(velocity, axis=1) * np.vecdot(velocity, inertial)
        fall = self.axis_m**2 / egm2008().gm_m3_s2 * power
        return points, density.reshape(-1, nodes), fall.reshape(-1, nodes)
