"""Each side has its own frames, Earth orientation, Sun and Moon. They share the coefficients of the gravity field."""

from types import SimpleNamespace

import numpy as np
import pytest

from rhocast.experiments.benchmarks.orekit_peer import orekit, orekit_earth, orekit_position_m
from rhocast.models.earth import egm2008
from rhocast.models.orbit import ForceModel, Spacecraft
from rhocast.models.orbit.batch import propagate_members
from rhocast.models.orbit.elements import from_keplerian

pytest.importorskip("orekit_jpype")

START, DAY_S, BALLISTIC_M2_KG = "2002-08-02T03:00:00", 86_400.0, 0.02
GRAVITY = egm2008().truncated(20)
DENSITY_KG_M3, HEIGHT_M, SCALE_M = 4e-12, 400e3, 55e3
ORBITS = {
    "400 km": from_keplerian(6_778_137, 0.001, np.radians(87), 1, 2, 3),
    "210 x 5000 km": from_keplerian(8_983_137, 0.2666, np.radians(52), 1, 2, 3),
}


@pytest.mark.parametrize("sun_and_moon", [False, True], ids=["gravity and drag", "with Sun and Moon"])
@pytest.mark.parametrize("name", ORBITS)
def test_a_day_of_flight_ends_within_a_metre_of_orekit(name, sun_and_moon):
    air = SimpleNamespace(density_kg_m3=lambda at: DENSITY_KG_M3 * np.exp((HEIGHT_M - 1000 * at.alt_km) / SCALE_M))
    forces = ForceModel(GRAVITY, sun_and_moon, solid_tides=False, solar_radiation=False, earth_radiation=False)
    state, ballistic = ORBITS[name], np.array([[BALLISTIC_M2_KG]])
    end = propagate_members(state[None, None], ballistic, np.zeros(1), np.datetime64(START), DAY_S, forces, air)
    theirs = orekit("models.earth.atmosphere.SimpleExponentialAtmosphere")(
        orekit_earth(), DENSITY_KG_M3, HEIGHT_M, SCALE_M
    )
    expected_m = orekit_position_m(
        state, Spacecraft(1, BALLISTIC_M2_KG, 1), np.datetime64(START), DAY_S, forces, theirs
    )
    difference_m = np.linalg.norm(end[0, 0, :3] - expected_m)
    print(f"{name}, {'with' if sun_and_moon else 'without'} Sun and Moon: {difference_m:.3f} m from Orekit")
    assert difference_m < 1
