"""The forecasts that a run has issued, and what it later found the density to be."""

from dataclasses import asdict, dataclass, replace

import numpy as np

from ...models.earth import GeodeticPoints
from ...models.earth.time import DAY, HOUR
from ..field.density import DensityField
from .database import Database, nanoseconds

FORMAT_VERSION = 1
LEAD_HOURS = 6, 24, 72

_NOTE = "forecasts"
_MOST_KEPT = 750  # a month of issues every three hours
_SETTLED = 2 * DAY  # after which an analysis no longer changes
_PLACES = 40
_GOLDEN_ANGLE_DEG = 180 * (3 - np.sqrt(5))


@dataclass(frozen=True)
class IssuedForecast:
    """Global means at `alt_km`: at the issue, as forecast for `lead_hours` later, and as analysed since, if it is."""

    issued_ns: int
    lead_hours: int
    alt_km: float
    at_issue_kg_m3: float
    density_kg_m3: float
    sigma_kg_m3: float
    outcome_kg_m3: float | None = None

    @property
    def valid_utc(self) -> np.datetime64:
        return np.datetime64(self.issued_ns, "ns") + self.lead_hours * HOUR


class ForecastRecord:
    def __init__(self, database: Database) -> None:
        self._database = database

    def update(self, field: DensityField, alt_km: float) -> list[IssuedForecast]:
        """Add the field's own forecast, and return the earlier ones whose outcome is known.

        It takes the place of any that was issued at the same time or later. A hindcast or a scenario is no forecast.
        """
        note = self._database.note(_NOTE)
        rows = note["rows"] if note and note["format_version"] == FORMAT_VERSION else []
        record = [_with_outcome(IssuedForecast(**row), field) for row in rows]
        if field.issued_utc is not None and field.outlook.indices != "scenario":
            issued_ns = nanoseconds(field.issued_utc)
            record = [each for each in record if each.issued_ns < issued_ns] + _issued(field, issued_ns, alt_km)
        record = record[-_MOST_KEPT:]
        self._database.set_note(_NOTE, {"format_version": FORMAT_VERSION, "rows": [asdict(each) for each in record]})
        return [each for each in record if each.outcome_kg_m3 is not None]


def _issued(field: DensityField, issued_ns: int, alt_km: float) -> list[IssuedForecast]:
    issued_utc = np.datetime64(issued_ns, "ns")
    leads = [hours for hours in LEAD_HOURS if issued_utc + hours * HOUR <= field.end_utc]
    if not leads:
        return []
    at_issue = float(field.density_kg_m3(_globe(issued_utc, alt_km)).mean())
    forecasts = []
    for hours in leads:
        later = field.sample(_globe(issued_utc + hours * HOUR, alt_km))
        means = float(later.density_kg_m3.mean()), float(later.sigma_kg_m3.mean())
        forecasts.append(IssuedForecast(issued_ns, hours, alt_km, at_issue, *means))
    return forecasts


def _with_outcome(forecast: IssuedForecast, field: DensityField) -> IssuedForecast:
    observed_until_utc = field.span.observed_until_utc
    settled = forecast.outcome_kg_m3 is not None and forecast.valid_utc < observed_until_utc - _SETTLED
    if settled or not field.start_utc <= forecast.valid_utc <= observed_until_utc:
        return forecast
    outcome_kg_m3 = field.density_kg_m3(_globe(forecast.valid_utc, forecast.alt_km)).mean()
    return replace(forecast, outcome_kg_m3=float(outcome_kg_m3))


def _globe(utc: np.datetime64, alt_km: float) -> GeodeticPoints:
    """Places of equal area, on a Fibonacci spiral."""
    place = np.arange(_PLACES)
    lat_deg = np.degrees(np.arcsin((2 * place + 1) / _PLACES - 1))
    lon_deg = place * _GOLDEN_ANGLE_DEG % 360 - 180
    return GeodeticPoints(np.full(_PLACES, utc), lat_deg, lon_deg, np.full(_PLACES, alt_km))
