"""Orekit has its own frames, Sun and Moon here. Each bound is a share of the force's RMS size."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rhocast.experiments.benchmarks.orekit_peer import orekit, orekit_earth, orekit_gravity, orekit_msis
from rhocast.models.earth import egm2008, utc_to_tai
from rhocast.models.earth.frames import rotate_back, to_itrf
from rhocast.models.orbit import Attitude, ForceModel, Panel, Spacecraft
from rhocast.models.orbit.forces import drag_and_lift_m_s2, sky
from rhocast.models.orekit import java_class
from rhocast.observations.formats import read_ocean_tides
from rhocast.observations.synthetic.constellation import circular_state

COUNT, RADIUS_M, GM = 24, 6_378_137.0, egm2008().gm_m3_s2
RNG = np.random.default_rng(0)
UTC = np.datetime64("2024-10-10", "ns") + np.sort(RNG.integers(0, 86_400, COUNT)).astype("timedelta64[s]")
GCRF = np.array([circular_state(*each) for each in RNG.uniform([300, 0, 0, 0], [800, 100, 360, 360], (COUNT, 4))])
GCRF[:, 3:] += RNG.normal(0, 30, (COUNT, 3))
TURNS = Rotation.random(COUNT, rng=RNG)
TAI = utc_to_tai(UTC)

NONE = ForceModel(egm2008(), False, False, False, False)
BALL = Spacecraft(100, 2, 2.2, 1.3)
SIDES = [Panel(area, tuple(sign * np.eye(3)[k]), 0.2, 0.5) for k, area in enumerate([6, 3, 2]) for sign in (1, -1)]
BOX = replace(BALL, panels=(*SIDES, Panel(10, (0, 1, 0), 0.2, 0.5, tracks_sun=True)))


def vector(values):
    return java_class("org.hipparchus.geometry.euclidean.threed.Vector3D")(*map(float, values))


def body(name):
    return getattr(orekit("bodies.CelestialBodyFactory"), f"get{name}")()


def box():
    """Sides of 1, 2 and 3 m and an array of 10 m², with no lift."""
    return orekit("forces.BoxAndSolarArraySpacecraft")(1, 2, 3, body("Sun"), 10, vector([0, 1, 0]), 2.2, 0, 0.3, 0.2)


def ball():
    return orekit("forces.radiation.IsotropicRadiationSingleCoefficient")(2.0, 1.3)


def states(turned=True):
    frame, scale = orekit("frames.FramesFactory").getGCRF(), orekit("time.TimeScalesFactory").getUTC()
    rotation = java_class("org.hipparchus.geometry.euclidean.threed.Rotation")
    for utc, state, (x, y, z, w) in zip(UTC, GCRF, TURNS.as_quat().tolist(), strict=True):
        date = orekit("time.AbsoluteDate")(str(utc), scale)
        coordinates = orekit("utils.PVCoordinates")(vector(state[:3]), vector(state[3:]))
        orbit = orekit("orbits.CartesianOrbit")(coordinates, frame, date, GM)
        attitude = orekit("attitudes.Attitude")(date, frame, rotation(w, x, y, z, True), *[vector([0, 0, 0])] * 2)
        if not turned:
            nominal = orekit("attitudes.LofOffset")(frame, orekit("frames.LOFType").LVLH_CCSDS)
            attitude = nominal.getAttitude(orbit, date, frame)
        yield orekit("propagation.SpacecraftState")(orbit, attitude).withMass(100.0)


def theirs(model, turned=True):
    return np.array([model.acceleration(state, model.getParameters()).toArray() for state in states(turned)])


def ours(force, craft=BALL, turned=True):
    """`force(craft, position, velocity, sky)` in the GCRF."""
    (position, velocity), above = to_itrf("GCRF", TAI, GCRF[:, :3], GCRF[:, 3:]), sky(TAI)
    if turned:
        craft = replace(craft, attitude=Attitude(TAI, np.roll(TURNS.as_quat(), 1, axis=1)))
    return rotate_back(above.gcrf_to_itrf, force(craft, position, velocity, above))


def only(**switches):
    return replace(NONE, **switches).on_spacecraft_m_s2


def check(found, expected, bound):
    share = np.linalg.norm(found - expected) / np.linalg.norm(expected)
    print(f"size {np.linalg.norm(expected) / COUNT**0.5:.1e} m/s², difference {share:.1e}")
    assert share < bound


def tide_arguments():
    conventions = orekit("utils.IERSConventions").IERS_2010
    ut1 = orekit("time.TimeScalesFactory").getUT1(conventions, True)
    return (orekit_earth().getBodyFrame(), egm2008().radius_m, GM), (conventions, ut1)


def test_gravity():
    found = ours(lambda _, r, *__: egm2008().evaluate(r)[1] + GM * r / np.linalg.norm(r, axis=1, keepdims=True) ** 3)
    check(found, theirs(orekit_gravity(egm2008())), 1e-6)


def test_sun_and_moon():
    expected = sum(theirs(orekit("forces.gravity.ThirdBodyAttraction")(body(name))) for name in ("Sun", "Moon"))
    check(ours(only(sun_and_moon=True)), expected, 2e-4)


def test_solid_tides():
    """Orekit also has the tides' lag, degree 4, and the resonance of the diurnal waves beside K1."""
    earth, times = tide_arguments()
    free = orekit("forces.gravity.potential.TideSystem").TIDE_FREE
    model = orekit("forces.gravity.SolidTides")(*earth, free, False, np.nan, 0, *times, body("Sun"), body("Moon"))
    check(ours(only(solid_tides=True)), theirs(model), 0.015)


