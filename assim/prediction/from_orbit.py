"""A prediction from a satellite's own orbit, flown on under the whole force model."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from ...models.arrays import Array
from ...models.atmosphere import Atmosphere
from ...models.earth import GeodeticPoints, utc_to_tai
from ...models.earth.frames import gcrf_to_itrf, rotate_back, to_itrf
from ...models.earth.geodetic import EQUATORIAL_RADIUS_M
from ...models.earth.time import duration, seconds
from ...models.orbit import Ephemeris, Spacecraft
from ...models.progress import silent
from ...observations.densities import Observations, Status
from ...observations.operators.orbit_mean import orbit_mean
from ...observations.operators.tracks import states_along
from ...observations.retrieval import Retrieval
from ...observations.retrieval.fleet import retrieve_each
from ..field.density import HEIGHT_RANGE_KM
from .drag import OFFSETS, USUAL_BALLISTIC_M2_KG, DragModel, Evidence, Prior
from .request import Request
from .results import DAY_S, Fit, Outcome, Prediction, Unpredicted
from .revolutions import Orbit
from .state_fit import FEWEST_POSITIONS, WINDOWS_S, Flyer, StateFit, fitted_state

_UNKNOWN = Spacecraft(1.0, USUAL_BALLISTIC_M2_KG / 2.2, 2.2, ballistic_sigma=1.0)
_HIGHEST_PERIGEE_M = 2000e3
_SCATTER_GROWTH_M_S = 1.0 / DAY_S  # from the forces that the model lacks
_SPLINE_DEGREE = 7


@dataclass(frozen=True)
class FlownTrack:
    """GCRF states at the integrator's steps."""

    epoch_tai: np.datetime64
    steps_s: Array
    gcrf_state: Array

    def __call__(self, elapsed_s: Array) -> Array:
        gcrf = self._spline(elapsed_s)
        return np.hstack(to_itrf("GCRF", self.epoch_tai + duration(elapsed_s), gcrf[:, :3], gcrf[:, 3:]))  # pyright: ignore

    @cached_property
    def _spline(self) -> BSpline:
        return make_interp_spline(self.steps_s, self.gcrf_state, k=min(_SPLINE_DEGREE, len(self.steps_s) - 1))


@dataclass(frozen=True)
class _Scaled:
    """An atmosphere times a factor that is given at so many seconds after an epoch."""

    atmosphere: Atmosphere
    epoch_tai: np.datetime64
    elapsed_s: Array
    factor: Array

    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        factor = np.interp(seconds(utc_to_tai(points.utc) - self.epoch_tai), self.elapsed_s, self.factor)
        return factor * self.atmosphere.density_kg_m3(points)


@dataclass(frozen=True)
class _BelowCeiling:
    """The apogee of an eccentric orbit may lie above the field."""

    field: Atmosphere

    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        return self.field.density_kg_m3(replace(points, alt_km=np.clip(points.alt_km, *HEIGHT_RANGE_KM)))


@dataclass(frozen=True)
class _Arcs:
    """The sound arcs of the fitted span, and the field's mean along each."""

    sound: Observations
    field_kg_m3: Array
    thrusted: bool

    @property
    def ballistic_m2_kg(self) -> Array:
        """With which the field gives each arc's drag."""
        return self.sound.ballistic_m2_kg * self.sound.density_kg_m3 / self.field_kg_m3


