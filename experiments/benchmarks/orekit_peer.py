"""Orekit's numerical propagator under rhocast's forces, as a peer in the benchmark and an oracle in tests.

It has its own frames, Earth orientation, Sun and Moon, and shares only the coefficients of the gravity field.
"""

from typing import Any

import numpy as np

from ...models.arrays import Array
from ...models.earth.geodetic import EQUATORIAL_RADIUS_M
from ...models.earth.gravity import GravityField
from ...models.orbit import ForceModel, Spacecraft
from ...models.orekit import java_class


def orekit(name: str) -> Any:
    return java_class(f"org.orekit.{name}")


def orekit_earth() -> Any:
    itrf = orekit("frames.FramesFactory").getITRF(orekit("utils.IERSConventions").IERS_2010, True)
    return orekit("bodies.OneAxisEllipsoid")(EQUATORIAL_RADIUS_M, 1 / 298.257223563, itrf)


def orekit_msis() -> Any:
    """Its NRLMSISE-00, with three-hourly ap from its own table."""
    weather = orekit("models.earth.atmosphere.data.CssiSpaceWeatherData")
    model = orekit("models.earth.atmosphere.NRLMSISE00")
    sun = orekit("bodies.CelestialBodyFactory").getSun()
    return model(weather(weather.DEFAULT_SUPPORTED_NAMES), sun, orekit_earth()).withSwitch(9, -1)


def orekit_gravity(gravity: GravityField) -> Any:
    """Without the central term."""
    c, s = (java_class("[[D")([row[: n + 1].tolist() for n, row in enumerate(part)]) for part in (gravity.c, gravity.s))
    field = orekit("forces.gravity.potential.GravityFieldFactory").getNormalizedProvider(
        gravity.radius_m, gravity.gm_m3_s2, orekit("forces.gravity.potential.TideSystem").TIDE_FREE, c, s
    )
    return orekit("forces.gravity.HolmesFeatherstoneAttractionModel")(orekit_earth().getBodyFrame(), field)


def orekit_position_m(
    gcrf_state: Array,
    spacecraft: Spacecraft,
    start_utc: np.datetime64,
    duration_s: float,
    forces: ForceModel,
    atmosphere: Any,
    tolerance_m: float = 1e-7,
) -> Array:
    """In the GCRF, by Dormand and Prince's 8(5,3) method through one of Orekit's atmospheres."""
    assert not (forces.solid_tides or forces.earth_radiation), "Orekit's models of these are not rhocast's"
    assert not (forces.ocean_tides or forces.relativity or forces.gas_surface or spacecraft.panels), "not passed on"
    gravity = forces.gravity
    earth = orekit_earth()
    bodies = orekit("bodies.CelestialBodyFactory")
    vector = java_class("org.hipparchus.geometry.euclidean.threed.Vector3D")
    date = orekit("time.AbsoluteDate")(str(start_utc), orekit("time.TimeScalesFactory").getUTC())
    coordinates = orekit("utils.PVCoordinates")(vector(*gcrf_state[:3]), vector(*gcrf_state[3:]))
    orbit = orekit("orbits.CartesianOrbit")(
        coordinates, orekit("frames.FramesFactory").getGCRF(), date, gravity.gm_m3_s2
    )

    models = [
        orekit_gravity(gravity),
        orekit("forces.drag.DragForce")(
            atmosphere, orekit("forces.drag.IsotropicDrag")(spacecraft.ballistic_m2_kg, 1.0)
        ),
    ]
    if forces.sun_and_moon:
        models += [orekit("forces.gravity.ThirdBodyAttraction")(body) for body in (bodies.getSun(), bodies.getMoon())]
    if forces.solar_radiation:
        ball = orekit("forces.radiation.IsotropicRadiationSingleCoefficient")(spacecraft.radiation_m2_kg, 1.0)
        sphere = orekit("bodies.OneAxisEllipsoid")(EQUATORIAL_RADIUS_M, 0.0, earth.getBodyFrame())
        models.append(orekit("forces.radiation.SolarRadiationPressure")(bodies.getSun(), sphere, ball))

    cartesian = orekit("orbits.OrbitType").CARTESIAN
    numerical = orekit("propagation.numerical.NumericalPropagator")
    tolerances = orekit("propagation.ToleranceProvider").getDefaultToleranceProvider(tolerance_m)
    integrator = java_class("org.hipparchus.ode.nonstiff.DormandPrince853Integrator")
    propagator = numerical(integrator(1e-5, 300.0, *tolerances.getTolerances(orbit, cartesian)))
    propagator.setOrbitType(cartesian)
    propagator.setInitialState(orekit("propagation.SpacecraftState")(orbit).withMass(1.0))
    for model in models:
        propagator.addForceModel(model)
    return np.array(propagator.propagate(date.shiftedBy(duration_s)).getPosition().toArray())
