"""The writer of CelesTrak's text format, against CelesTrak's own file."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rhocast.models.weather import bundled_weather
from rhocast.observations.formats.cssi import write_cssi


def rows_of(path):
    return {line[:10]: line for line in path.read_text().splitlines() if line[:4] == "2018" or line[:7] == "2003 10"}


@pytest.mark.filterwarnings("ignore:.*radio burst")
def test_the_published_indices_come_out_in_celestraks_own_rows(data, tmp_path):
    weather = bundled_weather().between(np.datetime64("2003-10-01", "ns"), np.datetime64("2019-01-05", "ns"))
    write_cssi(replace(weather, predicted=weather.days > weather.days[-3]), weather.ap.mean(axis=1), "", tmp_path / "a")
    ours, theirs = rows_of(tmp_path / "a"), rows_of(data / "indices/SW-All.txt")
    assert len(ours) == 365 + 31
    assert {len(row) for row in ours.values()} == {130}
    for day, row in ours.items():
        assert row[:78] + row[82:88] == theirs[day][:78] + theirs[day][82:88]  # date, rotation, Kp, ap, Cp and C9
    quiet = [day for day in ours if day.startswith("2018")]
    for column in slice(78, 82), slice(92, 98), slice(112, 118), slice(118, 124), slice(124, 130):
        values, expected = ([float(rows[day][column]) for day in quiet] for rows in (ours, theirs))
        assert_allclose(values, expected, atol=1 if column.start == 78 else 0.21)
