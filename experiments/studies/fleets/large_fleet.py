"""A day of a fleet too large to fly and retrieve: its arcs come straight from the truth, with errors of known kinds."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from ....models.arrays import Array, Indices, Mask, Times
from ....models.atmosphere import Atmosphere
from ....models.earth import GeodeticPoints, utc_to_tai
from ....models.earth.frames import to_itrf
from ....models.earth.time import duration, seconds
from ....observations import Observations, Status
from ....observations.operators import orbit_mean
from ....observations.operators.tracks import orbit_shapes, states_along
from ....observations.synthetic.constellation import Constellation, circular_state

_FLOWN_TOGETHER = 1000
_NOISE = 0.02  # of the fleet's median density, in one revolution
_CORRELATION = -0.4
_FAULTS = -1.0, 0.1, 3.0, 10.0, 100.0
_SAMPLES_A_REVOLUTION = 48


class Fleet(NamedTuple):
    """`faulty` marks the gross outliers among the `arcs`."""

    arcs: Observations
    faulty: Mask


def observed_fleet(
    constellation: Constellation,
    span_utc: Times,
    truth: Atmosphere,
    log_ballistic_error: Array,
    ballistic_sigma: float,
    outliers: float,
    rng: np.random.Generator,
) -> Fleet:
    """Arcs of one revolution. Neighbours share noise, and the share `outliers` of them are wrong by a factor."""
    arcs, satellite = _revolutions(constellation.gcrf_states(), span_utc, rng)
    density = orbit_mean(arcs).predict(truth)
    wrong = np.exp(log_ballistic_error)[satellite]
    angle = np.arcsin(2 * _CORRELATION) / 2
    shocks = rng.standard_normal(len(arcs) + 1)
    sigma = _NOISE * np.median(density)
    faulty = rng.random(len(arcs)) < outliers
    density += sigma * (np.cos(angle) * shocks[1:] + np.sin(angle) * shocks[:-1])
    density[faulty] *= rng.choice(_FAULTS, faulty.sum())
    arcs = replace(
        arcs,
        satellite=np.array(constellation.names, dtype=object)[satellite],
        density_kg_m3=density / wrong,
        sigma_kg_m3=sigma / wrong,
        ballistic_m2_kg=constellation.spacecraft.ballistic_m2_kg * wrong,
        ballistic_sigma=np.full(len(arcs), ballistic_sigma),
        correlation=np.full(len(arcs), _CORRELATION),
    )
    return Fleet(arcs, faulty)


def other_orbits(count: int, heights_km: tuple[float, float], span_utc: Times) -> GeodeticPoints:
    """Points round each revolution of circular orbits that are spread evenly over height, inclination and node."""
    lowest, highest = heights_km
    elements = qmc.scale(
        qmc.Halton(4, scramble=False).random(count + 1)[1:], [lowest, 30, 0, 0], [highest, 100, 360, 360]
    )
    states = np.array([circular_state(*each) for each in elements])
    arcs = _revolutions(states, span_utc, np.random.default_rng(0))[0]
    arc = np.repeat(np.arange(len(arcs)), _SAMPLES_A_REVOLUTION)
    share = np.tile((np.arange(_SAMPLES_A_REVOLUTION) + 0.5) / _SAMPLES_A_REVOLUTION - 0.5, len(arcs))
    offset_s = share * seconds(arcs.end_utc - arcs.start_utc)[arc]
    position_m = states_along(arcs.middle_state, arc, offset_s)[:, :3]
    return GeodeticPoints.from_itrf(arcs.middle_utc[arc] + duration(offset_s), position_m)


def revolution_means(values: Array) -> Array:
    """Of values along the last axis at the points of `other_orbits`."""
    return values.reshape(*values.shape[:-1], -1, _SAMPLES_A_REVOLUTION).mean(axis=-1)


def _revolutions(gcrf_states: Array, span_utc: Times, rng: np.random.Generator) -> tuple[Observations, Indices]:
    """Blank arcs with their tracks, under gravity alone, and the number of each one's satellite."""
    states = np.empty_like(gcrf_states)
    states[:, :3], states[:, 3:] = to_itrf("GCRF", utc_to_tai(span_utc[:1]), gcrf_states[:, :3], gcrf_states[:, 3:])
    period_s = np.rint(orbit_shapes(states)[2])
    span_s = seconds(span_utc[1] - span_utc[0])
    first_s = np.rint(rng.uniform(0, span_s % period_s))
    satellite, number = np.nonzero(np.arange(span_s // period_s.min()) < (span_s // period_s)[:, None])
    middle_s = first_s[satellite] + (number + 0.5) * period_s[satellite]
    start_utc, end_utc = (span_utc[0] + duration(middle_s + side * period_s[satellite]) for side in (-0.5, 0.5))
    arcs = Observations.blank("", start_utc, end_utc, Status.OK, "")
    for first in range(0, len(states), _FLOWN_TOGETHER):
        rows = (satellite >= first) & (satellite < first + _FLOWN_TOGETHER)
        arcs.middle_state[rows] = states_along(states, satellite[rows], middle_s[rows])
    return arcs, satellite
