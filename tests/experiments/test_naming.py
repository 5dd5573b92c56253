import re

from hypothesis import example, given
from hypothesis import strategies as st

from rhocast.experiments.output.naming import file_stem


@given(st.text(), st.text())
@example("../../up", "..\\..\\up")
@example("衛星" * 200, "衛星" * 201)
@example("NUL", "-rf")
def test_any_name_gives_a_plain_file_name_of_its_own(name, other):
    assert re.fullmatch(r"[A-Za-z0-9_][A-Za-z0-9_.+-]{0,120}", file_stem(name))
    assert file_stem(name) != "NUL"
    assert (file_stem(name) == file_stem(other)) == (name == other)


def test_a_plain_name_stays():
    assert file_stem("sim_007") == "sim_007"