def from_orbit(ephemeris: Ephemeris, known: Spacecraft | None, request: Request) -> Prediction | Unpredicted:
    name = ephemeris.satellite
    epoch_tai = ephemeris.tai[-1]
    if not request.covers(epoch_tai):
        return Unpredicted(name, Outcome.OUTSIDE_RUN)
    first_s, last_s = request.limits_s(epoch_tai)
    ephemeris = ephemeris_between(ephemeris, epoch_tai + duration(first_s), epoch_tai)
    recent = ephemeris_between(ephemeris, epoch_tai - duration(WINDOWS_S[0]), epoch_tai)
    if len(recent.tai) < FEWEST_POSITIONS:
        return Unpredicted(name, Outcome.SHORT)
    if np.linalg.norm(ephemeris.position_m, axis=1).min() > EQUATORIAL_RADIUS_M + _HIGHEST_PERIGEE_M:
        return Unpredicted(name, Outcome.NOT_LEO)

    spacecraft = known or _UNKNOWN
    arcs = _arcs(ephemeris, spacecraft, request)
    guess_m2_kg = _latest_m2_kg(arcs) or spacecraft.ballistic_m2_kg
    # The area that meets the light is known no better than the one that meets the air.
    radiation_m2_kg = spacecraft.radiation_m2_kg * (1 if known else guess_m2_kg / spacecraft.ballistic_m2_kg)
    flyer = Flyer(guess_m2_kg, radiation_m2_kg, request.forces, request.field)
    state = fitted_state(recent.tai, rotate_back(gcrf_to_itrf(recent.tai), recent.position_m), flyer)
    if state is None:
        return Unpredicted(name, Outcome.BAD_ORBIT)

    start = FlownTrack(epoch_tai, np.zeros(1), state.gcrf_state[None])(np.zeros(1))

    def coasting(elapsed_s: Array) -> Array:
        return states_along(start, np.zeros(len(elapsed_s), dtype=int), elapsed_s)

    orbit = Orbit.of(epoch_tai, coasting)
    edges_s = orbit.edges_s(first_s, last_s)
    model = DragModel.along(orbit, coasting, edges_s, request.field)
    evidence = _evidence(arcs, state, epoch_tai, edges_s)
    belief = model.free_fit(evidence, guess_m2_kg)
    status = Outcome.OK
    if not belief.is_clear:
        belief = model.guided_fit(evidence, Prior(spacecraft.ballistic_m2_kg, spacecraft.ballistic_sigma))
        status = Outcome.UNFITTED
    if arcs.thrusted or state.after_burn or belief.constant_m2_kg <= 0:
        status = Outcome.MANOEUVRE
    if belief.constant_m2_kg <= 0:
        belief = model.guided_fit(evidence.first(0), Prior(spacecraft.ballistic_m2_kg, spacecraft.ballistic_sigma))

    middle_s = (edges_s[1:] + edges_s[:-1]) / 2
    air = _Scaled(request.field, epoch_tai, middle_s, belief.ballistic_m2_kg / guess_m2_kg)
    steps_s, paths = replace(flyer, atmosphere=air).paths(state.gcrf_state[None], np.ones(1), epoch_tai, last_s)
    if len(steps_s) == 1:
        return Unpredicted(name, Outcome.REENTERS)
    status = request.outcome(status, last_s, steps_s[-1])
    track = FlownTrack(epoch_tai, steps_s, paths[:, 0])
    ahead = orbit.revolutions(
        track, orbit.edges_s(0, steps_s[-1] if status == Outcome.REENTERS else last_s), request.field
    )
    last_day = seconds(epoch_tai - utc_to_tai(arcs.sound.end_utc)) < DAY_S
    recent_kg_m3 = float(arcs.field_kg_m3[last_day].mean() if last_day.any() else ahead.density_kg_m3[0])
    fit = Fit(orbit, model, belief, recent_kg_m3, state.rms_m, _SCATTER_GROWTH_M_S)
    return Prediction.of(name, status, fit, track, ahead)


def ephemeris_between(ephemeris: Ephemeris, first_tai: np.datetime64, last_tai: np.datetime64) -> Ephemeris:
    rows = (ephemeris.tai >= first_tai) & (ephemeris.tai <= last_tai)
    joins_tai = ephemeris.joins_tai
    return replace(
        ephemeris,
        tai=ephemeris.tai[rows],
        position_m=ephemeris.position_m[rows],
        velocity_m_s=None if ephemeris.velocity_m_s is None else ephemeris.velocity_m_s[rows],
        joins_tai=joins_tai[(joins_tai > first_tai) & (joins_tai <= last_tai)],
    )


def _arcs(ephemeris: Ephemeris, spacecraft: Spacecraft, request: Request) -> _Arcs:
    with warnings.catch_warnings(action="ignore"):  # they speak of densities, and the status says what matters here
        table = {ephemeris.satellite: spacecraft}
        weather = request.field.span.weather
        arcs = retrieve_each([ephemeris], table, Retrieval(), request.forces, silent, None, weather=weather)
    sound = arcs[arcs.status == Status.OK].unsmoothed()
    field_kg_m3 = orbit_mean(sound).predict(_BelowCeiling(request.field)) if len(sound) else np.empty(0)
    return _Arcs(sound, field_kg_m3, bool((arcs.status == Status.MANOEUVRE).any()))


def _latest_m2_kg(arcs: _Arcs) -> float:
    """Over the last few arcs, or zero if they do not show it."""
    return max(float(arcs.ballistic_m2_kg[-8:].mean()), 0.0) if len(arcs.sound) else 0.0


def _evidence(arcs: _Arcs, state: StateFit, epoch_tai: np.datetime64, edges_s: Array) -> Evidence:
    sound = arcs.sound
    start_s = seconds(utc_to_tai(sound.start_utc) - epoch_tai)[:, None]
    end_s = seconds(utc_to_tai(sound.end_utc) - epoch_tai)[:, None]
    shares = np.diff(np.clip(edges_s, start_s, end_s), axis=1) / (end_s - start_s)
    sigma = sound.ballistic_m2_kg * sound.sigma_kg_m3 / arcs.field_kg_m3
    adjoining = sound.start_utc[:, None] == sound.end_utc
    shared = adjoining * np.clip(np.nan_to_num(sound.correlation), -0.49, 0.49)[:, None]
    noise = np.outer(sigma, sigma) * (np.eye(len(sound)) + shared + shared.T)
    design = np.pad(shares, [(0, 0), (OFFSETS, 0)])
    return Evidence(design, arcs.ballistic_m2_kg, noise[None], np.array([state.axis_sigma_m, state.rms_m]))
