import numpy as np
import pymsis
import pytest

from rhocast.models import InputWarning
from rhocast.models.atmosphere import Msis
from rhocast.models.atmosphere.msis import msis_density_kg_m3
from rhocast.models.earth import GeodeticPoints
from rhocast.models.weather import bundled_weather


def at(*times, lat_deg=60.0, lon_deg=-70.0, alt_km=400.0):
    utc = np.array(times, dtype="datetime64[ns]")
    return GeodeticPoints(utc, *(np.full(len(utc), value) for value in (lat_deg, lon_deg, alt_km)))


def test_the_indices_of_the_october_2024_storm_reach_the_model(data):
    rows = {line[:10]: line.split(",") for line in (data / "indices/SW-All.csv").read_text().splitlines()}
    ap = [float(value) for day in ("08", "09", "10", "11") for value in rows[f"2024-10-{day}"][12:20]][:25][::-1]
    seven = [float(rows["2024-10-11"][20]), *ap[:4], np.mean(ap[4:12]), np.mean(ap[12:20])]
    flux, mean = float(rows["2024-10-10"][24]), float(rows["2024-10-11"][27])
    time = np.datetime64("2024-10-11T01:30")
    expected = pymsis.calculate(time, -70, 60, 400, flux, mean, [seven], version=0, geomagnetic_activity=-1)
    assert Msis().density_kg_m3(at(time))[0] == pytest.approx(expected.ravel()[0], rel=1e-3, abs=0)


def test_density_responds_within_the_day_to_a_storm():
    """On 10 May 2024 ap rose from 7 to 300. At the pole local time hardly matters."""
    before, during = Msis().density_kg_m3(at("2024-05-10T10:00", "2024-05-10T22:00", lat_deg=90))
    assert during > 1.3 * before


def test_a_radio_burst_leaves_the_density_plausible():
    """F10.7 was reported as 707.6 sfu on 9 September 2005, between days near 100."""
    times = at("2005-09-09T12:00", "2005-09-10T12:00", lat_deg=0)
    with pytest.warns(InputWarning, match="radio burst"):
        weather = bundled_weather().between(*times.utc)
    before, after = Msis(weather).density_kg_m3(times)
    assert 0.7 < after / before < 1.6


def test_a_severe_storm_gives_a_falling_positive_profile_through_the_lower_thermosphere(capfd):
    alt_km, lat_deg = np.meshgrid(np.arange(95.0, 135, 0.5), np.arange(-90.0, 91, 10))
    count = alt_km.size
    points = GeodeticPoints(
        np.full(count, np.datetime64("2024-05-11", "ns")), lat_deg.ravel(), np.zeros(count), alt_km.ravel()
    )
    density = msis_density_kg_m3(points, np.full(count, 220.0), np.full(count, 180.0), np.full((count, 7), 400.0))
    assert (density > 0).all()
    assert (np.diff(density.reshape(alt_km.shape)) < 0).all()
    assert capfd.readouterr().out == ""
