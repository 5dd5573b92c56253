import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.models.weather import bundled_weather
from rhocast.models.weather.outlook import ap_sigma, flux_sigma_sfu, known_at

HOUR, DAY = np.timedelta64(1, "h"), np.timedelta64(1, "D")


def test_persistence_holds_the_flux_and_lets_a_storm_fade():
    """Issued at the height of the storm of 10 and 11 October 2024, before that day's flux is measured."""
    weather, issued = bundled_weather(), np.datetime64("2024-10-11T03", "ns")
    known = known_at(weather, issued, issued + 3 * DAY, predictions=False)
    before, after = issued - np.arange(1, 400) * HOUR, issued + np.arange(0, 72, 3) * HOUR
    assert_array_equal(known.ap_slots(before), weather.ap_slots(before))
    assert_array_equal(known.drivers(after).f107_sfu, weather.f107_sfu[weather.days == np.datetime64("2024-10-10")][0])
    ap = known.ap_slots(after)
    assert (np.diff(ap) < 0).all()
    assert ap[0] > 150
    assert ap[-1] < 15


def test_the_centred_mean_is_the_published_one_once_its_days_are_known():
    weather, issued = bundled_weather(), np.datetime64("2019-06-01", "ns")
    known = known_at(weather, issued, issued + DAY, predictions=False)
    old, recent = (issued - np.arange(*days) * DAY for days in [(41, 60), (30, 41)])
    assert_array_equal(known.drivers(old).f107_mean_sfu, weather.drivers(old).f107_mean_sfu)
    assert_allclose(known.drivers(recent).f107_mean_sfu, weather.drivers(recent).f107_mean_sfu, atol=1)


@pytest.mark.filterwarnings("ignore:.*radio burst")
def test_the_sigmas_hold_two_thirds_of_the_errors_in_years_after_those_they_came_from():
    weather, lead, inside = bundled_weather(), np.array([25, 49, 121, 241]) * HOUR, []
    for issued in np.datetime64("2021-01-01", "ns") + np.arange(0, 1400, 7) * DAY:
        utc, recent = issued + lead, weather.between(issued - 60 * DAY, issued + 11 * DAY)
        assumed, real = known_at(recent, issued, issued + 11 * DAY, False).drivers(utc), weather.drivers(utc)
        inside.append(
            [
                np.abs(assumed.f107_sfu - real.f107_sfu) < flux_sigma_sfu(assumed, utc, issued),
                (np.abs(assumed.ap - real.ap) < ap_sigma(assumed, utc, issued))[:, 1],
            ]
        )
    assert np.mean(inside, axis=0) == pytest.approx(0.68, abs=0.12)
