import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.models.errors import InputError, InputWarning
from rhocast.observations.formats import read_points

TRACK_RAD = [(1.5 * np.sin(angle), angle - np.pi, 400) for angle in np.arange(0.1, 6.2, 0.2)]


def text(rows, header="time,lat_deg,lon_deg,alt_km"):
    return header + "".join(f"\n2024-10-13T00:00:00Z,{lat},{lon},{alt}" for lat, lon, alt in rows)


def test_points_keep_their_order_and_the_users_columns(write):
    content = "id,Time,Latitude (°),lon_deg,alt_m,note\n007,2024-10-14,-90,359,4e5,\nNA,2024-10-13,45,-180,5e5,1.50\n"
    points, echo = read_points(write(content))
    assert_array_equal(points.utc, np.array(["2024-10-14", "2024-10-13"], dtype="datetime64[ns]"))
    assert_array_equal([points.lat_deg, points.lon_deg, points.alt_km], [[-90, 45], [359, -180], [400, 500]])
    assert list(echo) == ["id", "time", "lat_deg", "lon_deg", "alt_km", "note"]
    assert (echo["id"].tolist(), echo["note"].tolist()) == (["007", "NA"], ["", "1.50"])


@pytest.mark.parametrize(
    "rows",
    [
        [(0, 0, 400)],
        [(0, 0, 400), (0.5, 1, 400), (-1.25, 3.14, 35786)],
        [(lat, lon, 400) for lat in np.arange(-1.5, 1.6, 0.25) for lon in np.arange(-3, 3.1, 0.25)],
    ],
)
def test_honest_points_near_the_origin_are_read_silently(write, rows):
    assert len(read_points(write(text(rows)))[0]) == len(rows)


def test_points_that_may_be_radians_get_a_warning(write):
    with pytest.warns(InputWarning, match="radians"):
        read_points(write(text([(0.31234, 1.23456, 400)])))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([(0.7854, -2.0944, 400)], "probably radians"),
        (TRACK_RAD, "probably radians"),
        ([(10, 20, 400), (10, 20, 400_000)], "line 3: alt_km is 400000. It is probably in metres"),
        ([(120, 45, 400)], "line 2: lat_deg is 120.*swapped"),
        ([(10, 361, 400)], "lon_deg is 361"),
        ([(10, 20, -1)], "alt_km is -1"),
    ],
)
def test_a_wrong_unit_or_range_is_named(write, rows, message):
    with pytest.raises(InputError, match=message):
        read_points(write(text(rows)))


def test_radian_columns_are_converted(write):
    points, _ = read_points(write(text([(1.5708, -3.1416, 400), (0.5, 1, 400)], "time,lat_rad,lon_rad,alt_km")))
    assert_allclose([points.lat_deg, points.lon_deg], [[90, 28.64789], [-180, 57.29578]])
