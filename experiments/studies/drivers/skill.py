"""`study=drivers`: the forecast of the indices beside persistence and the issued forecasts, on years left out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ....assim.scores import rms
from ....models.arrays import Array
from ....models.errors import check_range
from ....models.files import drafted
from ....models.weather import SpaceWeather
from ....models.weather.assembly import MEAN_DAYS
from ....models.weather.outlook import ROTATION_DAYS, observed_until, persisted_ap
from ....models.weather.prediction import Weights, ap, expected_indices
from ....models.weather.prediction.issued import issued_ap, out_by, table_bulletin
from ....models.weather.table import SLOT_HOURS
from ....observations.formats import read_space_weather
from ....observations.formats.drivers import read_drivers
from ..harness.datasets import data_path
from ..harness.findings import Findings, Table
from ..harness.lab import Lab
from .fitting import BULLETIN_YEARS, HISTORY_YEARS, LIVE_YEARS, fitted_weights, issue_slots, slot_utc, year_of

_LEAD_HOURS = np.array([6, 24, 72])
_LEADS = _LEAD_HOURS // SLOT_HOURS - 1
_LEAD_DAYS = np.array([1, 3, 7])
_STORM_AP = 39  # Kp 5−, in the half day before the issue
_LAST_YEAR = 2025


@dataclass
class DriverForecasts:
    every_slots: int = 13  # three-hour slots between the forecasts that are scored
    weights: str | None = None  # a NetCDF file to which the fitted weights are written

    def __post_init__(self) -> None:
        check_range("study.every_slots", self.every_slots, 1, 200)

    def run(self, lab: Lab) -> Findings:
        folder = data_path(lab.data, "drivers")
        weather = read_drivers([folder / "omni2" / "omni2_*", folder / "swpc"])
        editions = [read_space_weather(path) for path in sorted(data_path(folder, "celestrak").iterdir())]
        weights = fitted_weights(weather, editions)
        if self.weights:
            with drafted(Path(self.weights)) as path:
                weights.to_dataset().to_netcdf(path, engine="netcdf4")
        plain = replace(weather, series={}, bulletins=())
        later = range(HISTORY_YEARS.stop, _LAST_YEAR + 1)
        bulletin_years = [year for year in later if year > BULLETIN_YEARS[0] and year not in BULLETIN_YEARS]
        cases = [
            ("ap alone", plain, later),
            ("Dst and solar wind", replace(weather, bulletins=()), range(LIVE_YEARS.stop, _LAST_YEAR + 1)),
            ("SWPC's forecast", replace(weather, series={}), bulletin_years),
        ]
        ap_rows = [
            {"given": given} | row
            for given, table, years in lab.progress(cases, "Forecasting")
            for row in self._ap_rows(table, years, weights)
        ]
        scored_editions = [each for each in editions if year_of(observed_until(each)) not in BULLETIN_YEARS]
        flux_rows = [*self._flux_rows(plain, later, weights), *_edition_rows(plain, scored_editions, weights)]
        roots = dict.fromkeys(["persistence", "as_issued", "from_ap_alone", "rhocast"], ".2f")
        return Findings(
            "Forecasts of F10.7 and ap",
            f"The regressions on the indices' own past are fitted on {HISTORY_YEARS[0]} to {HISTORY_YEARS[-1]}, the "
            f"weights of Dst and the solar wind on {LIVE_YEARS[0]} to {LIVE_YEARS[-1]}, and those of issued forecasts "
            f"on {', '.join(map(str, BULLETIN_YEARS))}. Each is scored on the other years after those begin. "
            "A storm is Kp 5− or more in the twelve hours before the issue.",
            [
                Table("ap", "RMS error of the root of ap, as density feels it", pd.DataFrame(ap_rows), roots),
                Table("flux", "RMS error of F10.7", pd.DataFrame(flux_rows)),
            ],
            {},
            {"ap": ap_rows, "flux": flux_rows},
        )

    def _ap_rows(self, weather: SpaceWeather, years: Sequence[int], weights: Weights) -> Iterator[dict[str, Any]]:
        values = weather.ap.ravel()
        plain = replace(weather, series={})
        count = _LEADS[-1] + 1
        issues = issue_slots(weather, years, self.every_slots)
        errors = np.empty((4, len(issues), len(_LEADS)))
        sigmas = np.empty(errors.shape[1:])
        for row, (slot, utc) in enumerate(zip(issues, slot_utc(weather, issues), strict=True)):
            bulletins = out_by(weather.bulletins, utc)
            expected = expected_indices(weather, utc, bulletins, weights)
            alone = expected_indices(plain, utc, (), weights) if weather.series or bulletins else expected
            persisted = np.sqrt(persisted_ap(values[:slot], SLOT_HOURS * np.arange(1.0, count + 1)))
            # Where a bulletin has ended, persistence goes on.
            issued = issued_ap(bulletins, utc, count)[0]
            issued = np.where(np.isnan(issued), persisted, issued)
            roots = np.array([persisted, issued, np.sqrt(alone.ap[:count]), np.sqrt(expected.ap[:count])])
            errors[:, row] = ap.felt(roots - np.sqrt(values[slot : slot + count]))[:, _LEADS]
            sigmas[row] = expected.ap_root_sigma[_LEADS]
        storm = values[issues[:, None] - np.arange(1, 5)].max(axis=1) >= _STORM_AP
        for column, hours in enumerate(_LEAD_HOURS.tolist()):
            persistence, as_issued, alone, own = errors[..., column]
            inside = np.abs(own) < sigmas[:, column]
            yield {
                "lead_hours": hours,
                "forecasts": len(issues),
                "persistence": rms(persistence),
                "as_issued": rms(as_issued) if weather.bulletins else None,
                "from_ap_alone": rms(alone),
                "rhocast": rms(own),
                "inside_in_quiet": float(inside[~storm].mean()),
                "inside_in_storm": float(inside[storm].mean()),
            }

    def _flux_rows(self, weather: SpaceWeather, years: Sequence[int], weights: Weights) -> Iterator[dict[str, Any]]:
        days = np.unique(issue_slots(weather, years, 2 * self.every_slots) // 8)
        return _flux_scores("F10.7 alone", weather, [(weather, day) for day in weather.days[days]], weights)


def _edition_rows(
    weather: SpaceWeather, editions: Sequence[SpaceWeather], weights: Weights
) -> Iterator[dict[str, Any]]:
    issues = [(edition, edition.days[edition.predicted][0]) for edition in editions]
    return _flux_scores("CelesTrak's predictions", weather, issues, weights)


def _flux_scores(
    given: str, truth: SpaceWeather, issues: Sequence[tuple[SpaceWeather, np.datetime64]], weights: Weights
) -> Iterator[dict[str, Any]]:
    """Each issue is a table, and the day at whose start the forecast is made."""
    reach = MEAN_DAYS // 2
    forecasts = []
    sigmas = []
    true_sfu = []
    means_sfu = []
    for table, day in issues:
        row = int(np.searchsorted(table.days, day))
        bulletins = table_bulletin(table) if table.predicted[row] else []
        expected = expected_indices(table, day.astype("datetime64[ns]"), bulletins, weights)
        persisted = np.full(reach, table.f107_sfu[row - ROTATION_DAYS : row].mean())
        persisted[: _LEAD_DAYS[-1]] = table.f107_sfu[row - 1]
        issued = table.f107_sfu[row : row + reach] if bulletins else np.full(reach, np.nan)
        forecasts.append([persisted, issued, expected.f107_sfu[:reach]])
        sigmas.append(expected.f107_sigma_sfu[:reach])
        true_row = int(np.searchsorted(truth.days, day))
        true_sfu.append(truth.f107_sfu[true_row : true_row + reach])
        means_sfu.append(truth.f107_mean_sfu[true_row - 1])
    errors_sfu = np.stack(forecasts, axis=1) - true_sfu
    inside = np.abs(errors_sfu[-1]) < sigmas
    common = {"given": given, "forecasts": len(issues)}
    for days in _LEAD_DAYS:
        scores = _by_method((errors_sfu / true_sfu)[..., days - 1])
        yield common | {"of": f"day {days}"} | scores | {"inside": float(inside[:, days - 1].mean())}
    yield common | {"of": "81-day mean"} | _by_method(errors_sfu.sum(axis=-1) / MEAN_DAYS / means_sfu)


def _by_method(errors: Array) -> dict[str, float | None]:
    pairs = zip(("persistence", "as_issued", "rhocast"), errors, strict=True)
    return {method: rms(error) if np.isfinite(error).all() else None for method, error in pairs}
