import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from rhocast.models.errors import InputError
from rhocast.observations.formats import read_scenario


@given(st.dictionaries(st.integers(1, 28), st.tuples(st.none() | st.floats(50, 400), st.floats(0, 400)), min_size=1))
def test_rows_in_any_order_come_back_by_time_with_blanks_as_nan(write, rows):
    lines = "".join(f"2024-10-{day:02d},{flux or ''},{ap}\n" for day, (flux, ap) in rows.items())
    path = write(f"time,f107_sfu,ap\n{lines}")
    scenario = read_scenario(path)
    assert list(scenario.utc) == [np.datetime64(f"2024-10-{day:02d}") for day in sorted(rows)]
    assert_array_equal([scenario.f107_sfu, scenario.ap], np.array([rows[day] for day in sorted(rows)], dtype=float).T)
    assert scenario.source == str(path)


@pytest.mark.parametrize(
    ("kp", "ap"), [("0", 0), ("3o", 15), ("5-", 39), ("4.7", 39), ("4.67", 39), ("5+", 56), ("5.5", 61.5), ("9", 400)]
)
def test_kp_stands_for_ap(write, kp, ap):
    scenario = read_scenario(write(f"time,Kp\n2024-10-10,{kp}\n"))
    assert_array_equal([scenario.ap, scenario.f107_sfu], [[ap], [np.nan]])


def test_rows_of_one_time_may_each_give_an_index(write):
    scenario = read_scenario(write("Time;F10.7;ap\n2024-10-10;150,5;\n2024-10-10;;27\n"))
    assert (*scenario.f107_sfu, *scenario.ap) == (150.5, 27)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,f107_sfu\n2024-10-10,1.5e-20", "line 2: f107_sfu is 1.5e-20. Give a value from 50 to 400"),
        ("time,ap\n2024-10-10,-1", "line 2: ap is -1"),
        ("time,kp\n2024-10-10,47", "line 2: kp is 47.*divide it by 10"),
        ("time,ap\n2024-10-10,4\n2024-10-10,5", "line 3: an earlier row has another ap"),
        ("time,dst\n2024-10-10,-50", "gives no index"),
    ],
)
def test_a_faulty_scenario_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read_scenario(write(text))
