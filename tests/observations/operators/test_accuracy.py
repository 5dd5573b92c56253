"""The operator's short cuts, against NRLMSISE-00 every few seconds along a track from another integrator."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pymsis
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.assim import MsisCorrections, ReducedOrder
from rhocast.assim.states.window import Window
from rhocast.assim.timeline import Span
from rhocast.models.atmosphere import Msis
from rhocast.models.atmosphere.corrected import CORRECTIONS
from rhocast.models.earth import GeodeticPoints
from rhocast.models.earth.time import duration
from rhocast.models.orbit.propagation import coast
from rhocast.models.weather import bundled_weather
from rhocast.observations import Observations, Status
from rhocast.observations.operators import orbit_mean
from rhocast.observations.operators.tracks import states_along
from rhocast.observations.synthetic.constellation import circular_state

STORM = np.datetime64("2024-10-10T15", "ns")  # ap goes from 22 to 207 here, and on to 300
SAMPLES = 240


def earth_fixed(states):
    return states - np.hstack([np.zeros((len(states), 3)), np.cross([0, 0, 7.292115e-5], states[:, :3])])


def flown(start_utc, length_s, speed=1.0, heights_km=(300, 800), count=12):
    """Arcs that start within four hours at any place on their orbits, their points, and the weights of those.

    Slots change between two points.
    """
    rng, step_s = np.random.default_rng(0), np.full(count, length_s / SAMPLES)
    states = np.array(
        [
            circular_state(*each)
            for each in rng.uniform([heights_km[0], 0, 0, 0], [heights_km[1], 100, 360, 360], (count, 4))
        ]
    )
    track = [coast(earth_fixed(states * np.repeat([1, speed], 3)), -length_s * rng.uniform(-0.2, 1.2, count))]
    for _ in range(SAMPLES - 1):
        track.append(coast(track[-1], step_s))
    track, start_utc = (
        np.stack(track, axis=1),
        start_utc + duration(step_s * rng.integers(0, 14_400 / step_s[0], count)),
    )
    arcs = Observations.blank("", start_utc, start_utc + duration(length_s), Status.OK, "")
    arcs.middle_state[:] = coast(track[:, SAMPLES // 2], -step_s / 2)
    utc = start_utc[:, None] + duration(step_s[0] * (np.arange(SAMPLES) + 0.5))
    points = GeodeticPoints.from_itrf(utc.ravel(), track[..., :3].reshape(-1, 3))
    return arcs, points, np.linalg.norm(track[..., 3:], axis=-1) ** 3


def means(density, weights):
    return np.vecdot(density.reshape(*density.shape[:-1], *weights.shape), weights) / weights.sum(axis=1)


@pytest.mark.parametrize(
    "case",
    [
        (np.datetime64("2019-06-01", "ns"), 5760),
        (STORM, 5760),
        (STORM, 2880),
        (STORM, 1440),
        (STORM, 5760, 1.015, (180, 400)),
        (STORM, 8640, 1.12, (180, 400)),
        (STORM, 2160, 1.12, (180, 400)),
    ],
    ids=["quiet", "storm", "half", "quarter", "e_0.03", "e_0.25", "e_0.25_quarter"],
)
def test_every_arc_is_within_three_thousandths_of_pymsis_at_every_epoch(case):
    arcs, points, weights = flown(*case)
    drivers, place = bundled_weather().drivers(points.utc), (points.lon_deg, points.lat_deg, points.alt_km)
    indices = drivers.f107_sfu, drivers.f107_mean_sfu, drivers.ap
    density = pymsis.calculate(points.utc, *place, *indices, version=0, geomagnetic_activity=-1)[:, 0]
    assert_allclose(orbit_mean(arcs).predict(Msis()), means(density, weights), rtol=0.003)


@pytest.fixture(scope="module")
def storm():
    return flown(STORM, 5760, count=5)


def prior(model, count):
    """Members as uncertain as before any observation, over the storm's first two slots."""
    rng, process = np.random.default_rng(0), model.process(Span(bundled_weather(), STORM, 2, 2), 10)
    window = Window(process, 2, 1, None)
    window.members = rng.standard_normal((count, len(process.prior_root))) @ process.prior_root
    for _ in range(2):
        root = window.advance(1)
        window.members += rng.standard_normal((count, len(root))) @ root
    return window.atmosphere()


def test_every_member_of_a_blended_ensemble_is_within_three_thousandths_of_its_own_nrlmsise(storm):
    (arcs, points, weights), ensemble = storm, prior(MsisCorrections(), 64).distinct.ensemble
    alone = (replace(ensemble, **{name: getattr(ensemble, name)[[k]] for name in CORRECTIONS}) for k in range(64))
    expected = means(np.vstack([member.density_kg_m3(points) for member in alone]), weights)
    assert_allclose(orbit_mean(arcs).predict(ensemble), expected, rtol=0.003)


def test_the_linear_response_of_the_reduced_model_errs_by_a_fiftieth_of_its_spread(storm):
    (arcs, points, weights), ensemble = storm, prior(ReducedOrder(), 64)
    expected = np.log(means(ensemble.density_kg_m3(points), weights))
    error = np.log(orbit_mean(arcs).predict(ensemble)) - expected
    assert np.sqrt(np.mean(error**2)) < expected.std(axis=0).mean() / 50


def test_a_track_of_a_day_stays_within_metres_of_the_height_that_runge_kutta_gives():
    states = earth_fixed(np.array([circular_state(200, 30, 0, 0), circular_state(550, 97, 0, 0)]))
    expected = states
    for _ in range(24):
        expected = coast(expected, np.full(2, 3600.0))
    found = states_along(states, np.arange(2), np.full(2, 86_400.0))
    assert_allclose(*(np.linalg.norm(each[:, :3], axis=1) for each in (found, expected)), rtol=0, atol=30)


def test_workers_and_other_arcs_change_nothing(storm):
    class Sending(ThreadPoolExecutor):
        tasks = 0

        def submit(self, *task):
            self.tasks += 1
            return super().submit(*pickle.loads(pickle.dumps(task)))

    arcs, ensemble = storm[0][np.arange(4100) % 5], prior(ReducedOrder(), 8)
    with Sending(1) as workers:
        sent = orbit_mean(arcs, workers).predict(ensemble, workers)
    assert workers.tasks > 4
    assert_array_equal(sent, orbit_mean(arcs).predict(ensemble))
    assert_allclose(sent[:, [4099]], orbit_mean(arcs[[4099]]).predict(ensemble), rtol=1e-6)
