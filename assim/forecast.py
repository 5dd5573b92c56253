"""Beyond the last observation: which indices drive the model, and what their errors add to the band."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from ..models.arrays import Array, Times
from ..models.atmosphere import Atmosphere
from ..models.atmosphere.msis import msis_density_kg_m3
from ..models.earth.geodetic import GeodeticPoints
from ..models.earth.time import DAY, SECOND, iso
from ..models.errors import InputError, check_choice, check_range
from ..models.weather import SpaceWeather
from ..models.weather.outlook import Scenario, ap_sigma, flux_sigma_sfu, known_at, observed_until
from ..models.weather.table import SLOT, SLOT_HOURS
from .timeline import Span

MAX_HOURS = 11 * 24
# In this time the autocorrelation of ap's effect on NRLMSISE-00 at 450 km falls to 1/e, over 2000 to 2017.
AP_ERROR_MEMORY_HOURS = 33.0
_SCALARS = "indices", "flux_uncertain", "ap_uncertain"


@dataclass(frozen=True)
class Forecast:
    """The field goes on for `hours` after the observations. `indices` is one of:

    - `predicted`: the table's predictions. The run is issued where its observed rows end, or the observations do;
    - `persistence`: nothing of the table after the observations is used;
    - `auto`: `predicted` if the table's observed rows end before the forecast does, else `persistence`;
    - `observed`: the table as it is. That uses the future, so all of the run is a hindcast.

    A `scenario` comes before predictions and persistence, and is taken as exact.
    """

    hours: int = 72
    indices: str = "auto"
    scenario: Scenario | None = None

    def __post_init__(self) -> None:
        check_range("forecast_hours", self.hours, 0, MAX_HOURS)
        check_choice("forecast_indices", self.indices, ["auto", "predicted", "persistence", "observed"])
        if self.scenario is not None and (self.indices == "observed" or not self.hours):
            raise InputError("a scenario needs a forecast. Leave out forecast_indices=observed and forecast_hours=0.")


@dataclass(frozen=True)
class Outlook:
    """Where the indices after the observations came from, and whether each is uncertain."""

    indices: str = "observed"
    flux_uncertain: bool = False
    ap_uncertain: bool = False

    def to_dataset(self) -> xr.Dataset:
        return xr.Dataset({f"outlook_{name}": getattr(self, name) for name in _SCALARS})

    @classmethod
    def from_dataset(cls, stored: xr.Dataset) -> Self:
        return cls(*(stored[f"outlook_{name}"].item() for name in _SCALARS))

    def responses(self, span: Span, points: GeodeticPoints, msis_kg_m3: Array | None = None) -> Array:
        """[2, point]: how far NRLMSISE-00's log density moves with an error of one sigma in F10.7, and in ap.

        `msis_kg_m3` spares evaluating it at the points after the issue.
        """
        responses = np.zeros((2, len(points)))
        if span.issued_utc is None or not (later := points.utc > span.issued_utc).any():
            return responses
        points, issued_utc = points[later], span.issued_utc
        drivers = span.weather.drivers(points.utc)
        flux, mean, ap = drivers.f107_sfu, drivers.f107_mean_sfu, drivers.ap
        plain = msis_density_kg_m3(points, flux, mean, ap) if msis_kg_m3 is None else msis_kg_m3[later]
        if self.flux_uncertain:
            # Downwards, for the model's response saturates at high flux.
            dimmer = flux - flux_sigma_sfu(drivers, points.utc, issued_utc)
            responses[0, later] = -np.log(msis_density_kg_m3(points, dimmer, mean, ap) / plain)
        if self.ap_uncertain:
            stormier = ap + ap_sigma(drivers, points.utc, issued_utc)
            responses[1, later] = np.log(msis_density_kg_m3(points, flux, mean, stormier) / plain)
        return responses


def flux_correlation(span: Span, days: Times) -> Array:
    """Of the errors of F10.7 on those days. The flux strays as far between any two days as it does from the issue."""
    if span.issued_utc is None:
        return np.eye(len(days))
    every = np.arange(span.issued_utc, span.end_utc + DAY, dtype="datetime64[D]")
    sigma = flux_sigma_sfu(span.weather.drivers(np.repeat(span.start_utc, len(every))), every, span.issued_utc)
    variance = np.r_[0, sigma[sigma != 0] ** 2]
    if len(variance) == 1:
        return np.eye(len(days))
    lead = np.maximum(np.searchsorted(every[sigma != 0], days, side="right"), 1)
    own, apart = variance[lead], variance[np.abs(lead[:, None] - lead)]
    return (own[:, None] + own - apart) / (2 * np.sqrt(np.outer(own, own)))


def extended(
    observed: Span,
    weather: SpaceWeather,
    forecast: Forecast,
    since_utc: np.datetime64,
    background: Atmosphere | None = None,
) -> tuple[Span, Outlook]:
    """`observed` with the forecast's slots after it, and with the indices from `since_utc` on that it may use."""
    start_utc, scenario = observed.start_utc, forecast.scenario
    slots = observed.slots - (-forecast.hours // SLOT_HOURS)
    end_utc = start_utc + slots * SLOT
    if forecast.indices == "observed":
        return Span(weather.between(since_utc, end_utc - SECOND), start_utc, slots, observed.slots), Outlook()

    table_end_utc = observed_until(weather)
    current = forecast.indices != "persistence" and table_end_utc < end_utc
    issued_utc = max(observed.end_utc, table_end_utc) if current else observed.end_utc
    predicted = current and bool(weather.predicted[weather.days >= issued_utc.astype("datetime64[D]")].any())
    if forecast.indices == "predicted" and not predicted:
        raise InputError(
            f"the space weather ({weather.source}) holds no predictions for {iso(observed.end_utc)} to {iso(end_utc)}. "
            "Give a table of that date with space_weather=FILE, or choose forecast_indices=persistence or observed."
        )
    known = known_at(weather, issued_utc, end_utc, predicted, scenario).between(since_utc, end_utc - SECOND)
    outlook = Outlook("predicted" if predicted else "persistence", True, True)
    if scenario is not None:
        outlook = Outlook("scenario", bool(np.isnan(scenario.f107_sfu).all()), bool(np.isnan(scenario.ap).all()))
    return Span(known, start_utc, slots, observed.slots, issued_utc), outlook
