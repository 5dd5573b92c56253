"""A constellation's true orbits through a true atmosphere."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ...models.arrays import Array, Times
from ...models.atmosphere import Atmosphere
from ...models.earth.frames import rotation_to_itrf, spin_rad_s
from ...models.earth.geodetic import GeodeticPoints
from ...models.earth.time import duration, iso, seconds, tai_to_utc, utc_to_tai
from ...models.errors import InputError, check_range
from ...models.orbit import Ephemeris, ForceModel
from ...models.orbit.propagation import propagate
from ...models.progress import Progress, silent
from ..densities import Observations
from .constellation import Constellation
from .rehearsal import mean_drag_m_s2, rehearse
from .upsets import Upset, disturbance_of

# The two weeks of Constant et al. (2025, sections 2.1 and 2.6), in UTC.
PERIODS = {
    "quiet": (np.datetime64("2023-04-01", "s"), np.datetime64("2023-04-08", "s")),
    "storm": (np.datetime64("2023-04-21", "s"), np.datetime64("2023-04-28", "s")),
}

INTERVAL_RANGE_S = 1, 300

_MAX_DAYS = 366
_MAX_STATES = 20_000_000  # 1.1 GB
_POINTS_A_CALL = 100_000


@dataclass(frozen=True)
class Flight:
    """`states` [satellite, epoch, 6] are in the ITRF, and `density_kg_m3` [satellite, epoch] is the truth there."""

    names: tuple[str, ...]
    tai: Times
    states: Array
    density_kg_m3: Array

    @staticmethod
    def through(truth: Atmosphere, names: Sequence[str], tai: Times, states: Array) -> "Flight":
        """Asks the truth in order of time, so that gridded files are read once."""
        density = np.empty(states.shape[:2])
        epochs = max(_POINTS_A_CALL // len(states), 1)
        for first in range(0, len(tai), epochs):
            part = slice(first, first + epochs)
            utc = np.tile(tai_to_utc(tai[part]), len(states))
            points = GeodeticPoints.from_itrf(utc, states[:, part, :3].reshape(-1, 3))
            density[:, part] = truth.density_kg_m3(points).reshape(len(states), -1)
        return Flight(tuple(names), tai, states, density)

    def ephemeris(self, index: int) -> Ephemeris:
        return Ephemeris(
            self.names[index], self.tai, self.states[index, :, :3].copy(), self.states[index, :, 3:].copy()
        )

    def true_means(self, arcs: Observations) -> Array:
        """Each arc's mean density, weighted by speed cubed; NaN for another satellite's, or one beyond the flight."""
        means = np.full(len(arcs), np.nan)
        time_s = seconds(self.tai - self.tai[0])
        ends_s = seconds(utc_to_tai(np.array([arcs.start_utc, arcs.end_utc])) - self.tai[0])
        for name in set(arcs.satellite) & set(self.names):
            index = self.names.index(name)
            rows = (arcs.satellite == name) & (ends_s[1] > ends_s[0])
            weight = np.linalg.norm(self.states[index, :, 3:], axis=1) ** 3
            sums = cumulative_trapezoid([weight * self.density_kg_m3[index], weight], time_s, initial=0)
            mass, total = (np.diff(np.interp(ends_s[:, rows], time_s, y, np.nan, np.nan), axis=0)[0] for y in sums)
            means[rows] = mass / total
        return means


def check_flight(
    constellation: Constellation,
    start_utc: np.datetime64 | str,
    end_utc: np.datetime64 | str,
    truth: Atmosphere,
    *,
    interval_s: float = 30,
    upsets: Sequence[Upset] = (),
) -> Times:
    """The TAI epochs of a flight, after refusing what `fly` could not finish."""
    span_utc = np.array([start_utc, end_utc], dtype="datetime64[ns]")
    span_tai = utc_to_tai(span_utc)
    count = len(constellation.names)
    span_s = float(seconds(span_tai[1] - span_tai[0]))
    check_range("interval_s", interval_s, *INTERVAL_RANGE_S)
    if not interval_s <= span_s <= _MAX_DAYS * 86_400 + 1:
        raise InputError(
            f"the flight would run from {iso(span_utc[0])} to {iso(span_utc[1])}. "
            f"Give an end from {interval_s:g} s to {_MAX_DAYS} days after the start."
        )
    if count * (epochs := int(span_s / interval_s) + 1) > _MAX_STATES:
        raise InputError(
            f"{count:,} satellites at {epochs:,} epochs are more than the limit of {_MAX_STATES:,} states. "
            "Fly fewer satellites, for a shorter time, or with a longer interval_s."
        )
    tai = span_tai[0] + duration(interval_s * np.arange(epochs))
    for upset in upsets:
        check_range("upsets.satellite", upset.satellite, 0, count - 1)
        check_range("upsets.start_hours", upset.start_hours, 0, interval_s * (epochs - 1) / 3600)
    if len({(upset.satellite, upset.kind) for upset in upsets}) < len(upsets):
        raise InputError("a satellite has two upsets of one kind, and each lasts to the end. Keep one of them.")
    rehearse(constellation, tai[[0, -1]], truth)
    return tai


def fly(
    constellation: Constellation,
    start_utc: np.datetime64 | str,
    end_utc: np.datetime64 | str,
    truth: Atmosphere,
    *,
    interval_s: float = 30,
    forces: ForceModel | None = None,
    upsets: Sequence[Upset] = (),
    progress: Progress = silent,
) -> Flight:
    """From the constellation's elements at `start_utc`, by default under every force that retrieval removes."""
    tai = check_flight(constellation, start_utc, end_utc, truth, interval_s=interval_s, upsets=upsets)
    names = constellation.names
    craft = constellation.spacecraft
    state = constellation.gcrf_states()
    onsets = {upset: min(tai[0] + duration(3600 * upset.start_hours), tai[-1]) for upset in upsets}
    states = np.empty((len(names), len(tai), 6))
    begun = {}
    # A leg ends where an upset starts, so that no step of the integrator straddles it.
    for first, last in itertools.pairwise(np.unique([tai[0], *onsets.values(), tai[-1]])):
        for upset in (upset for upset, onset in onsets.items() if onset == first):
            begun[upset] = mean_drag_m_s2(state[upset.satellite], first, craft.ballistic_m2_kg, truth, tai[[0, -1]])
        within = (tai >= first) & (tai <= last)
        extra = disturbance_of(begun, float(seconds(first - tai[0])) / 3600) if begun else None
        epochs = np.r_[first, tai[within], last]
        fleet = [craft] * len(names)
        leg = propagate(state, fleet, epochs, forces or ForceModel(), truth, progress, disturbance=extra)
        states[:, within], state = leg[:, 1:-1], inertial_states("GCRF", epochs[-1:], leg[:, -1])
    return Flight.through(truth, names, tai, states)


def inertial_states(frame: str, tai: Times, itrf_states: Array) -> Array:
    """Of states at the one instant `tai`."""
    (rotation,) = rotation_to_itrf(frame, tai)
    position_m = itrf_states[:, :3]
    return np.hstack([position_m @ rotation, (itrf_states[:, 3:] + np.cross(spin_rad_s(tai), position_m)) @ rotation])
