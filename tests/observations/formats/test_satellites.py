import pytest
from hypothesis import given
from hypothesis import strategies as st

from rhocast.models.errors import InputError, InputWarning
from rhocast.models.orbit.spacecraft import Spacecraft
from rhocast.observations.formats import read_satellites, write_satellites

HEADER = "satellite,mass_kg,area_m2,drag_coefficient,reflectivity,ballistic_sigma\n"


def test_blank_and_absent_optional_cells_take_the_defaults(write):
    assert read_satellites(write(HEADER + "007,4,0.03,2.2,,0.05\nb,5,1,2\nb,5,1,2,,\n")) == {
        "007": Spacecraft(4, 0.03, 2.2, ballistic_sigma=0.05),
        "b": Spacecraft(5, 1, 2),
    }


def test_headings_as_people_write_them(write):
    text = "Satellite;Mass (kg);Area [m²];Drag coefficient\nA;420;1,1;3,5\n"
    assert read_satellites(write(text)) == {"A": Spacecraft(420, 1.1, 3.5)}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("b,0,1,2", "mass_kg of b is 0"),
        ("b,1,-1,2", "area_m2 of b is -1"),
        ("b,1,1,nan", "drag_coefficient 'nan'"),
        ("b,1,1,2,inf", "reflectivity of b is inf"),
        ("b,1,1,2,1,20", "ballistic_sigma of b is 20. Give a fraction"),
        (",1,1,2", "satellite is blank"),
        ("a,1,1,3", "a has other values on line 2"),
    ],
)
def test_a_faulty_row_is_refused(write, row, message):
    with pytest.raises(InputError, match=f"line 3: {message}"):
        read_satellites(write(f"{HEADER}a,1,1,2\n{row}\n"))


values = st.floats(1e-6, 1e6)
spacecraft = st.builds(Spacecraft, values, values, values, values, st.floats(1e-6, 1))


@given(st.dictionaries(st.text("ab01=-#,'", min_size=1, max_size=4), spacecraft, min_size=1, max_size=4))
def test_written_satellites_read_back_unchanged(write, satellites):
    path = write("")
    write_satellites(satellites, path)
    assert read_satellites(path) == satellites


def test_a_ballistic_coefficient_stands_for_the_body(write):
    text = "satellite,mass_kg,area_m2,drag_coefficient,Ballistic (m²/kg),ballistic_sigma\na,,,,0.011,0.1\nb,5,1,2,,\n"
    a, b = read_satellites(write(text)).values()
    assert (a.ballistic_m2_kg, a.drag_coefficient, a.ballistic_sigma) == (pytest.approx(0.011), 2.2, 0.1)
    assert b == Spacecraft(5, 1, 2)


@pytest.mark.parametrize(
    "row", ["00063\t0.01486", "  63   1.486E-2  # Tiros", "63,0.01486", "63;0,01486;", '63.0,"0,01486"']
)
def test_a_bare_list_holds_calibration_objects(write, row):
    read = read_satellites(write(f"# number, ballistic_m2_kg\n\n{row}\nA0001 2\n"))
    assert {name: (craft.ballistic_m2_kg, craft.ballistic_sigma) for name, craft in read.items()} == {
        "63": (pytest.approx(0.01486), 0.05),
        "100001": (pytest.approx(2), 0.05),
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("63 0.01\n64\n", "'64' is not a catalogue number and a Cd"),
        ("63 0.01\n063 0.02\n", "63 has other values on line 1"),
        ("63 0.01\n64 -1\n", "ballistic_m2_kg of 64 is -1"),
        ("satellite,ballistic_m2_kg\na,120\n", "ballistic_m2_kg of a is 120, probably in kg/m²"),
        ("satellite,mass_kg,ballistic_m2_kg\na,4,\n", "a has no ballistic_m2_kg"),
        ("satellite,mass_kg,area_m2,drag_coefficient,ballistic_m2_kg\na,4,1,2,0.1\n", ".* give 0.5. Keep one"),
    ],
)
def test_a_faulty_ballistic_coefficient_is_refused(write, text, message):
    with pytest.raises(InputError, match=f"line 2: {message}"):
        read_satellites(write(text))


def test_a_title_above_a_bare_list_is_skipped_with_a_warning(write):
    with pytest.warns(InputWarning, match="line 1: skipped. The rows are read as catalogue number"):
        assert list(read_satellites(write("norad bc\n63 0.01\n"))) == ["63"]
    with pytest.raises(InputError, match="no column area_m2"):
        read_satellites(write("satellite,mass_kg\n63,4\n"))
