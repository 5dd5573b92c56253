"""A prediction from element sets: the newest set without its drag, moved by the drag of the field.

That keeps SGP4's own theory, to which the elements were fitted, and needs no integrator.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.special import i0e, i1e

from ...models.arrays import Array
from ...models.earth import utc_to_tai
from ...models.earth.frames import to_itrf
from ...models.earth.geodetic import EQUATORIAL_RADIUS_M
from ...models.earth.time import duration, seconds
from ...models.orbit import Spacecraft
from ...observations.tles import ElementSets
from ..field.density import DensityField
from .drag import OFFSETS, USUAL_BALLISTIC_M2_KG, Belief, DragModel, Evidence, Prior
from .request import Request
from .results import DAY_S, Fit, Outcome, Prediction, Unpredicted
from .revolutions import Orbit, Revolutions

_HIGHEST_PERIGEE_KM = 2000.0
_DEEP_SPACE_S = 225 * 60.0
_REENTRY_M = 120e3  # of the perigee, from which an orbit lasts for less than a revolution
_SCALE_HEIGHT_M = 50e3
_MOST_FALL_M = 1000.0  # before the air is looked up again at the new height
_REISSUE_S = 900.0
_MOST_SETS = 24
_BSTAR_SIGMA = 0.5
_LEAST_BALLISTIC_M2_KG = 5e-4  # half that of a solid metal sphere
_HELD_BALLISTIC_M2_KG = 2e-3  # an object that shows no decay, where even this much would, is holding its height
_BURN_SIGMAS = 5.0
_WORST_SET = 3.0  # times the error of a usual one: the sets of faint debris have long tails, which are no burns
_WANDER_RATIO = 1.7  # to that of precise orbits: sets smear a change of drag over days, and many objects tumble

# The errors of a set. It is a fit to days of tracking, so it also misses a little of the drag, as its neighbours do.
_AXIS_NOISE_M = 0.5
_ALONG_NOISE_M = 100.0
_MISSED_DRAG_S = 0.01 * DAY_S
_MISSED_DRIFT_S = 0.1 * DAY_S
_NOISE_MEMORY_S = 0.5 * DAY_S
_NOISE_SCALES = np.array([0.5, 1.0, 2.0, 4.0])
_OFFSET_SIGMA_M = np.array([1e3, 1e5])
_SCATTER_M = 200.0  # SGP4 lacks the short waves of the gravity field
_SCATTER_GROWTH_M_S = 30.0 / DAY_S


@dataclass(frozen=True)
class ShiftedSet:
    """One set with no drag, whose orbit is `rise_m` larger and `lead_m` ahead at the times `edges_s`."""

    free: ElementSets
    orbit: Orbit
    edges_s: Array
    rise_m: Array
    lead_m: Array | None = None

    def __call__(self, elapsed_s: Array) -> Array:
        orbit = self.orbit
        lead_s = 0.0
        if self.lead_m is not None:
            lead = CubicHermiteSpline(self.edges_s, self.lead_m, -1.5 * orbit.motion_rad_s * self.rise_m)
            lead_s = lead(elapsed_s) / (orbit.motion_rad_s * orbit.axis_m)
        states = _teme_states(self.free, orbit, elapsed_s + lead_s)
        position, velocity = states[:, :3], states[:, 3:]
        radius_m = np.linalg.norm(position, axis=1)
        rise_m = np.interp(elapsed_s, self.edges_s, self.rise_m)
        # Drag at the perigee lowers the apogee: the eccentricity changes by that share of the axis's change.
        new_radius_m = radius_m + rise_m * (1 - _rounding(orbit) * _cosine_of_anomaly(radius_m, orbit))
        squared_speed = (2 / new_radius_m - 1 / (orbit.axis_m + rise_m)) / (2 / radius_m - 1 / orbit.axis_m)
        position = position * (new_radius_m / radius_m)[:, None]
        velocity = velocity * np.sqrt(squared_speed)[:, None]
        return np.hstack(to_itrf("TEME", orbit.epoch_tai + duration(elapsed_s), position, velocity))  # pyright: ignore


def from_elements(sets: ElementSets, known: Spacecraft | None, request: Request) -> Prediction | Unpredicted:
    name = sets.satellite
    epoch_tai = utc_to_tai(sets.epoch_utc[-1:])[0]
    if not request.covers(epoch_tai):
        return Unpredicted(name, Outcome.OUTSIDE_RUN)
    first_s, last_s = request.limits_s(epoch_tai)
    sets, ages_s = _newest_first(sets, epoch_tai, first_s)
    if fault := _fault(sets[:1]):
        return Unpredicted(name, fault)

    orbit = Orbit(epoch_tai, float(sets.semi_major_axis_m[0]), float(sets.eccentricity[0]))
    rise_m = sets.semi_major_axis_m - orbit.axis_m
    track = ShiftedSet(replace(sets[:1], bstar=np.zeros(1)), orbit, -ages_s[::-1], rise_m[::-1])
    edges_s = orbit.edges_s(min(-ages_s[-1], max(first_s, -DAY_S)), last_s)
    past = orbit.revolutions(track, edges_s[edges_s <= 0], request.field)
    model = DragModel.along(orbit, track, edges_s, request.field)
    last_day = past.edges_s[1:] > -DAY_S
    fall_m_s = float(past.fall_m_s[last_day].mean())

    prior = _prior(sets[:1], known, orbit, fall_m_s)
    guess_m2_kg = max(prior.ballistic_m2_kg, _typical_fall_m_s(rise_m, ages_s) / fall_m_s, _LEAST_BALLISTIC_M2_KG)
    values = np.column_stack([rise_m, _leads_m(sets, track.free, orbit, ages_s)])
    evidence = _evidence(orbit, past, ages_s, values, guess_m2_kg * fall_m_s)
    belief, status = _fitted(model, evidence, prior, guess_m2_kg)

    ballistic = belief.ballistic_m2_kg[model.past :]
    ahead = _descent(track, edges_s[model.past :], belief.mean[0], ballistic, fall_m_s, request.field)
    if not len(ahead.fall_m_s):
        return Unpredicted(name, Outcome.REENTERS)
    causes = np.r_[belief.mean[:OFFSETS], ballistic[: len(ahead.fall_m_s)]]
    track = ShiftedSet(track.free, orbit, ahead.edges_s, *(orbit.responses(ahead, ahead.edges_s) @ causes).T)
    fit = Fit(orbit, model, belief, float(past.density_kg_m3[last_day].mean()), _SCATTER_M, _SCATTER_GROWTH_M_S)
    return Prediction.of(name, request.outcome(status, last_s, ahead.edges_s[-1]), fit, track, ahead)


def _newest_first(sets: ElementSets, epoch_tai: np.datetime64, first_s: float) -> tuple[ElementSets, Array]:
    """Those of the fitted span, without the ones that were issued again, and the age of each."""
    ages_s = seconds(epoch_tai - utc_to_tai(sets.epoch_utc))
    rows = np.flatnonzero((ages_s <= -first_s) & (-np.diff(ages_s, append=-np.inf) >= _REISSUE_S))[::-1]
    rows = rows[np.unique(np.linspace(0, len(rows) - 1, _MOST_SETS).round().astype(int))]
    return sets[rows], ages_s[rows]


def _fault(newest: ElementSets) -> Outcome | None:
    if newest.perigee_km[0] > _HIGHEST_PERIGEE_KM or newest.period_s[0] >= _DEEP_SPACE_S:
        return Outcome.NOT_LEO
    if 1000 * newest.perigee_km[0] < _REENTRY_M:
        return Outcome.REENTERS
    if np.isnan(newest.teme_states(np.zeros(1, dtype=int), newest.epoch_utc)).any():
        return Outcome.BAD_ORBIT
    return None


def _prior(newest: ElementSets, known: Spacecraft | None, orbit: Orbit, fall_m_s: float) -> Prior:
    """The spacecraft's Cd·A/m, or else the one with which the field gives the decay that the set's B* stands for."""
    if known:
        return Prior(known.ballistic_m2_kg, known.ballistic_sigma)
    elapsed_s = np.array([orbit.period_s])
    free = replace(newest, bstar=np.zeros(1))
    lead_m = _lead_m(_teme_states(newest, orbit, elapsed_s), free, orbit, elapsed_s)[0]
    ballistic_m2_kg = lead_m / (0.75 * orbit.motion_rad_s * orbit.period_s**2 * fall_m_s)
    if ballistic_m2_kg > _LEAST_BALLISTIC_M2_KG:
        return Prior(float(ballistic_m2_kg), _BSTAR_SIGMA)
    return Prior(USUAL_BALLISTIC_M2_KG, 1.0)


def _typical_fall_m_s(rise_m: Array, ages_s: Array) -> float:
    """The median from set to set, which a burn leaves alone."""
    return float(np.median(np.diff(rise_m) / np.diff(ages_s))) if len(ages_s) > 3 else 0.0


def _leads_m(sets: ElementSets, free: ElementSets, orbit: Orbit, ages_s: Array) -> Array:
    """How far each set, at its own epoch, is ahead of the newest one run back with no drag."""
    return _lead_m(sets.teme_states(np.arange(len(sets)), sets.epoch_utc), free, orbit, -ages_s)


def _lead_m(teme_state: Array, free: ElementSets, orbit: Orbit, elapsed_s: Array) -> Array:
    """By Newton's method for the time at which the free set passes each place. NaN stays NaN."""
    known = np.isfinite(teme_state).all(axis=1)
    place = np.nan_to_num(teme_state[:, :3])
    lead_s = np.zeros(len(elapsed_s))
    for _ in range(3):
        states = _teme_states(free, orbit, elapsed_s + lead_s)
        position = states[:, :3]
        momentum = np.cross(position, states[:, 3:])
        size = np.linalg.norm(momentum, axis=1)
        angle = np.arctan2(np.vecdot(np.cross(position, place), momentum) / size, np.vecdot(position, place))
        lead_s += np.nan_to_num(angle * np.vecdot(position, position) / size)
    return np.where(known, lead_s, np.nan) * orbit.motion_rad_s * orbit.axis_m


