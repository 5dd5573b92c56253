import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.models.errors import InputError, InputWarning
from rhocast.observations.formats import read_orbits

SECOND = np.timedelta64(1, "s")


@pytest.mark.parametrize("decimals", [5, 6, 7])
def test_states_are_in_si_units(write, orbit, decimals):
    (read,) = read_orbits(write(orbit.sp3(decimals=decimals)))
    assert read.satellite == "L01"
    assert_allclose(read.position_m, orbit.position_m, rtol=0, atol=0.51 * 10 ** (3 - decimals))
    assert_allclose(read.velocity_m_s, orbit.velocity_m_s, rtol=0, atol=0.51 * 10 ** (-1 - decimals))


@pytest.mark.parametrize(
    ("system", "behind_tai_s"),
    {"GPS": 19, "ccc": 19, "GAL": 19, "QZS": 19, "IRN": 19, "BDT": 33, "TAI": 0, "UTC": 37, "GLO": 37}.items(),
)
def test_every_time_system_gives_the_same_instants(write, orbit, system, behind_tai_s):
    assert_array_equal(read_orbits(write(orbit.later(-behind_tai_s).sp3(system)))[0].tai, orbit.labels)


def test_utc_epochs_stay_even_across_a_leap_second(write, orbit):
    labels = iter(["2016 12 31 23 59 30.0", "2016 12 31 23 59 60.0", "2017  1  1  0  0 29.0"])
    text = re.sub(r"(?m)^\*.*", lambda _: f"*  {next(labels)}", orbit[:3].sp3("UTC"))
    assert_array_equal(
        read_orbits(write(text))[0].tai, np.datetime64("2017-01-01T00:00:06") + 30 * np.arange(3) * SECOND
    )


def test_positions_alone_give_no_velocity(write, orbit):
    assert read_orbits(write(orbit.sp3(per_m_s=0)))[0].velocity_m_s is None


@pytest.mark.parametrize(("per_m_s", "unit"), [(1, "m/s"), (1e-3, "km/s")])
def test_velocities_in_another_unit_are_corrected(write, orbit, per_m_s, unit):
    with pytest.warns(InputWarning, match=f"in {unit}, not dm/s"):
        (read,) = read_orbits(write(orbit.sp3(per_m_s=per_m_s)))
    assert_allclose(read.velocity_m_s, orbit.velocity_m_s, atol=1e-3)


def test_inertial_velocities_beside_earth_fixed_positions_are_not_used(write, orbit):
    mixed = replace(orbit, velocity_m_s=orbit.velocity_m_s + np.cross([0, 0, 7.292e-5], orbit.position_m))
    with pytest.warns(InputWarning, match="another frame"):
        assert read_orbits(write(mixed.sp3()))[0].velocity_m_s is None


@pytest.mark.parametrize("record", ["", "PL02" + "      0.000000" * 4 + "\n", "PL02" + " 999999.999999" * 4 + "\n"])
def test_a_missing_or_zero_position_is_a_gap(write, orbit, record):
    text = re.sub(r"PL02.*\nVL02.*\n(?=\*  2024 10 13 00 02 00)", record, orbit.sp3("TAI", satellites=["L01", "L02"]))
    whole, holed = read_orbits(write(text))
    assert_array_equal(whole.tai, orbit.labels)
    assert_array_equal(holed.tai, np.delete(orbit.labels, 3))


def flagged_as_predicted(text):
    return re.sub(r"(?m)^P.*", lambda record: record[0].ljust(79) + "P", text)


def test_predicted_positions_serve_only_where_none_were_observed(write, orbit):
    observed, mark, later = orbit.sp3("TAI").partition("*  2024 10 13 00 02 00")
    with pytest.warns(InputWarning, match="line 19: 16 of 20 positions are flagged as predicted"):
        (read,) = read_orbits(write(observed + mark + flagged_as_predicted(later)))
    assert (len(read.tai), read.predicted) == (4, False)
    with pytest.warns(InputWarning, match="predictions, not measurements"):
        (read,) = read_orbits(write(flagged_as_predicted(orbit.sp3())))
    assert (len(read.tai), read.predicted) == (20, True)


