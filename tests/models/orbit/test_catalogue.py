import re

import numpy as np
import pytest

from rhocast.models.errors import InputError
from rhocast.models.orbit.catalogue import canonical_name, find_spacecraft
from rhocast.models.orbit.spacecraft import Spacecraft

MINE, OTHER = Spacecraft(1, 2, 3), Spacecraft(4, 5, 6)


@pytest.mark.parametrize(
    ("key", "names"),
    [
        ("swarm_a", ["Swarm A", "SWARM-A", "swarma", "L47", "39452", "039452", "2013-067B", "13067B"]),
        ("swarm_b", ["L48", "39451", "2013-067-A"]),
        ("grace_a", ["GRACE 1", "L09"]),
        ("grace_fo_2", ["GRACE-FO 2", "GRACE-FO-B", "GRACE-D", "L65"]),
        ("terrasar_x", ["TerraSAR-X", "L13", "31698"]),
        ("my sat", ["My Sat"]),
    ],
)
def test_usual_spellings_share_a_name(key, names):
    assert {canonical_name(name) for name in names} == {key}


def test_norad_and_cospar_ids_agree_with_real_element_sets(data):
    lines = [line for file in (data / "tle").glob("*.tle") for line in file.read_text().splitlines()]
    ids = {(line[2:7].strip(), line[9:17].strip()) for line in lines if line.startswith("1 ")}
    known = [(norad, cospar) for norad, cospar in ids if not canonical_name(norad).isdigit()]
    assert len(known) >= 5
    assert all(canonical_name(norad) == canonical_name(cospar) for norad, cospar in known)


def test_ids_and_coefficients_agree_with_real_conjunction_messages(data):
    keys = "OBJECT_DESIGNATOR", "INTERNATIONAL_DESIGNATOR", "CD_AREA_OVER_MASS"
    pattern, found = re.compile(".*?".join(rf"^{key}\s*=\s*(\S+)" for key in keys), re.DOTALL | re.MULTILINE), {}
    for path in (data / "conjunctions").rglob("*.cdm"):
        for norad, cospar, ballistic in pattern.findall(path.read_text()):
            if not (name := canonical_name(norad)).isdigit():
                assert canonical_name(cospar) == name
                found.setdefault(name, []).append(float(ballistic))
    del found["grace_fo_2"]  # its values are the paper's
    assert set(found) == {"icesat_2", "aqua", "gpm", "hubble", "worldview_1"}
    for name, values in found.items():
        assert find_spacecraft(name).ballistic_m2_kg == pytest.approx(np.median(values), rel=0.01)


def test_values_are_the_papers():
    assert find_spacecraft("L65").ballistic_m2_kg == pytest.approx(3.2 * 1.004 / 600.2)
    assert find_spacecraft("CHAMP").ballistic_m2_kg == pytest.approx(2.2 * 1.0 / 522.0)


def test_the_users_row_comes_first_under_any_name():
    assert find_spacecraft("L47", {"swarm_a": MINE}) is MINE
    assert find_spacecraft("L47", {"swarm_a": OTHER, "L47": MINE}) is MINE
    assert find_spacecraft("CubeSat", {"cubesat": MINE}) is MINE


def test_two_different_rows_for_one_satellite_are_refused():
    with pytest.raises(InputError, match="swarm_a, 39452"):
        find_spacecraft("L47", {"swarm_a": MINE, "39452": OTHER})


def test_an_unknown_name_gets_the_nearest_and_the_header():
    with pytest.raises(InputError, match=r"nearest name is 'flock_12'.*satellite,mass_kg,area_m2,drag_coefficient"):
        find_spacecraft("flok_12", {"flock_12": MINE})


def test_a_catalogue_number_may_be_padded_with_zeros():
    assert find_spacecraft("63", {"00063": MINE}) is MINE
    assert canonical_name("007a") != canonical_name("7a")
