"""A long file of points is read and written in blocks, with the result that it would give whole."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.models.errors import InputError, InputWarning
from rhocast.observations.formats import read_points
from rhocast.observations.formats.parsing import table, text
from rhocast.observations.formats.parsing.table import write_tables
from rhocast.observations.formats.points import read_point_blocks

HEADER = "time;lat_deg;lon_deg;alt_km;note\n"


@pytest.fixture(scope="module", autouse=True)
def small_blocks():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(table, "_BLOCK_CELLS", 10)
        patch.setattr(text, "_PIECE_BYTES", 50)
        yield


@given(
    notes=st.lists(st.text('aØ;"\n', max_size=4).map(lambda note: f"<{note}>"), min_size=1, max_size=9),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_blocks_are_written_back_as_the_rows_that_were_given(write, notes, ending, encoding):
    rows = ['2024-10-13;{};20;400;"{}"\n'.format(10 + row, note.replace('"', '""')) for row, note in enumerate(notes)]
    path = write(f"A title\n{HEADER}{''.join(rows)}".replace("\n", ending).encode(encoding))
    blocks = [block for _, block in read_point_blocks(path)]
    assert len(blocks) == (len(notes) + 1) // 2
    assert write_tables(blocks, path) == len(notes)
    written = pd.read_csv(path)
    assert (list(written["note"]), list(written["lat_deg"])) == (notes, list(range(10, 10 + len(notes))))


@pytest.mark.parametrize(("last", "day"), [("13/10/2024", "2024-10-01"), ("10/13/2024", "2024-01-10")])
def test_a_later_block_settles_the_order_of_dates_and_the_decimal_mark(write, last, day):
    points, _ = read_points(write(HEADER + "01/10/2024;45,125;20;400\n" * 6 + f"{last};45,5;20;400\n"))
    assert (points.utc[0], points.lat_deg[0]) == (np.datetime64(day), 45.125)


def test_a_fault_in_a_later_block_names_its_line(write):
    with pytest.raises(InputError, match="line 9: lat_deg is 95"):
        read_points(write(HEADER + "2024-10-13;45;20;400\n" * 7 + "2024-10-13;95;20;400\n"))


def test_radians_are_judged_on_the_whole_file(write):
    near_the_origin = HEADER + "2024-10-13;0.7854;-2.0944;400\n" * 4
    assert len(read_points(write(near_the_origin + "2024-10-13;45;20;400\n"))[0]) == 5
    with pytest.raises(InputError, match=r"line 2: .* probably radians"):
        read_points(write(near_the_origin))


def test_memory_grows_by_no_more_than_the_file_does(write, monkeypatch):
    """Read whole, a table takes about ten times its size."""
    monkeypatch.setattr(table, "_BLOCK_CELLS", 2000)
    monkeypatch.setattr(table, "HEADER_WITHIN_CHARACTERS", 2000)
    monkeypatch.setattr(text, "_PIECE_BYTES", 2000)
    sizes, peaks = [], []
    for count in 2000, 12_000:
        path = write(HEADER + "2024-10-13T00:00:00Z;45.25;-120.75;400.5;a\n" * count)
        sizes.append(path.stat().st_size)
        tracemalloc.start()
        write_tables((block for _, block in read_point_blocks(path)), path.with_name("out.csv"))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert np.diff(peaks) < 2 * np.diff(sizes)


def test_any_orbit_file_or_folder_gives_points(write, orbit):
    expected, _ = read_points(write(orbit.csv()))
    path = write(orbit.oem(TIME_SYSTEM="UTC"))
    for source in path, path.parent, f"{path.parent}/*":
        points, echo = read_points(source)
        assert list(echo) == ["time", "satellite", "lat_deg", "lon_deg", "alt_km"]
        assert_array_equal(points.utc, orbit.labels)
        assert_allclose(points.to_itrf(), orbit.position_m, atol=1e-3)
        assert_allclose(points.alt_km, expected.alt_km)


def test_a_table_of_positions_has_a_frame_and_may_have_gaps(write, orbit):
    expected, _ = read_points(write(orbit.oem(TIME_SYSTEM="UTC", REF_FRAME="GCRF")))
    with pytest.warns(InputWarning, match="1 of 21 positions are blank"):
        points, _ = read_points(write(orbit.csv() + "2024-10-14,sat,,,\n"), "GCRF")
    assert_allclose(points.to_itrf(), expected.to_itrf(), atol=1e-3)
