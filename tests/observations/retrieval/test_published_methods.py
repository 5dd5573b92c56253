"""Accelerometry and the smoother, against a simulated truth and against TU Delft."""

import pickle
from concurrent.futures import Executor, Future
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rhocast.models import InputError
from rhocast.models.earth import tai_to_utc
from rhocast.models.earth.frames import gcrf_to_itrf, spin_rad_s
from rhocast.models.orbit import ForceModel
from rhocast.models.orbit.propagation import propagate
from rhocast.observations.formats import read_densities, read_orbits, read_satellites
from rhocast.observations.retrieval import Retrieval, retrieve, retrieve_along_track
from rhocast.observations.retrieval.prepare.sampling import select
from rhocast.observations.synthetic.damage import duty_cycled
from rhocast.observations.synthetic.noise import OrbitNoise, with_noise, with_orbit_noise

both = pytest.mark.parametrize("method", ["accelerometry", "smoother"])
HALF_A_DAY = slice(1440)


def rms(values):
    return np.sqrt(np.mean(values**2))


def along_track(flight, orbit, method, spacecraft=None, **options):
    """The arcs; and of the series, its errors over the mean density, and in sigmas. The flight is in still air."""
    retrieval = Retrieval(method, wind_error=0, **options)
    arcs, (series,) = retrieve_along_track([orbit], {orbit.satellite: spacecraft or flight.spacecraft}, retrieval)
    truth = flight.atmosphere.density_kg_m3(series.points)
    return arcs, (series.density_kg_m3 - truth) / truth.mean(), (series.density_kg_m3 - truth) / series.sigma_kg_m3


@both
@pytest.mark.parametrize(("name", "velocity"), [("polar", True), ("equatorial", False), ("eccentric", False)])
def test_a_clean_orbit_gives_the_true_series_and_means(flight, method, name, velocity):
    """The half day holds the leap second."""
    arcs, error, _ = along_track(flight, select(flight.ephemeris(name, velocity=velocity), slice(720, 2160)), method)
    assert set(arcs.status) == {"ok"}
    assert np.abs(flight.errors(arcs)[0]).max() < 0.005
    assert rms(error) < 0.03


@pytest.mark.parametrize(("method", "limit"), [("accelerometry", 0.02), ("smoother", 0.01)])
def test_noisy_positions_beat_two_point_edr_and_get_honest_sigmas(flight, method, limit):
    orbit = with_noise(flight.ephemeris("polar"), 0.1, 0.1, 700, np.random.default_rng(0))
    arcs, _, series_sigmas = along_track(flight, orbit, method)
    error, sigmas = flight.errors(arcs)
    assert rms(error) < min(limit, rms(flight.errors(flight.retrieve(orbit, method="edr"))[0]) / 3)
    assert 0.4 < rms(sigmas) < 1.4
    assert 0.6 < rms(series_sigmas) < 1.4


@both
def test_velocities_improve_on_positions_with_slow_errors(flight, method):
    noise = OrbitNoise(0.2, 0.1, 1.0, gdop=False, velocity_m_s=5e-5)
    orbit = with_orbit_noise(flight.ephemeris("inclined", velocity=True), noise, np.random.default_rng(0))
    error, sigmas = flight.errors(along_track(flight, orbit, method)[0])
    assert rms(error) < rms(flight.errors(along_track(flight, replace(orbit, velocity_m_s=None), method)[0])[0]) / 1.5
    assert 0.3 < rms(sigmas) < 1.4


@pytest.mark.parametrize(("method", "limit"), [("accelerometry", 0.04), ("smoother", 0.015)])
@pytest.mark.parametrize("velocities", [True, False])
def test_a_receiver_that_is_on_a_third_of_the_time_gives_every_arc(flight, method, limit, velocities):
    noise, rng = (
        OrbitNoise(0.1, 0.1, 0.1, velocities=velocities, velocity_m_s=1e-4 * velocities),
        np.random.default_rng(0),
    )
    orbit = duty_cycled(with_orbit_noise(flight.ephemeris("polar", velocity=True), noise, rng), rng, 30, 100)
    arcs, _, series_sigmas = along_track(flight, orbit, method)
    error, sigmas = flight.errors(arcs)
    assert len(error) == len(arcs) >= 13
    assert rms(error) < limit
    assert 0.3 < rms(sigmas) < 1.4
    assert 0.5 < rms(series_sigmas) < 1.5


@both
@pytest.mark.parametrize(("span", "count", "limit"), [(0.25, 24, 0.08), (0.5, 12, 0.06), (3, 2, 0.005)])
def test_any_span_is_right_within_its_sigma(flight, method, span, count, limit):
    orbit = with_noise(select(flight.ephemeris("polar"), HALF_A_DAY), 0.01, 0.01, 700, np.random.default_rng(0))
    error, sigmas = flight.errors(along_track(flight, orbit, method, fit_span=span)[0])
    assert len(error) == count
    assert rms(error) < limit
    assert np.abs(sigmas).max() < 3


@pytest.fixture(scope="module")
def burned(flight):
    """Half a day of the polar flight, with 2 cm/s added after six hours."""
    tai, state = flight.tai[2160:4320], flight.states["polar"][2160]
    back = gcrf_to_itrf(tai[:1])[0].T
    start = np.r_[
        back @ state[:3], back @ (state[3:] + np.cross(spin_rad_s(tai[:1])[0], state[:3])) * (1 + 0.02 / 7680)
    ]
    (after,) = propagate(start[None], [flight.spacecraft], tai, ForceModel(), flight.atmosphere)
    return replace(flight, tai=flight.tai[:4320], states={"polar": np.vstack([flight.states["polar"][:2160], after])})


