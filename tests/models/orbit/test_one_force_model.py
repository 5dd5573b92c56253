"""Retrieval and both propagators feel the same forces."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rhocast.models import InputError
from rhocast.models.atmosphere import Msis
from rhocast.models.earth import egm2008, utc_to_tai
from rhocast.models.earth.frames import gcrf_to_itrf
from rhocast.models.orbit import Attitude, ForceModel, GasSurface, Panel, Spacecraft
from rhocast.models.orbit.batch import propagate_members
from rhocast.models.orbit.propagation import propagate
from rhocast.observations.formats import read_ocean_tides
from rhocast.observations.retrieval import Retrieval, retrieve
from rhocast.observations.synthetic.constellation import circular_state
from rhocast.observations.synthetic.flight import Flight
from rhocast.observations.synthetic.truth import PerturbedMsis

START = np.datetime64("2018-10-05", "ns")
TAI = utc_to_tai(START) + np.arange(700) * np.timedelta64(30, "s")
STATE = circular_state(480, 80, 150, -25)
PLAIN = ForceModel(egm2008().truncated(8))

BALL = Spacecraft(100, 1, 2.2)
SIDES = [Panel(area, tuple(sign * np.eye(3)[k]), 0.2, 0.3) for k, area in enumerate([1, 2, 1.5]) for sign in (1, -1)]
YAW = Rotation.from_euler("z", 0.6 * np.sin(np.arange(len(TAI))[:, None] / 40))
BOX = replace(
    BALL,
    panels=(*SIDES, Panel(1, (0, 1, 0), 0.05, 0.1, tracks_sun=True)),
    attitude=Attitude(TAI, np.roll(YAW.as_quat(), 1, axis=1), "LVLH"),
)
CRAFT = {"ball": BALL, "box": BOX}


@pytest.fixture(scope="module")
def full():
    return replace(
        PLAIN, knocke=True, relativity=True, ocean_tides=read_ocean_tides(degree=8), gas_surface=GasSurface()
    )


@pytest.fixture(scope="module")
def flown(full):
    truth = PerturbedMsis()
    return Flight.through(truth, list(CRAFT), TAI, propagate(np.array([STATE] * 2), [BALL, BOX], TAI, full, truth))


def worst_error(flown, forces, name, spacecraft=None, method="auto"):
    ephemeris = flown.ephemeris(flown.names.index(name))
    arcs = retrieve([ephemeris], {name: spacecraft or CRAFT[name]}, Retrieval(method), forces).unsmoothed()
    assert len(arcs) == 3
    return np.abs(arcs.density_kg_m3 / flown.true_means(arcs) - 1).max()


@pytest.mark.parametrize("method", ["auto", "edr", "accelerometry", "smoother"])
@pytest.mark.parametrize("name", CRAFT)
def test_every_method_recovers_the_true_density_under_every_force(flown, full, name, method):
    """The box's Cd·A/m swings by a factor of two, and two end points cannot tell where in an arc the drag acted."""
    error = worst_error(flown, full, name, method=method)
    print(f"{name}, {method}: {error:.2%}")
    assert error < (0.03 if (name, method) == ("box", "edr") else 0.01)


@pytest.mark.parametrize(
    ("name", "switch", "spacecraft"),
    [
        ("ball", {"ocean_tides": None}, BALL),
        ("ball", {"gas_surface": None}, BALL),
        ("box", {"gas_surface": None}, BOX),
        ("box", {}, replace(BOX, attitude=None)),
        ("box", {}, BALL),
    ],
    ids=["ocean", "sphere's gas", "panels' gas", "attitude", "panels"],
)
def test_without_a_force_that_does_work_it_does_not(flown, full, name, switch, spacecraft):
    assert worst_error(flown, replace(full, **switch), name, spacecraft) > max(
        0.01, 10 * worst_error(flown, full, name)
    )


@pytest.mark.parametrize("force", ["knocke", "relativity", "ocean_tides"])
def test_a_force_moves_the_batch_as_it_moves_a_single_orbit(full, force):
    tai, coefficients = TAI[[0, 100]], (np.array([[BALL.ballistic_m2_kg]]), np.array([BALL.radiation_m2_kg]))
    batch_m, single_m = [], []
    for forces in PLAIN, replace(PLAIN, **{force: getattr(full, force)}):
        batch_m.append(propagate_members(STATE[None, None], *coefficients, START, 3000, forces, Msis())[0, 0, :3])
        single_m.append(propagate(STATE[None], [BALL], tai, forces, Msis())[0, 1, :3] @ gcrf_to_itrf(tai)[1])
    moved_m = single_m[1] - single_m[0]
    assert np.linalg.norm(batch_m[1] - batch_m[0] - moved_m) < 0.02 * np.linalg.norm(moved_m)


def test_the_batch_refuses_a_physical_drag_coefficient(full):
    with pytest.raises(InputError, match="gas_surface needs a spacecraft"):
        propagate_members(STATE[None, None], np.ones((1, 1)), np.ones(1), START, 60, full, Msis())
