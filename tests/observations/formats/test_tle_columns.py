"""The quick reader of whole catalogues, beside the sgp4 library's."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_tle

from rhocast.models import InputError
from rhocast.observations.formats import element_sets, read_tles
from rhocast.observations.formats.tle_columns import standard_sets

ANGLES = st.floats(0, 6.28)


@st.composite
def two_lines(draw):
    record = Satrec()
    number, days = draw(st.integers(1, 179_999)), draw(st.floats(3000, 38_000))
    bstar = draw(st.floats(1e-8, 0.5)) * draw(st.sampled_from([-1, 0, 1]))
    shape = draw(st.floats(0, 0.9)), draw(ANGLES), draw(st.floats(0, 3.14)), draw(ANGLES)
    record.sgp4init(WGS72, "i", number, days, bstar, 0, 0, *shape, draw(st.floats(0.002, 0.07)), draw(ANGLES))
    return export_tle(record)


@settings(derandomize=True, max_examples=50, deadline=None)
@given(two_lines())
def test_standard_lines_give_what_sgp4_reads(lines):
    (number,), (epoch_utc,), (elements,) = standard_sets(["A NAME", *lines, ""])[0]
    theirs = Satrec.twoline2rv(*lines)
    angles = np.degrees([theirs.inclo, theirs.nodeo, theirs.argpo, theirs.mo])
    assert number == theirs.satnum
    assert_allclose(elements, [theirs.no_kozai * 720 / np.pi, theirs.ecco, *angles, theirs.bstar], rtol=1e-12)
    days = (epoch_utc - np.datetime64("2000-01-01")) / np.timedelta64(1, "D")
    assert days == pytest.approx(theirs.jdsatepoch - 2_451_544.5 + theirs.jdsatepochF, abs=1e-9)


@settings(derandomize=True, max_examples=50, deadline=None)
@given(two_lines(), st.integers(0, 1), st.data())
def test_a_wrong_digit_is_never_taken(lines, row, data):
    line = lines[row]
    column = data.draw(st.sampled_from([column for column, cell in enumerate(line) if cell.isdigit()]))
    digit = data.draw(st.sampled_from(sorted(set("0123456789") - {line[column]})))
    damaged = [line[:column] + digit + line[column + 1 :] if each is line else each for each in lines]
    assert not len(standard_sets(damaged)[1])


def test_too_many_sets_are_refused_before_any_is_parsed(tmp_path, monkeypatch):
    record = Satrec()
    record.sgp4init(WGS72, "i", 5, 27000.0, 1e-4, 0, 0, 1e-4, 0, 1, 0, 0.067, 0)
    for name in "a.tle", "b.tle":
        (tmp_path / name).write_text("\n".join(export_tle(record) * 2))
    monkeypatch.setattr(element_sets, "MAX_SETS", 3)
    monkeypatch.delattr("rhocast.observations.formats.tle.standard_sets")
    with pytest.raises(InputError, match=r"b\.tle: .* limit of 3 element sets"):
        read_tles(tmp_path)
