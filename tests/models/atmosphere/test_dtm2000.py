import numpy as np
import pytest
from jpype import JProxy
from numpy.testing import assert_allclose

from rhocast.experiments.benchmarks.orekit_peer import orekit, orekit_earth
from rhocast.models import InputError
from rhocast.models.atmosphere import Dtm2000
from rhocast.models.earth import GeodeticPoints
from rhocast.models.orekit import java_class


class Indices:
    """Orekit's own table, with its tenths of Kp back in thirds, and read with the delays of the DTM models."""

    def __init__(self):
        kind = orekit("models.earth.atmosphere.data.CssiSpaceWeatherData")
        self.table = kind(kind.DEFAULT_SUPPORTED_NAMES)
        self.getMinDate, self.getMaxDate = self.table.getMinDate, self.table.getMaxDate
        self.getMeanFlux = self.table.getMeanFlux

    def getInstantFlux(self, date):
        midnight = orekit("time.AbsoluteDate")(str(date)[:10], orekit("time.TimeScalesFactory").getUTC())
        return self.table.getInstantFlux(midnight.shiftedBy(-86_400.0))

    def getThreeHourlyKP(self, date):
        return self._kp(date, 1)

    def get24HoursKp(self, date):
        return np.mean([self._kp(date, slot) for slot in range(8)])

    def _kp(self, date, slots_before):
        return round(3 * self.table.getThreeHourlyKP(date.shiftedBy(-10_800.0 * slots_before))) / 3


def test_density_equals_orekits_own_from_its_own_indices_and_sun():
    """Orekit keeps radio bursts in the 81-day mean, so these dates have none near them."""
    rng = np.random.default_rng(1)
    days = np.array(["1991-11-09", "2008-12-31", "2015-03-17", "2018-08-26"], dtype="datetime64[ns]").repeat(15)
    utc = days + rng.integers(0, 86_400, len(days)).astype("timedelta64[s]")
    points = GeodeticPoints(utc, *rng.uniform([-90, -180, 125], [90, 180, 1000], (len(utc), 3)).T)

    earth, indices = orekit_earth(), JProxy(orekit("models.earth.atmosphere.DTM2000InputParameters"), inst=Indices())
    model = orekit("models.earth.atmosphere.DTM2000")(indices, orekit("bodies.CelestialBodyFactory").getSun(), earth)
    scale = orekit("time.TimeScalesFactory").getUTC()
    vector = java_class("org.hipparchus.geometry.euclidean.threed.Vector3D")
    expected = [
        model.getDensity(orekit("time.AbsoluteDate")(str(time), scale), vector(*place), earth.getBodyFrame())
        for time, place in zip(utc, points.to_itrf().tolist(), strict=True)
    ]
    assert_allclose(Dtm2000().density_kg_m3(points), expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("day", "alt_km", "message"),
    [("2020-01-01", 110.0, r"starts at 120 km.*at 110 km"), ("2100-01-01", 400.0, "no space weather for 2100")],
)
def test_a_point_outside_the_model_is_refused(day, alt_km, message):
    point = GeodeticPoints(np.array([day], dtype="datetime64[ns]"), np.zeros(1), np.zeros(1), np.array([alt_km]))
    with pytest.raises(InputError, match=message):
        Dtm2000().density_kg_m3(point)
