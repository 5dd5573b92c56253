import numpy as np
import pytest

from rhocast.models.atmosphere.corrected import CorrectedMsis
from rhocast.models.atmosphere.msis import msis_density_kg_m3
from rhocast.models.earth import GeodeticPoints
from rhocast.models.weather import bundled_weather
from rhocast.models.weather.table import SLOT


@pytest.mark.parametrize("day", ["2019-06-01", "2024-10-10T15"])
def test_a_large_ensemble_blended_from_a_few_members_is_within_a_fiftieth_of_its_spread(day):
    rng, weather, start = np.random.default_rng(0), bundled_weather(), np.datetime64(day, "ns")
    given = weather.drivers(start + np.arange(3) * SLOT).ap[:, 1:]
    ap = np.clip(given + (3 + 0.4 * given) * rng.standard_normal((80, 3, 6)), 0, 400)
    offset = rng.normal(0, 0.1 * weather.drivers(start[None]).f107_mean_sfu, (80, 3))
    ensemble = CorrectedMsis(weather, start, ap, offset, np.zeros((80, 3, 3)), np.zeros((80, 3)))
    points = GeodeticPoints(
        start + rng.uniform(0, 3, 200) * SLOT, *rng.uniform([-90, 0, 150], [90, 360, 900], (200, 3)).T
    )

    drivers, slot = weather.drivers(points.utc), (points.utc - start) // SLOT
    expected = np.log(
        [
            msis_density_kg_m3(
                points,
                *np.clip([drivers.f107_sfu, drivers.f107_mean_sfu] + offset[member, slot], 60, 400),
                np.column_stack([drivers.ap[:, 0], ap[member, slot]]),
            )
            for member in range(80)
        ]
    )
    error = np.log(ensemble.density_kg_m3(points)) - expected
    print(error.std(), np.abs(error).max())
    assert error.std() < min(0.003, expected.std(axis=0).mean() / 50)
