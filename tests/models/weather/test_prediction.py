from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rhocast.models.weather import Series, bundled_weather
from rhocast.models.weather.bulletin import Bulletin
from rhocast.models.weather.prediction import expected_indices
from rhocast.models.weather.prediction.ap import felt

HOUR = np.timedelta64(1, "h")
ISSUE = np.datetime64("2023-06-10T12", "ns")


def bulletin(hours_before, ap):
    return Bulletin(
        ISSUE - hours_before * HOUR, np.datetime64("2023-06-10"), np.full((3, 8), ap), np.full(3, np.nan), ""
    )


def with_wind(*values):
    """Hourly from two hours before the issue."""
    return replace(bundled_weather(), series={"merging_field_mv_m": Series(ISSUE - 2 * HOUR, HOUR, np.array(values))})


def test_on_later_years_it_beats_the_last_values_and_its_sigmas_hold_two_thirds():
    """The weights were fitted up to 2000."""
    weather = bundled_weather()
    rows = np.arange(*np.searchsorted(weather.days, np.array(["2001", "2026"], "datetime64[D]")), 17)
    forecasts = [expected_indices(weather, day.astype("datetime64[ns]")) for day in weather.days[rows]]
    true_sfu = weather.f107_sfu[rows + 2]
    flux_error = [each.f107_sfu[2] for each in forecasts] - true_sfu
    assert np.std(flux_error / true_sfu) < 0.9 * np.std(weather.f107_sfu[rows - 1] / true_sfu)
    true_root = np.sqrt(weather.ap[rows])
    ap_error = felt(np.sqrt([each.ap[:8] for each in forecasts]) - true_root)[:, -1]
    assert np.std(ap_error) < 0.9 * np.std(felt(np.sqrt(weather.ap[rows - 1, -1:]) - true_root)[:, -1])
    assert 0.6 < np.mean(np.abs(flux_error) < [each.f107_sigma_sfu[2] for each in forecasts]) < 0.76
    assert 0.6 < np.mean(np.abs(ap_error) < [each.ap_root_sigma[7] for each in forecasts]) < 0.76


@pytest.mark.parametrize(("ap", "flux_sfu"), [(0, 65), (9, 150), (400, 400)])
def test_steady_indices_stay_as_they_are_even_after_a_short_table_with_gaps(ap, flux_sfu):
    weather = bundled_weather().between(ISSUE, ISSUE)
    steady = replace(weather, ap=np.full_like(weather.ap, ap), f107_sfu=np.full_like(weather.f107_sfu, flux_sfu))
    for column in steady.ap, steady.f107_sfu:
        column[:-10] = column[-4] = np.nan
    expected = expected_indices(steady, ISSUE)
    assert_allclose(expected.ap, ap, atol=1e-6)
    assert_allclose(expected.f107_sfu, flux_sfu)
    assert np.isfinite([*expected.ap_root_sigma, *expected.f107_sigma_sfu]).all()


def test_the_latest_bulletin_before_the_issue_counts_in_part():
    weather = bundled_weather()
    plain = expected_indices(weather, ISSUE)
    warned = expected_indices(weather, ISSUE, [bulletin(14, 3), bulletin(11, 100)])
    assert 2 * plain.ap[8] < warned.ap[8] < 100
    assert warned.ap_root_sigma[8] > plain.ap_root_sigma[8]
    assert_array_equal(warned.ap[20:], plain.ap[20:])
    too_late = expected_indices(weather, ISSUE, [bulletin(-1, 100)])
    assert_array_equal(too_late.ap, plain.ap)
    assert (warned.with_bulletin, too_late.with_bulletin) == (True, False)


def test_the_solar_wind_before_the_issue_moves_the_first_hours_and_a_gap_in_it_nothing():
    plain = expected_indices(bundled_weather(), ISSUE).ap
    assert expected_indices(with_wind(1, 12, 0), ISSUE).ap[0] > 2 * plain[0]
    assert_array_equal(expected_indices(with_wind(np.nan, np.nan, 12), ISSUE).ap, plain)
