"""Each side has its own frames, Earth orientation, Sun and Moon. They share the coefficients of the gravity field."""

from types import SimpleNamespace

import numpy as np
import pytest

from rhocast.models.earth import egm2008
from rhocast.models.orbit import ForceModel
from rhocast.models.orbit.batch import propagate_members
from rhocast.models.orbit.elements import from_keplerian
from rhocast.models.orekit import java_class

jpype = pytest.importorskip("jpype")
pytest.importorskip("orekit_jpype")

START, DAY_S, BALLISTIC_M2_KG = "2002-08-02T03:00:00", 86_400.0, 0.02
GRAVITY = egm2008().truncated(20)
DENSITY_KG_M3, HEIGHT_M, SCALE_M = 4e-12, 400e3, 55e3
ORBITS = {
    "400 km": from_keplerian(6_778_137, 0.001, np.radians(87), 1, 2, 3),
    "210 x 5000 km": from_keplerian(8_983_137, 0.2666, np.radians(52), 1, 2, 3),
}


def orekit(name):
    return java_class(f"org.orekit.{name}")


def orekit_position_m(state, sun_and_moon):
    frames, vector = orekit("frames.FramesFactory"), java_class("org.hipparchus.geometry.euclidean.threed.Vector3D")
    itrf = frames.getITRF(orekit("utils.IERSConventions").IERS_2010, True)
    date = orekit("time.AbsoluteDate")(START, orekit("time.TimeScalesFactory").getUTC())
    coordinates = orekit("utils.PVCoordinates")(vector(*state[:3]), vector(*state[3:]))
    orbit = orekit("orbits.CartesianOrbit")(coordinates, frames.getGCRF(), date, GRAVITY.gm_m3_s2)

    c, s = (
        jpype.JArray(jpype.JDouble, 2)([row[: n + 1].tolist() for n, row in enumerate(terms)])
        for terms in (GRAVITY.c, GRAVITY.s)
    )
    field = orekit("forces.gravity.potential.GravityFieldFactory").getNormalizedProvider(
        GRAVITY.radius_m, GRAVITY.gm_m3_s2, orekit("forces.gravity.potential.TideSystem").TIDE_FREE, c, s
    )
    earth = orekit("bodies.OneAxisEllipsoid")(6_378_137.0, 1 / 298.257223563, itrf)
    air = orekit("models.earth.atmosphere.SimpleExponentialAtmosphere")(earth, DENSITY_KG_M3, HEIGHT_M, SCALE_M)

    integrator = java_class("org.hipparchus.ode.nonstiff.DormandPrince853Integrator")(1e-3, 90.0, 1e-7, 1e-13)
    propagator = orekit("propagation.numerical.NumericalPropagator")(integrator)
    propagator.setOrbitType(orekit("orbits.OrbitType").CARTESIAN)
    propagator.setInitialState(orekit("propagation.SpacecraftState")(orbit).withMass(1.0))
    propagator.addForceModel(orekit("forces.gravity.HolmesFeatherstoneAttractionModel")(itrf, field))
    propagator.addForceModel(
        orekit("forces.drag.DragForce")(air, orekit("forces.drag.IsotropicDrag")(BALLISTIC_M2_KG, 1.0))
    )
    if sun_and_moon:
        bodies = orekit("bodies.CelestialBodyFactory")
        for body in bodies.getSun(), bodies.getMoon():
            propagator.addForceModel(orekit("forces.gravity.ThirdBodyAttraction")(body))
    return np.array(propagator.propagate(date.shiftedBy(DAY_S)).getPosition().toArray())


@pytest.mark.parametrize("sun_and_moon", [False, True], ids=["gravity and drag", "with Sun and Moon"])
@pytest.mark.parametrize("name", ORBITS)
def test_a_day_of_flight_ends_within_a_metre_of_orekit(name, sun_and_moon):
    air = SimpleNamespace(density_kg_m3=lambda at: DENSITY_KG_M3 * np.exp((HEIGHT_M - 1000 * at.alt_km) / SCALE_M))
    forces = ForceModel(GRAVITY, sun_and_moon, solid_tides=False, solar_radiation=False, earth_radiation=False)
    state, ballistic = ORBITS[name], np.array([[BALLISTIC_M2_KG]])
    end = propagate_members(state[None, None], ballistic, np.zeros(1), np.datetime64(START), DAY_S, forces, air)
    difference_m = np.linalg.norm(end[0, 0, :3] - orekit_position_m(state, sun_and_moon))
    print(f"{name}, {'with' if sun_and_moon else 'without'} Sun and Moon: {difference_m:.3f} m from Orekit")
    assert difference_m < 1