@pytest.mark.parametrize("epoch", ["2024 09 31 00 02 00", "2024 10 13 00 2.5 0", "2024 10 13 00 x2 00", "2024 10 13 0"])
def test_a_wrong_epoch_is_refused_with_its_line(write, orbit, epoch):
    with pytest.raises(InputError, match=r"line 18: .* is not an epoch"):
        read_orbits(write(orbit.sp3().replace("2024 10 13 00 02 00", epoch)))


def test_one_missing_velocity_is_a_gap(write, orbit):
    with pytest.warns(InputWarning, match="line 7: L01 has no velocity at 1 of 20 epochs"):
        (read,) = read_orbits(write(re.sub(r"VL01.*\n", "", orbit.sp3("TAI"), count=1)))
    assert_array_equal(read.tai, orbit.labels[1:])


@pytest.mark.parametrize(
    ("old", "new"),
    [("     20 ORBIT", "   8640 ORBIT"), ("EOF\n", ""), ("/* a", "/* more\n" * 30 + "/* a"), ("\nV", "\n/* x\n\nV")],
)
def test_small_departures_from_the_standard_are_read(write, orbit, old, new):
    shifted = orbit.later(0.123456)
    assert_array_equal(read_orbits(write(shifted.sp3("TAI").replace(old, new)))[0].tai, shifted.labels)


@pytest.mark.parametrize("kept", [5, 30, 33, 60, 94, 120, 137])
def test_a_file_that_ends_inside_an_epoch_is_refused(write, orbit, kept):
    text = orbit.sp3()
    with pytest.raises(InputError, match=r"line \d+: the file ends inside an epoch \(4 of 20 read\). Download it"):
        read_orbits(write(text[: text.index("*  2024 10 13 00 02 00") + kept]))


def test_a_file_cut_between_epochs_is_read_with_a_warning(write, orbit):
    with pytest.warns(InputWarning, match="after 4 of 20 epochs"):
        read_orbits(write(orbit.sp3().partition("*  2024 10 13 00 02 00")[0]))


def test_files_joined_end_to_end_are_one_series(write, orbit):
    (read,) = read_orbits(write(orbit[:10].sp3("TAI") + orbit[10:].later(-19).sp3("GPS")))
    assert_array_equal(read.tai, orbit.labels)
    assert_array_equal(read.joins_tai, orbit.labels[[10]])


@pytest.mark.parametrize(
    ("change", "message"), [({"system": "XYZ"}, "line 4: .*'XYZ'"), ({"frame": "B1950"}, "line 1: .*'B1950'")]
)
def test_an_unknown_time_system_or_frame_is_refused_by_name(write, orbit, change, message):
    with pytest.raises(InputError, match=message):
        read_orbits(write(orbit.sp3(**change)))


@pytest.mark.filterwarnings("ignore:.*(velocit|predict):rhocast.models.errors.InputWarning")
def test_every_sample_gives_the_positions_in_its_text(data):
    files = sorted((data / "formats" / "sp3").iterdir())
    assert len(files) >= 15
    for file in files:
        read = {ephemeris.satellite: ephemeris for ephemeris in read_orbits(file)}
        if file.suffix == ".sp3":
            first = next(line for line in file.read_text().splitlines() if line.startswith("P"))
            assert_allclose(read[first[1:4].strip()].position_m[0] / 1e3, np.array(first[4:].split()[:3], float))


def test_minute_sixty_is_the_next_hour(data):
    (read,) = read_orbits(data / "formats" / "sp3" / "issue895-minutes-increment.sp3")
    assert (np.diff(read.tai) == 120 * SECOND).all()


def test_a_flagged_manoeuvre_is_a_join_of_that_satellite_alone(write, orbit):
    lines = orbit.sp3(satellites=["L01", "L02"]).split("\n")
    eighth = [index for index, line in enumerate(lines) if line.startswith("PL02")][7]
    lines[eighth] = lines[eighth].ljust(78) + "M"
    with pytest.warns(InputWarning, match="flags a manoeuvre of L02"):
        calm, burnt = read_orbits(write("\n".join(lines)))
    assert_array_equal(burnt.position_m, calm.position_m)
    assert (list(calm.joins_tai), list(burnt.joins_tai)) == ([], [burnt.tai[7]])