def test_ocean_tides():
    earth, times = tide_arguments()
    model = orekit("forces.gravity.OceanTides")(*earth, False, np.nan, 0, 30, 30, *times)
    check(ours(only(ocean_tides=read_ocean_tides())), theirs(model), 1e-6)


def test_relativity():
    check(ours(only(relativity=True)), theirs(orekit("forces.gravity.Relativity")(GM)), 1e-5)


@pytest.mark.parametrize(("craft", "turned"), [(BALL, True), (BOX, True), (BOX, False)], ids=["ball", "box", "nominal"])
def test_sunlight(craft, turned):
    """Orekit's Sun is 0.4% brighter than the 1361 W/m² measured."""
    sphere = orekit("bodies.OneAxisEllipsoid")(RADIUS_M, 0.0, orekit_earth().getBodyFrame())
    model = orekit("forces.radiation.SolarRadiationPressure")(body("Sun"), sphere, box() if craft.panels else ball())
    check(ours(only(solar_radiation=True), craft, turned), theirs(model, turned), 0.006)


def test_the_earths_radiation():
    model = orekit("forces.radiation.KnockeRediffusedForceModel")(body("Sun"), ball(), RADIUS_M, np.radians(3))
    expected = theirs(model)
    check(ours(only(earth_radiation=True, knocke=True)), expected, 0.01)
    check(ours(only(earth_radiation=True)), expected, 0.15)


@pytest.mark.parametrize(("craft", "turned"), [(BALL, True), (BOX, True), (BOX, False)], ids=["ball", "box", "nominal"])
def test_drag(craft, turned):
    """In the same density."""
    air = orekit_msis()
    density = np.array([air.getDensity(each.getDate(), each.getPosition(), each.getFrame()) for each in states()])
    model = orekit("forces.drag.DragForce")(
        air, box() if craft.panels else orekit("forces.drag.IsotropicDrag")(2.0, 2.2)
    )

    def drag(craft, position, velocity, above):
        return drag_and_lift_m_s2(density, NONE.aerodynamic_m2_kg(craft, position, velocity, above), velocity)

    check(ours(drag, craft, turned), theirs(model, turned), 1e-6)