@both
def test_a_burn_leaves_a_hole_in_the_series_and_spares_the_rest(burned, method):
    arcs, error, _ = along_track(burned, burned.ephemeris("polar", velocity=True), method)
    (aside,) = np.flatnonzero(arcs.status != "ok")
    assert arcs.start_utc[aside] < tai_to_utc(burned.tai)[2160] < arcs.end_utc[aside]
    assert len(error) == pytest.approx((len(arcs) - 1) * 5530 / 30, abs=3)
    assert np.abs(burned.errors(arcs)[0]).max() < 0.01  # the burn is worth some ten revolutions of drag
    assert rms(error) < 0.03


def test_the_papers_window_loses_the_detail_that_a_clean_orbit_shows(flight):
    orbit = select(flight.ephemeris("polar"), HALF_A_DAY)
    chosen, (_, papers, sigmas) = (along_track(flight, orbit, "accelerometry", window_minutes=w) for w in (None, 45))
    assert rms(papers) > 3 * rms(chosen[1])
    assert 0.5 < rms(sigmas) < 1.5


def test_the_smoothers_scales_make_up_for_a_wrong_reflectivity(flight):
    """As in figure 3 of Ray et al. (2023)."""
    orbit, dark = select(flight.ephemeris("inclined"), HALF_A_DAY), replace(flight.spacecraft, reflectivity=0.65)
    fixed, one, three = (
        rms(along_track(flight, orbit, "smoother", dark, radiation_scales=scales)[1])
        for scales in ("none", "one", "three_constants")
    )
    assert max(one, three) < fixed / 2


@pytest.fixture(scope="module")
def storm(data):
    """Swarm B from 9 to 11 October 2024. The smoother needs three processing arcs for it."""
    folder = data / "swarm-2024-10"
    (orbit,) = read_orbits(folder / "orbits/swarm_b.csv")
    return [select(orbit, slice(8 * 2880, 11 * 2880))], read_satellites(folder / "satellites.csv")


@both
def test_swarm_agrees_with_tu_delft_through_the_storm(data, storm, tudelft_means, method):
    arcs, (series,) = retrieve_along_track(*storm, Retrieval(method))
    assert set(arcs.status) == {"ok"}
    ratio = arcs.density_kg_m3 / tudelft_means("swarm_b", arcs.start_utc, arcs.end_utc)
    assert np.median(ratio) == pytest.approx(1, abs=0.05)
    assert np.std(ratio) < 0.026  # two-point EDR's
    assert 0.5 < np.mean(np.abs(ratio / np.median(ratio) - 1) < arcs.sigma_kg_m3 / arcs.density_kg_m3) < 0.85

    (delft,) = read_densities(data / "swarm-2024-10/measured/SB_DNS_POD_2024_10_v02.txt")
    rows = np.searchsorted(delft.points.utc, series.points.utc)
    assert_allclose(series.points.alt_km, delft.points.alt_km[rows], atol=0.01)
    known = np.isfinite(reference := delft.density_kg_m3[rows])
    assert np.corrcoef(series.density_kg_m3[known], reference[known])[0, 1] ** 2 > 0.85
    assert 0.55 < np.mean((np.abs(series.density_kg_m3 - reference) < series.sigma_kg_m3)[known]) < 0.8


@both
def test_grace_fos_overlapping_files_give_the_densities_of_two_point_edr(data, method):
    orbits = read_orbits(data / "gracefo-2024-02")
    (arcs, (series,)), edr = (
        retrieve_along_track(orbits, None, Retrieval(method)),
        retrieve(orbits, None, Retrieval("edr")),
    )
    assert set(arcs.status) == {"ok"}
    sound = edr.status == "ok"
    assert rms(((arcs.density_kg_m3 - edr.density_kg_m3) / edr.sigma_kg_m3)[sound]) < 1.2
    assert set(np.diff(series.points.utc) // np.timedelta64(1, "s")) == {30}
    assert 0.4 < series.density_kg_m3.min() / arcs.density_kg_m3.mean() < 0.8


class Pickling(Executor):
    """Runs each task here, after a journey through pickle, as does its result."""

    def __init__(self):
        self.result_bytes = []

    def submit(self, function, /, *arguments):
        function, arguments = pickle.loads(pickle.dumps((function, arguments)))
        self.result_bytes.append(len(result := pickle.dumps(function(*arguments))))
        (future := Future()).set_result(pickle.loads(result))
        return future


def test_a_worker_sends_the_series_back_only_if_it_is_wanted(flight):
    fleet = [select(flight.ephemeris("polar"), HALF_A_DAY)], {"polar": flight.spacecraft}, Retrieval("accelerometry")
    arcs = retrieve(*fleet, executor=(executor := Pickling()))
    assert_allclose(retrieve_along_track(*fleet, executor=executor)[0].density_kg_m3, arcs.density_kg_m3)
    assert executor.result_bytes[0] < executor.result_bytes[1] / 10


def test_a_method_without_a_series_is_refused(flight):
    with pytest.raises(InputError, match="Choose accelerometry or smoother"):
        retrieve_along_track([flight.ephemeris("polar")], retrieval=Retrieval("edr"))


@pytest.mark.parametrize(
    "keys",
    [
        {"window_minutes": 45},
        {"window_minutes": 0, "method": "accelerometry"},
        {"radiation_scales": "one", "method": "accelerometry"},
        {"radiation_scales": "two", "method": "smoother"},
    ],
)
def test_a_setting_that_the_method_cannot_take_is_refused_by_its_key(keys):
    with pytest.raises(InputError, match=next(iter(keys))):
        Retrieval(**keys)