def _evidence(orbit: Orbit, past: Revolutions, ages_s: Array, values: Array, fall_m_s: float) -> Evidence:
    """Two rows a set: its semi-major axis and its lead."""
    sound = np.isfinite(values).all(axis=1)
    ages_s = ages_s[sound]
    missed_m = fall_m_s * _MISSED_DRAG_S
    drift_m = 1.5 * orbit.motion_rad_s * missed_m * _MISSED_DRIFT_S
    variances = np.diag([_AXIS_NOISE_M**2 + missed_m**2, _ALONG_NOISE_M**2 + drift_m**2])
    correlation = (np.exp(-np.abs(ages_s[:, None] - ages_s) / _NOISE_MEMORY_S) + np.eye(len(ages_s))) / 2
    noises = _NOISE_SCALES[:, None, None] ** 2 * np.kron(correlation, variances)
    design = orbit.responses(past, -ages_s).reshape(2 * len(ages_s), -1)
    return Evidence(design, values[sound].ravel(), noises, _OFFSET_SIGMA_M)


def _fitted(model: DragModel, evidence: Evidence, prior: Prior, guess_m2_kg: float) -> tuple[Belief, Outcome]:
    """To the sets since the last burn. Steady thrust leaves only the newest."""
    model = replace(model, wander=_WANDER_RATIO**2 * model.wander)
    doubtful = replace(evidence, noises=_WORST_SET**2 * evidence.noises)
    surprising = np.abs(model.surprises(doubtful, guess_m2_kg)).reshape(-1, 2).max(axis=1) > _BURN_SIGMAS
    status = Outcome.OK
    if surprising[1:].any():
        evidence = evidence.first(2 * (1 + int(surprising[1:].argmax())))
        status = Outcome.MANOEUVRE
    belief = model.free_fit(evidence, guess_m2_kg)
    least_m2_kg = _LEAST_BALLISTIC_M2_KG if belief.is_clear else _HELD_BALLISTIC_M2_KG
    if belief.constant_m2_kg + 3 * belief.constant_sigma_m2_kg < least_m2_kg:
        return model.guided_fit(evidence.first(2), prior), Outcome.MANOEUVRE
    if belief.is_clear:
        return belief, status
    belief = model.guided_fit(evidence, prior)
    if belief.constant_m2_kg <= 0:
        belief = model.guided_fit(evidence.first(2), prior)
    return belief, Outcome.UNFITTED if status == Outcome.OK else status


