import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.models.errors import InputError, InputWarning
from rhocast.observations.formats import read_orbits


@pytest.fixture(scope="session")
def spliced(write, orbit):
    """Reads files of the given rows, and returns the series and the number of the file that gave each epoch."""

    def spliced(*row_sets):
        paths = [write(orbit[rows].moved(number).sp3("TAI")) for number, rows in enumerate(row_sets)]
        (read,) = read_orbits(paths)
        offset_m = read.position_m - orbit.position_m[np.searchsorted(orbit.labels, read.tai)]
        return read, offset_m[:, 0].round().astype(int).tolist()

    return spliced


def test_overlapping_files_are_cut_at_the_middle(spliced, orbit):
    read, files = spliced(np.r_[6:20], np.r_[0:14])
    assert files == [1] * 10 + [0] * 10
    assert_array_equal(read.joins_tai, orbit.labels[[10]])
    assert_allclose(read.velocity_m_s, orbit.velocity_m_s, atol=1e-6)


def test_a_file_inside_another_is_left_out(spliced):
    with pytest.warns(InputWarning, match="not used"):
        read, files = spliced(np.r_[5:10], np.r_[0:20])
    assert files == [1] * 20
    assert not read.joins_tai.size


def test_a_file_inside_another_fills_its_gap(spliced, orbit):
    read, files = spliced(np.r_[0:6, 12:20], np.r_[6:12])
    assert files == [0] * 6 + [1] * 6 + [0] * 8
    assert_array_equal(read.joins_tai, orbit.labels[[6, 12]])


@pytest.mark.filterwarnings("ignore::rhocast.models.errors.InputWarning")
@given(st.lists(st.tuples(st.integers(0, 19), st.integers(1, 20)), min_size=1, max_size=5))
def test_any_overlap_keeps_each_epoch_once_and_marks_each_change_of_file(spliced, orbit, spans):
    row_sets = [np.arange(first, min(first + count, 20)) for first, count in spans]
    read, files = spliced(*row_sets)
    assert_array_equal(read.tai, orbit.labels[np.unique(np.concatenate(row_sets))])
    assert_array_equal(read.joins_tai, read.tai[1:][np.diff(files) != 0])


def test_two_satellites_under_one_name_are_refused(write, orbit):
    with pytest.raises(InputError, match="its own name"):
        read_orbits([write(orbit.sp3()), write(orbit[10:].later(-300).sp3())])


def test_one_file_without_velocities_leaves_positions_alone(write, orbit):
    with pytest.warns(InputWarning, match="positions alone"):
        (read,) = read_orbits([write(orbit[:10].csv()), write(orbit[10:].csv(velocity=False))])
    assert read.velocity_m_s is None


def test_a_folder_or_glob_gives_its_orbits_and_names_what_it_skips(write, orbit):
    first = write(orbit.sp3(), "z [1].dat")
    write(orbit.oem(), "y.dat", first)
    write(orbit.csv("A"), "x.dat", first)
    write(b"\0", ".hidden.sp3", first)
    others = {
        "README": "The columns are\ntime,satellite,x_m,y_m,z_m\nin the ITRF.\n",
        "plot.png": b"\x89PNG\0\0",
        "satellites.csv": "satellite,mass_kg,area_m2,drag_coefficient\nA,1,1,2\n",
        "truth.csv": "time,satellite,density_kg_m3\n2024-10-13,A,1e-12\n",
    }
    for name, content in others.items():
        write(content, name, first)
    with pytest.warns(InputWarning, match="skipped") as caught:
        assert [read.satellite for read in read_orbits(first.parent)] == ["A", "L01", "SAT"]
    assert all(name in str(warning.message) for name, warning in zip(others, caught, strict=True))
    assert len(read_orbits(f"{first.parent}/*.dat")) == 3
    assert len(read_orbits([first, str(first)])) == 1


@pytest.mark.parametrize(
    ("name", "content"),
    [("b.sp3", ""), ("b.SP3.gz", "<html>404</html>"), ("b.csv", "time,satellite,x,y,z\n"), ("b", b"\x1f\x8b\x08")],
)
def test_a_broken_orbit_file_in_a_folder_is_an_error(write, orbit, name, content):
    with pytest.raises(InputError, match=name):
        read_orbits(write(content, name, beside=write(orbit.sp3())).parent)


@pytest.mark.parametrize(("name", "cause"), [("", "no orbit files"), ("*.sp3", "no orbit files"), ("a", "no such")])
def test_finding_nothing_is_an_error(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        read_orbits(tmp_path / name)


def test_three_overlapping_grace_fo_files_are_one_even_series(data):
    (read,) = read_orbits(data / "gracefo-2024-02")
    assert read.satellite == "L65"
    assert (np.diff(read.tai) == np.timedelta64(30, "s")).all()
    # The files overlap from 10:00:00 to 12:00:30 and from 22:00:00 to 00:00:30 in GPS time, which is 19 s behind.
    assert_array_equal(read.joins_tai, np.array(["2024-02-19T11:00:49", "2024-02-19T23:00:49"], "datetime64[ns]"))


def test_daily_swarm_files_join_at_midnight(data):
    (read,) = read_orbits(str(data / "swarm-2018-10" / "orbits" / "*__2018100[12]T*"))
    assert len(read.tai) == 2 * 8640
    assert_array_equal(read.joins_tai, [np.datetime64("2018-10-03T00:00:19")])
    assert_allclose(read.velocity_m_s[0], [-4692.06444792, 1127.77488810, -5921.10624562], rtol=1e-15)


def test_another_ephemeris_format_is_refused_with_those_that_are_read(write):
    with pytest.raises(InputError, match="not SP3, not a CCSDS OEM"):
        read_orbits(write("H1 CPF 2 SGF 2024 10 1 0 1 swarma\n10 0 60584 0.0 0 6878000.0 0.0 0.0\n99\n"))


def test_an_epoch_decades_from_the_rest_is_refused_with_both_files(write, orbit):
    path = write(orbit.csv(), "good.csv")
    write(orbit[:1].csv().replace("2024-10-13", "1980-01-06"), "reset.csv", beside=path)
    with pytest.raises(InputError, match=r"reset.csv: sat runs from 1980-01-06.* in .*good.csv.*limit of 30 years"):
        read_orbits(path.parent)
