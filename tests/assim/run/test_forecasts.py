"""A run's record of its own forecasts."""

import numpy as np
import pytest

from rhocast.assim import Forecast, Run, assimilate
from rhocast.models.earth import GeodeticPoints

FIRST, HOUR = np.datetime64("2016-12-31T21:00", "ns"), np.timedelta64(1, "h")


def global_mean(field, utc):
    lat_deg, lon_deg = (each.ravel() for each in np.meshgrid(np.arange(-85.0, 90, 10), np.arange(0.0, 360, 20)))
    points = GeodeticPoints(np.full(len(lat_deg), utc), lat_deg, lon_deg, np.full(len(lat_deg), 400.0))
    return np.average(field.density_kg_m3(points), weights=np.cos(np.radians(lat_deg)))


def test_a_forecast_is_kept_as_issued_and_compared_with_the_later_analysis(arcs, tmp_path):
    early, late = (assimilate(arcs, end_utc=FIRST + hours * HOUR, forecast=Forecast(24)).field for hours in (0, 9))
    outcomes = []
    for field in early, early, late, late:
        with Run(tmp_path) as run:
            outcomes.append(run.forecasts.update(field, 400.0))
    assert [len(each) for each in outcomes] == [0, 0, 1, 1]
    (forecast,) = outcomes[-1]
    assert forecast.valid_utc == FIRST + 6 * HOUR
    assert forecast.density_kg_m3 == pytest.approx(global_mean(early, FIRST + 6 * HOUR), rel=0.003, abs=0)
    assert forecast.outcome_kg_m3 == pytest.approx(global_mean(late, FIRST + 6 * HOUR), rel=0.003, abs=0)
    assert forecast.outcome_kg_m3 != forecast.density_kg_m3
