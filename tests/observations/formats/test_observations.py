from dataclasses import fields, replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from rhocast.models import InputError
from rhocast.observations.formats import read_observations, write_observations

HEADER = "satellite,start,end,density_kg_m3,sigma_kg_m3,status"
ROW = "a,2024-10-01T00:00:00Z,2024-10-01T01:30:00Z,1.5e-12,2e-14,"


def test_what_is_written_is_read_back_exactly(arcs, tmp_path):
    arcs = arcs[arcs.satellite == "polar"]
    arcs = replace(arcs, satellite=np.full(len(arcs), "=1+1", dtype=object))
    arcs.density_kg_m3[3], arcs.status[3], arcs.flags[4] = np.nan, "gap", "step glitch"
    write_observations(arcs, tmp_path / "arcs.csv")
    assert "\n=" not in (tmp_path / "arcs.csv").read_text()
    read = read_observations(tmp_path / "arcs.csv")
    for column in fields(arcs):
        assert_array_equal(getattr(read, column.name), getattr(arcs, column.name))


def test_the_six_plain_columns_are_enough(write):
    read = read_observations(write(f"{HEADER}\n{ROW}\n{ROW.replace('a,', 'b,', 1)}Manoeuvre\n"))
    assert list(read.status) == ["ok", "manoeuvre"]
    assert list(read.density_kg_m3) == [1.5e-12] * 2
    assert np.isnan(read.middle_state).all()


def test_a_file_of_format_1_has_no_correlations(write):
    read = read_observations(write(f"{HEADER},ballistic_m2_kg,format_version\n{ROW}ok,0.01,1\n"))
    assert (read.density_kg_m3[0], read.ballistic_m2_kg[0]) == (1.5e-12, 0.01)
    assert np.isnan(read.correlation).all()
    assert (read.unsmoothed().density_kg_m3[0], read.unsmoothed().sigma_kg_m3[0]) == (1.5e-12, 2e-14)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEADER},format_version\n{ROW},3\n", "line 2: a newer rhocast"),
        (f"{HEADER},correlation\n{ROW},-50\n", "line 2: a correlation lies from -1 to 1"),
        (f"{HEADER},unsmoothed_sigma_ratio\n{ROW},0\n", "line 2: unsmoothed_sigma_ratio must be above 0"),
        (f"{HEADER}\n{ROW}\n{ROW}\n", "line 3: .* twice"),
        (f"{HEADER}\n{ROW.replace('01T01', '00T01').replace('10-00', '09-30')}\n", "line 2: the arc ends before"),
    ],
)
def test_mistakes_name_their_line(write, text, message):
    with pytest.raises(InputError, match=message):
        read_observations(write(text))
