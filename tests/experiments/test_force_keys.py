"""The keys of the forces and of the spacecraft's shape, as a user types them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rhocast.models.earth import tai_to_utc
from rhocast.models.earth.frames import gcrf_to_itrf, rotate_back, spin_rad_s
from rhocast.observations.formats import write_orbit_csv
from rhocast.observations.retrieval.prepare.sampling import select

GIVEN = "retrieve", "orbits=orbit.csv", "satellites=satellites.csv"


@pytest.fixture(scope="module")
def folder(tmp_path_factory, flight):
    """The plate has the ball's area ahead, and half of that once it has pitched by 60°."""
    folder = tmp_path_factory.mktemp("forces")
    write_orbit_csv(select(flight.ephemeris("polar"), slice(0, 600)), folder / "orbit.csv")
    (folder / "satellites.csv").write_text("satellite,mass_kg,area_m2,drag_coefficient\n*,260,3,2.2\n")
    (folder / "panels.csv").write_text(
        "satellite,area_m2,normal_x,normal_y,normal_z,specular,diffuse\npolar,3,1,0,0,0,0\npolar,3,-1,0,0,0,0\n"
    )
    (folder / "attitude.csv").write_text("time,satellite,qw,qx,qy,qz\n2016-12-31,polar,0.866025,0,0.5,0\n")
    return folder


@pytest.fixture(scope="module")
def density(rhocast, folder):
    def run(*words):
        result = rhocast(folder, *GIVEN, *words)
        assert result.status == 0, result.err
        return pd.read_csv(folder / "arcs/observations.csv").density_kg_m3.to_numpy()

    return run


@pytest.fixture(scope="module")
def plain(density):
    return density()


def test_a_pitched_plate_meets_half_the_air(density, plain):
    assert_allclose(density("panels=panels.csv", "attitude=attitude.csv", "attitude_frame=lvlh") / plain, 2, rtol=0.02)


def test_a_sphere_in_cold_oxygen_has_its_textbook_drag_coefficient(density, plain):
    """Fully accommodated at 300 K: 2 + 2/s² + (2√π/3)·√(2kT/m)/v, with s = 8.7."""
    assert_allclose(2.2 * plain / density("forces.gas_surface=true", "forces.accommodation=1"), 2.11, atol=0.02)


def test_ocean_tides_that_the_flight_lacked_move_the_density_a_little(density, plain):
    change = np.abs(density("forces.ocean_tides=true", "forces.ocean_degree=4") / plain - 1).max()
    assert 1e-5 < change < 0.01


@pytest.mark.parametrize(
    ("word", "cure"),
    [
        ("attitude=attitude.csv", "Add panels=FILE"),
        ("forces.accommodation=0.9", "Add forces.gas_surface=true"),
        ("forces.ocean_degree=50", "Add forces.ocean_tides"),
    ],
)
def test_a_key_that_would_do_nothing_is_refused(rhocast, folder, word, cure):
    result = rhocast(folder, *GIVEN, word)
    assert result.status == 2
    assert cure in result.err


def test_starlinks_arcs_are_called_predictions_on_the_terminal_and_in_the_table(rhocast, folder, flight):
    orbit = select(flight.ephemeris("inclined", 60, velocity=True), slice(0, 300))
    inertial = orbit.position_m, orbit.velocity_m_s + np.cross(spin_rad_s(orbit.tai), orbit.position_m)
    states_km = np.hstack([rotate_back(gcrf_to_itrf(orbit.tai), part) for part in inertial]) / 1000
    epochs = pd.DatetimeIndex(tai_to_utc(orbit.tai)).strftime("%Y%j%H%M%S.000")
    rows = [" ".join([epoch, *map(str, state)]) for epoch, state in zip(epochs, states_km, strict=True)]
    (folder / "MEME_1_STARLINK-7_x.txt").write_text("\n".join(["ephemeris_start:2016-12-31 12:00:00 UTC", *rows]))

    result = rhocast(folder, "retrieve", "orbits=MEME_1_STARLINK-7_x.txt", "satellites=satellites.csv", "out=starlink")
    assert "predictions, not measurements" in result.err
    table = pd.read_csv(folder / "starlink/observations.csv")
    assert (table.satellite + " " + table.status + " " + table["flags"]).tolist() == ["STARLINK-7 ok predicted"] * 2
