import re
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rhocast.models import InputError
from rhocast.models.earth import egm2008
from rhocast.models.orbit import ForceModel
from rhocast.models.orbit.propagation import propagate
from rhocast.observations import Observations, Status
from rhocast.observations.synthetic.constellation import starlink
from rhocast.observations.synthetic.flight import Flight, Upset, check_flight, fly
from rhocast.observations.synthetic.truth import PerturbedMsis

START, HOUR = np.datetime64("2023-04-01", "ns"), np.timedelta64(3600, "s")
UNIFORM = SimpleNamespace(density_kg_m3=lambda points: np.full(len(points), 1e-12))
POINT_MASS = ForceModel(egm2008().truncated(0), False, False, False, False)
TUMBLE = Upset(3, 0, "tumble", 2)


def test_upsets_change_the_loss_of_energy_by_their_size_from_their_start():
    upsets = Upset(1, 2.001, "thrust", 1), Upset(2, 4, "thrust", -2), TUMBLE
    flight = fly(starlink(4), START, START + 8 * HOUR, UNIFORM, forces=POINT_MASS, upsets=upsets)
    r, v = flight.states[..., :3], flight.states[..., 3:]
    spin_j_kg = 7.2921151467e-5**2 * (r[..., 0] ** 2 + r[..., 1] ** 2) / 2
    energy = np.vecdot(v, v) / 2 - spin_j_kg - 3.986004415e14 / np.linalg.norm(r, axis=-1)
    loss = -np.diff(energy[:, ::240]) / (0.5 * 1e-12 * 0.11 * 7200 * np.mean(np.linalg.norm(v, axis=-1) ** 3))
    tumbling = TUMBLE.area_factor(np.linspace(0, 8, 4000)).reshape(4, -1).mean(axis=1)
    assert_allclose(loss, [[1, 1, 1, 1], [1, 0, 0, 0], [1, 1, 3, 3], tumbling], atol=0.01)


def test_a_tumble_wanders_slowly_about_its_size_and_in_its_own_way():
    hours = np.arange(0, 500, 0.1)
    factor = TUMBLE.area_factor(hours)
    assert factor.mean() == pytest.approx(2, rel=0.02)
    assert 0.1 < factor.std() / 2 < 0.3
    assert np.abs(np.diff(factor)).max() < 0.25
    assert_allclose(Upset(3, 0.0, "tumble", 2.0).area_factor(hours), factor)
    assert np.corrcoef(Upset(4, 0, "tumble", 2).area_factor(hours), factor)[0, 1] < 0.5


def test_an_upset_leaves_the_other_satellites_as_they_were():
    calm, upset = (
        fly(starlink(2), START, START + HOUR, PerturbedMsis(), upsets=upsets).states
        for upsets in ([], [Upset(1, 0.31, "thrust", 5)])
    )
    assert_allclose(upset[0], calm[0], rtol=0, atol=0.01)
    assert np.abs(upset[1] - calm[1]).max() > 1


def test_two_upsets_of_one_kind_are_refused():
    with pytest.raises(InputError, match="two upsets"):
        check_flight(starlink(), START, START + HOUR, UNIFORM, upsets=[TUMBLE, Upset(3, 0.5, "tumble", 3)])


def test_true_means_weigh_by_speed_cubed_and_are_nan_beyond_the_flight():
    hours, states = np.linspace(0, 2, 241), np.zeros((1, 241, 6))
    states[0, :, 3] = 7000 * hours ** (1 / 3)
    flight = Flight(("a",), START + np.timedelta64(37, "s") + np.arange(241) * HOUR // 120, states, hours[None])
    arcs = Observations.blank(
        "a", START + np.array([0, 1, 1, -1, 0]) * HOUR, START + np.array([1, 2, 3, 1, 1]) * HOUR, Status.OK, ""
    )
    arcs.satellite[-1] = "b"
    assert_allclose(flight.true_means(arcs), [2 / 3, 14 / 9, np.nan, np.nan, np.nan], rtol=1e-4)  # ∫t² dt / ∫t dt


def test_the_estimated_re_entry_is_within_a_revolution_or_so_of_the_flown_one():
    fleet, truth, span = starlink(1, 210), PerturbedMsis(), START + np.array([0, 24]) * HOUR
    with pytest.raises(InputError) as estimated:
        check_flight(fleet, *span, truth)
    with pytest.raises(InputError) as flown:
        propagate(fleet.gcrf_states(), [fleet.spacecraft], span, ForceModel(), truth)
    first, second = (np.datetime64(re.search(r"(2023\S+)Z", str(error.value))[1]) for error in (estimated, flown))
    assert abs(first - second) < 2 * HOUR
    check_flight(fleet, START, second - 3 * HOUR, truth)
