"""A damaged orbit gives arcs that are either set aside or right."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rhocast.models import InputError, InputWarning
from rhocast.models.earth import tai_to_utc
from rhocast.models.earth.frames import gcrf_to_itrf, spin_rad_s
from rhocast.models.orbit import Ephemeris, ForceModel
from rhocast.models.orbit.propagation import propagate
from rhocast.observations.retrieval import retrieve
from rhocast.observations.synthetic.noise import with_noise

EVENT = 1400  # the epoch, at 30 s, at which things go wrong


@pytest.fixture
def orbit(flight):
    """With the millimetre noise of a precise product."""
    return with_noise(flight.ephemeris("polar"), 0.0005, 0, 700, np.random.default_rng(0))


@pytest.fixture(scope="module")
def burns(flight):
    """The flight again, for each change of speed (m/s) along the track at the event."""
    changes, tai, state = [-0.005, 0.005, 0.5], flight.tai[3 * EVENT :], flight.states["polar"][3 * EVENT]
    back = gcrf_to_itrf(tai[:1])[0].T
    velocity = back @ (state[3:] + np.cross(spin_rad_s(tai[:1])[0], state[:3]))
    starts = [np.r_[back @ state[:3], velocity * (1 + change / np.linalg.norm(velocity))] for change in changes]
    states = propagate(np.array(starts), [flight.spacecraft] * 3, tai, ForceModel(), flight.atmosphere)
    flown = [{"polar": np.vstack([flight.states["polar"][: 3 * EVENT], after])} for after in states]
    return {change: replace(flight, states=states) for change, states in zip(changes, flown, strict=True)}


def without(orbit, rows):
    return Ephemeris(orbit.satellite, np.delete(orbit.tai, rows), np.delete(orbit.position_m, rows, axis=0))


def holds_event(arcs, orbit, epoch=EVENT):
    utc = tai_to_utc(orbit.tai[epoch])
    return (arcs.start_utc <= utc) & (utc < arcs.end_utc)


@pytest.mark.parametrize(("method", "status", "flag"), [("auto", "ok", "bridged"), ("edr", "gap", "")])
def test_a_gap_is_crossed_or_sets_aside_its_arc_and_no_time_goes_without_a_row(flight, orbit, method, status, flag):
    arcs = flight.retrieve(without(orbit, range(EVENT, EVENT + 20)), method=method)
    assert list(arcs.status) == list(np.where(holds_event(arcs, orbit), status, "ok"))
    assert list(arcs.flags) == list(np.where(holds_event(arcs, orbit), flag, ""))
    assert np.abs(arcs.start_utc[1:] - arcs.end_utc[:-1]).max() <= np.timedelta64(15, "s")
    assert np.abs(flight.errors(arcs)[1]).max() < 3


def test_arcs_on_both_sides_of_a_long_gap_are_kept(flight, orbit):
    arcs = flight.retrieve(without(orbit, range(800, 2000)))
    first, last = tai_to_utc(orbit.tai[[800, 2000]])
    assert list(arcs.status) == list(np.where((arcs.end_utc > first) & (arcs.start_utc < last), "gap", "ok"))
    assert list(arcs.status).count("gap") == 3  # the two cut arcs, and one row for all between them
    assert np.abs(flight.errors(arcs)[0]).max() < 0.01


def test_a_few_missing_epochs_are_bridged_and_flagged(flight, orbit):
    arcs = flight.retrieve(without(orbit, [EVENT, EVENT + 1]))
    assert list(arcs.flags) == list(np.where(holds_event(arcs, orbit), "bridged", ""))
    assert set(arcs.status) == {"ok"}
    assert np.abs(flight.errors(arcs)[0]).max() < 0.01


@settings(max_examples=25)
@given(st.integers(0, 2880), st.integers(1, 3), st.floats(-2, 5), st.integers(0, 2))
def test_bad_points_of_any_size_do_not_pass_for_drag(flight, first, count, log10_m, axis):
    orbit = with_noise(flight.ephemeris("polar"), 0.0005, 0, 700, np.random.default_rng(0))
    orbit.position_m[first : first + count, axis] += 10**log10_m
    arcs = flight.retrieve(orbit)
    assert np.sum(arcs.status != "ok") <= 2
    assert np.abs(flight.errors(arcs)[1]).max() < 4


@pytest.mark.parametrize("joined", [False, True])
@pytest.mark.parametrize("size_m", [0.03, 1.0])
@pytest.mark.parametrize("direction", ["radial", "along", "fixed"])
def test_a_step_is_flagged_and_not_read_as_drag(flight, orbit, direction, size_m, joined):
    """Between two files, or inside one where nothing announces it."""
    vectors = {"radial": orbit.position_m, "along": np.gradient(orbit.position_m, axis=0), "fixed": np.ones((2881, 3))}
    offset = size_m * vectors[direction] / np.linalg.norm(vectors[direction], axis=1, keepdims=True)
    orbit.position_m[EVENT:] += offset[EVENT:]
    arcs = flight.retrieve(replace(orbit, joins_tai=orbit.tai[EVENT : EVENT + joined]))
    assert ["step" in flags for flags in arcs.flags] == list(holds_event(arcs, orbit))
    assert set(arcs.status[~holds_event(arcs, orbit)]) == {"ok"}
    assert np.abs(flight.errors(arcs)[1]).max() < 3


def test_two_point_edr_sets_aside_an_arc_with_a_step(flight, orbit):
    orbit.position_m[EVENT:] += 0.03
    arcs = flight.retrieve(orbit, method="edr")
    assert list(arcs.status) == list(np.where(holds_event(arcs, orbit), "step", "ok"))


@pytest.mark.parametrize("change_m_s", [-0.005, 0.005, 0.5])
@pytest.mark.parametrize("noise_m", [0.0005, 0.1])
def test_a_burn_sets_aside_its_arc_and_spares_the_others(burns, change_m_s, noise_m):
    flight = burns[change_m_s]
    orbit = flight.ephemeris("polar")
    arcs = flight.retrieve(with_noise(orbit, noise_m, 0, 700, np.random.default_rng(0)))
    assert list(arcs.status) == list(np.where(holds_event(arcs, orbit), "manoeuvre", "ok"))
    assert np.abs(flight.errors(arcs)[1]).max() < 3


def test_inertial_positions_taken_for_earth_fixed_are_refused(flight, orbit):
    inertial = np.einsum("nji,nj->ni", gcrf_to_itrf(orbit.tai), orbit.position_m)
    with pytest.raises(InputError, match="frame=GCRF"):
        flight.retrieve(replace(orbit, position_m=inertial))


@pytest.mark.parametrize(
    ("rows", "scale", "status", "reason"),
    [
        (slice(100), 1, "short", "no whole arc"),
        (slice(1), 1, "short", "no whole arc"),
        (slice(None, None, 30), 1, "sparse", "900 s apart"),
        (slice(None), 4, "not_leo", "not a low Earth orbit"),
    ],
)
def test_a_useless_orbit_gets_a_row_in_a_fleet_and_an_error_alone(flight, orbit, rows, scale, status, reason):
    useless = Ephemeris("useless", orbit.tai[rows], scale * orbit.position_m[rows])
    with pytest.warns(InputWarning, match=reason):
        arcs = flight.retrieve(useless, orbit)
    assert list(arcs.status[arcs.satellite == "useless"]) == [status]
    with pytest.raises(InputError, match=reason):
        flight.retrieve(useless)


def test_an_unknown_spacecraft_is_refused_with_the_cure(orbit):
    with pytest.raises(InputError, match="satellites=FILE"):
        retrieve([orbit])
