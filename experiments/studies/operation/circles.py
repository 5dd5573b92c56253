"""Arc densities for any span of time, with no flight and no retrieval."""

from dataclasses import replace

import numpy as np

from ....models.arrays import Array, Indices, Times
from ....models.atmosphere import Atmosphere
from ....models.earth import egm2008
from ....models.earth.frames import ROTATION_RATE_RAD_S
from ....models.earth.geodetic import EQUATORIAL_RADIUS_M
from ....models.earth.time import DAY, duration, seconds
from ....observations import Observations, Status
from ....observations.operators import orbit_mean
from ....observations.synthetic.constellation import circular_state

ARC_SIGMA, BALLISTIC_SIGMA, SEASONAL = 0.02, 0.05, 0.02

_J2 = 1.0826e-3


class CircularFleet:
    """Random orbits from 400 to 600 km, whose planes turn as oblateness turns them. Every given Cd·A/m is 1."""

    def __init__(self, count: int, start_utc: np.datetime64, truth: Atmosphere, rng: np.random.Generator) -> None:
        self._start_utc = start_utc
        self.truth = truth
        self._rng = rng
        self.names = np.array([f"s{number:04}" for number in range(count)], dtype=object)
        self._height_km, self._inclination_deg, self._node_deg, self._phase, self._season = rng.uniform(
            [400, 40, 0, 0, 0], [600, 100, 360, 1, 1], (count, 5)
        ).T
        self._bias = BALLISTIC_SIGMA * rng.standard_normal(count)
        radius_m = EQUATORIAL_RADIUS_M + 1000 * self._height_km
        self._period_s = 2 * np.pi * np.sqrt(radius_m**3 / egm2008().gm_m3_s2)
        oblateness = _J2 * (EQUATORIAL_RADIUS_M / radius_m) ** 2 * np.cos(np.radians(self._inclination_deg))
        self._node_deg_s = -540 * oblateness / self._period_s - np.degrees(ROTATION_RATE_RAD_S)

    def log_ballistic(self, satellite: Indices, utc: Times) -> Array:
        """Of the true coefficient over the given one."""
        years = (utc - self._start_utc) / (365 * DAY)
        return self._bias[satellite] + SEASONAL * np.sin(2 * np.pi * (years + self._season[satellite]))

    def arcs(self, members: Indices, after_utc: np.datetime64, until_utc: np.datetime64) -> Observations:
        """The revolutions that end between the two, without densities."""
        parts = []
        limits_s = seconds(np.array([after_utc, until_utc]) - self._start_utc)
        for k in members.tolist():
            first, last = np.floor(limits_s / self._period_s[k] - self._phase[k])
            edges_s = (np.arange(first, last + 1) + self._phase[k]) * self._period_s[k]
            edges = self._start_utc + duration(edges_s)
            parts.append(rows := Observations.blank(str(self.names[k]), edges[:-1], edges[1:], Status.OK, ""))
            nodes_deg = self._node_deg[k] + self._node_deg_s[k] * (edges_s[:-1] + self._period_s[k] / 2)
            orbit = self._height_km[k], self._inclination_deg[k]
            rows.middle_state[:] = [circular_state(*orbit, node_deg, 180) for node_deg in nodes_deg]
            rows.middle_state[:, 3:] -= np.cross([0, 0, ROTATION_RATE_RAD_S], rows.middle_state[:, :3])
        return Observations.concatenate(parts)

    def observed(self, members: Indices, after_utc: np.datetime64, until_utc: np.datetime64) -> Observations:
        arcs = self.arcs(members, after_utc, until_utc)
        log_ballistic = self.log_ballistic(np.searchsorted(self.names, arcs.satellite), arcs.middle_utc)
        drag = orbit_mean(arcs).predict(self.truth) * np.exp(log_ballistic)
        ones = np.ones(len(arcs))
        return replace(
            arcs,
            density_kg_m3=drag * (1 + ARC_SIGMA * self._rng.standard_normal(len(arcs))),
            sigma_kg_m3=ARC_SIGMA * drag,
            ballistic_m2_kg=ones,
            ballistic_sigma=BALLISTIC_SIGMA * ones,
        )