def _descent(
    track: ShiftedSet, edges_s: Array, rise_m: float, ballistic_m2_kg: Array, fall_m_s: float, field: DensityField
) -> Revolutions:
    """The revolutions between `edges_s`, each at the height that those before it leave, up to a re-entry."""
    orbit = track.orbit
    perigee_m = orbit.axis_m * (1 - orbit.eccentricity) - EQUATORIAL_RADIUS_M
    flown = Revolutions(edges_s[:1], np.empty(0), np.empty(0))
    while (first := len(flown.fall_m_s)) < len(ballistic_m2_kg):
        rate_m_s = ballistic_m2_kg[first] * fall_m_s
        if perigee_m + (rise_m - rate_m_s * orbit.period_s) * (1 - _rounding(orbit)) < _REENTRY_M:
            break
        stop = max(np.searchsorted(edges_s, edges_s[first] + _MOST_FALL_M / rate_m_s), first + 2)
        part_s = edges_s[first:stop]
        sinking = replace(track, edges_s=part_s, rise_m=rise_m - rate_m_s * (part_s - part_s[0]))
        part = orbit.revolutions(sinking, part_s, field)
        rise_m -= float((ballistic_m2_kg[first : first + len(part.fall_m_s)] * part.fall_m_s) @ np.diff(part_s))
        fall_m_s = float(part.fall_m_s[-1])
        flown = flown.followed_by(part)
    return flown


def _teme_states(one: ElementSets, orbit: Orbit, elapsed_s: Array) -> Array:
    return one.teme_states(np.zeros(len(elapsed_s), dtype=int), orbit.utc(elapsed_s))


def _rounding(orbit: Orbit) -> float:
    """The change of a·e for each metre that drag takes off a, by King-Hele's theory of an exponential atmosphere."""
    reach = orbit.axis_m * orbit.eccentricity / _SCALE_HEIGHT_M
    return float(i1e(reach) / i0e(reach))


def _cosine_of_anomaly(radius_m: Array, orbit: Orbit) -> Array:
    return np.clip((1 - radius_m / orbit.axis_m) / max(orbit.eccentricity, 1e-9), -1, 1)
