import numpy as np
import pytest

from rhocast.assim import Forecast, assimilate


@pytest.fixture(scope="session")
def half_day_field(arcs):
    """From the first half of the flight, without its inclined satellite, and with a forecast for the second half."""
    end_utc = np.datetime64("2016-12-31T21:00", "ns")
    return assimilate(arcs, withhold=["inclined"], end_utc=end_utc, forecast=Forecast(24, "persistence")).field
