"""The orbit-mean operator beside NRLMSISE-00 at every epoch."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pymsis
from pymsis.msis import create_options

from ...models.arrays import Array
from ...models.atmosphere.corrected import F107_RANGE_SFU, CorrectedMsis
from ...models.earth import GeodeticPoints
from ...models.earth.frames import ROTATION_RATE_RAD_S
from ...models.earth.time import duration
from ...models.orbit.propagation import coast
from ...models.weather import SpaceWeather, ap_history, bundled_weather
from ...models.weather.table import EARLIER_SLOTS, SLOT
from ...observations import Observations, Status
from ...observations.operators import orbit_mean
from ...observations.synthetic import mixed_shells
from .timing import Comparison, timed

_STORM_UTC = np.datetime64("2024-10-10T15", "ns")
_MEMBERS, _ARCS = 64, 30
_INTERVAL_S, _EPOCHS = 30.0, 190


def comparisons() -> Iterator[Comparison]:
    """Arcs of a revolution at the onset of a severe storm. The operator also has to rebuild their tracks."""
    rng = np.random.default_rng(0)
    weather = bundled_weather()
    ensemble = _ensemble(weather, rng)
    start_s = _INTERVAL_S * rng.integers(0, 500, _ARCS)
    states = [mixed_shells(_ARCS).gcrf_states()]
    states[0][:, 3:] -= np.cross([0, 0, ROTATION_RATE_RAD_S], states[0][:, :3])
    for _ in range(_EPOCHS - 1):
        states.append(coast(states[-1], np.full(_ARCS, _INTERVAL_S)))
    track = np.stack(states, axis=1)
    start_utc = _STORM_UTC + duration(start_s)
    utc = start_utc[:, None] + duration(_INTERVAL_S * (np.arange(_EPOCHS) + 0.5))
    points = GeodeticPoints.from_itrf(utc.ravel(), track[..., :3].reshape(-1, 3))
    arcs = Observations.blank("", start_utc, start_utc + duration(_INTERVAL_S * _EPOCHS), Status.OK, "")
    arcs = replace(arcs, middle_state=coast(track[:, _EPOCHS // 2], np.full(_ARCS, -_INTERVAL_S / 2)))
    weights = np.linalg.norm(track[..., 3:], axis=-1) ** 3
    drivers = weather.drivers(points.utc)
    slot = ensemble.slot(points.utc)
    options = create_options(geomagnetic_activity=-1)

    def theirs() -> Array:
        means = []
        for ap, offset_sfu in zip(ensemble.ap, ensemble.f107_offset_sfu, strict=True):
            given_sfu = np.array([drivers.f107_sfu, drivers.f107_mean_sfu])
            daily_sfu, mean_sfu = np.clip(given_sfu + offset_sfu[slot], *F107_RANGE_SFU)
            inputs = points.utc, points.lon_deg, points.lat_deg, points.alt_km, daily_sfu, mean_sfu
            output = pymsis.calculate(
                *inputs, np.column_stack([drivers.ap[:, 0], ap[slot]]), version=0, options=options
            )
            means.append(np.average(output[:, pymsis.Variable.MASS_DENSITY].reshape(_ARCS, -1), 1, weights))
        return np.array(means)

    def ours() -> Array:
        return orbit_mean(arcs).predict(ensemble)

    error = ours() / theirs() - 1
    note = f"They differ by {np.sqrt(np.mean(error**2)):.3%} RMS, and {np.abs(error).max():.2%} at most."
    task = f"The orbit-mean operator, for {_ARCS} arcs and {_MEMBERS} members"
    for comparison in timed("pymsis at every 30 s epoch for every member", theirs, {task: ours}, rounds=3):
        yield replace(comparison, note=note)


def _ensemble(weather: SpaceWeather, rng: np.random.Generator) -> CorrectedMsis:
    """Two slots, with the drivers as uncertain as `model=msis` takes them before any observation."""
    given = weather.ap_slots(_STORM_UTC + np.arange(-EARLIER_SLOTS, 2) * SLOT)
    ap = np.clip(given + (3 + 0.4 * given) * rng.standard_normal((_MEMBERS, len(given))), 0, 400)
    offset_sfu = rng.normal(0, 0.15 * weather.drivers(np.array([_STORM_UTC])).f107_mean_sfu, (_MEMBERS, 2))
    history = ap_history(np.stack([ap[:, :-1], ap[:, 1:]], axis=1))
    return CorrectedMsis(weather, _STORM_UTC, history, offset_sfu, np.zeros((_MEMBERS, 2, 3)), np.zeros((_MEMBERS, 2)))
