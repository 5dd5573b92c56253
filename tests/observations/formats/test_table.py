import csv
import io
import itertools
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.models.errors import InputError, InputWarning
from rhocast.observations.formats.parsing import table as module
from rhocast.observations.formats.parsing.table import read_table, write_table

COLUMNS = ["name", "x_m"]


@pytest.mark.parametrize(
    "text",
    [
        "name,x_m\n007,1234.5\nNA,-2\n",
        "name;x_m\n007;1234,5\nNA;-2",
        "name\tx_m\n007\t1.234,5\nNA\t−2\n",
        'name,x_m\n"007","1,234.5"\n"NA", "-2"\n',
        'name,x_m\n007,"1234,5"\nNA,-2\n',
        "name|x_m\n007|1 234.5\nNA|-2\n",
        " Name , X (m) \n 007 , 1234.5 \n NA , -2 \n",
        "sep=;\nOrbits, by name\n\n# made today\nname;x_m\n007;1.2345E3\n;\n\n# a note; here\nNA;-2\n;\n",
        "# name,x_m\n007,1234.5\nNA,-2\n",
        "note,x [km],NAME,,\nfirst,1.2345,007,,\n,-0.002,NA\n",
        "name,x_m\n,m\n007,1234.5\nname,x_m\nNA,-2,\n",
        "Places by name\n  name     x_m \n  ----   -----\n   007  1234.5 \n    NA      -2\n",
        "| name | x_m |\n|:--|--:|\n| 007 | 1234.5 |\n| NA | -2 |\n",
        "```\nname,x_m\n007,1234.5\nNA,-2\n```\n",
    ],
)
def test_tables_as_people_save_them_give_the_same_values(write, text):
    table = read_table(write(text), COLUMNS)
    assert table.text("name").tolist() == ["007", "NA"]
    assert_allclose(table.numbers("x_m"), [1234.5, -2], rtol=1e-15)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name;x_m\na;1,234\n", "line 2: x_m '1,234' is ambiguous"),
        ("name;x_m\na;2,5\nb;1.234\n", "line 3: x_m '1.234' is ambiguous"),
        ("name,x_m\na,1\n\nb,1,5\n", "line 4: the header has 2 cells and this row 3"),
        ("name,x_m\na,1\nb", "line 3: the header has 2 cells and this row 1"),
        ("name x_m note \na 1 b \n2 3 \n", "line 3: the header has 3 cells and this row 2"),
        ('name,x_m\n"a\nb",1\nc,one\n', "line 4: x_m 'one' is not a number"),
        ("name,x_m\na,\n", "line 2: x_m is blank"),
        ("name,x_m\na,inf\n", "line 2: x_m 'inf' is not a finite number"),
        ('x_m,name\n1,a\n2,"b\n3,c\n', "line 3: a quote is never closed"),
        ("name,x_m\nkm,km\na,1\n", "line 2: x_m 'km' is not a number"),
        ("title\nname,x\na,1\n", r"line 2: there is no column x_m \(is it 'x'\?\)"),
        ("name,x_m,x_km\na,1,1\n", "line 1: more than one column gives x_m"),
        ("name,x_m\n", "line 1: no rows"),
        ("a,1\n", "no header was found. The header must name name,x_m"),
    ],
)
def test_a_doubtful_table_is_refused_with_line_and_value(write, text, message):
    with pytest.raises(InputError, match=message):
        read_table(write(text), COLUMNS).numbers("x_m")


def test_another_column_settles_the_decimal_mark(write):
    assert read_table(write("x_m;y_m\n1,234;0,5\n"), ["x_m", "y_m"]).numbers("x_m")[0] == 1.234


def test_blanks_and_absent_columns_are_nan_where_allowed(write):
    table = read_table(write("name,x_m\na,\nb,NaN\nc,#N/A\n"), COLUMNS, ["weight"])
    assert np.isnan([table.numbers(name, blank_ok=True) for name in ("x_m", "weight")]).all()


def test_a_mistyped_optional_column_gets_a_warning(write):
    with pytest.warns(InputWarning, match="'reflectivty' is not used. If it is reflectivity"):
        read_table(write("name,x_m,reflectivty\na,1,1\n"), COLUMNS, ["reflectivity"])


def test_too_many_cells_are_refused(write, monkeypatch):
    monkeypatch.setattr(module, "MAX_CELLS", 100)
    with pytest.raises(InputError, match="limit of 100 cells"):
        read_table(write("name,x_m" + "," * 50 + "\na,1\nb,2\n"), COLUMNS)


def test_written_text_is_no_formula_and_times_are_iso(tmp_path):
    times = pd.to_datetime(["2024-10-13T02:00:00+02:00", "2024-10-13T02:00:10.25+02:00", None], format="ISO8601")
    frame = pd.DataFrame({"=name": ["=1+1", "@a", "-5"], "time": times, "x_m": [-0.1, 1e-12, np.nan]})
    write_table(frame, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text().splitlines() == [
        "'=name,time,x_m",
        "'=1+1,2024-10-13T00:00:00Z,-0.1",
        "'@a,2024-10-13T00:00:10.25Z,1e-12",
        "-5,,",
    ]


@given(st.text("a1 '\"=+-@＝,;\t\n", min_size=1, max_size=6))
@example("a;=1+1")
def test_no_cell_is_a_formula_whichever_separator_a_spreadsheet_takes(write, name):
    write_table(pd.DataFrame({"x_m": [1], "name": [name]}), path := write(""))
    for separator in ",;\t":
        for cell in itertools.chain(*csv.reader(io.StringIO(path.read_text("utf-8")), delimiter=separator)):
            assert not re.match(" *[-=+@＝]", cell) or re.fullmatch(r"[-+]\d+", cell)


def test_an_unwritable_path_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot be written"):
        write_table(pd.DataFrame({"a": [1]}), tmp_path / "absent" / "out.csv")


names = st.text("ab07Ø'\"=+-@#,;| \t\n", max_size=6).map(str.strip).filter(bool)


@given(st.lists(st.tuples(names, st.floats(), st.integers(0, 4 * 10**18)), min_size=1, max_size=8))
def test_a_written_table_reads_back_unchanged(write, rows):
    name, x_m, nanoseconds = map(list, zip(*rows, strict=True))
    time = np.array(nanoseconds, dtype="datetime64[ns]")
    path = write("")
    write_table(pd.DataFrame({"name": name, "x_m": x_m, "time": time}), path)
    table = read_table(path, [*COLUMNS, "time"])
    assert table.text("name").tolist() == name
    assert_array_equal(table.numbers("x_m", blank_ok=True), x_m)
    assert_array_equal(table.utc("time"), time)
