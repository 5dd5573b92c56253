"""Beyond the last observation: which indices drive the model, and what their errors add to the band."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import xarray as xr

from ..models.arrays import Array, Times
from ..models.atmosphere import Atmosphere, LearnedMsis
from ..models.atmosphere.msis import msis_density_kg_m3
from ..models.earth.geodetic import GeodeticPoints
from ..models.earth.time import DAY, HOUR, SECOND, iso
from ..models.errors import InputError, check_choice, check_range
from ..models.weather import SpaceWeather
from ..models.weather.outlook import Scenario, ap_sigma, flux_sigma_sfu, known_at, observed_until, with_scenario
from ..models.weather.prediction import expected_indices
from ..models.weather.prediction.issued import out_by, table_bulletin
from ..models.weather.table import SLOT_HOURS
from .index_errors import Responses
from .timeline import Span

MAX_HOURS = 11 * 24
# In this time the autocorrelation of ap's effect on NRLMSISE-00 at 450 km falls to 1/e, over 2000 to 2017.
AP_ERROR_MEMORY_HOURS = 33.0

_DESCRIBED = {
    "observed": "the indices as they were later observed, so it is a hindcast",
    "statistical": "rhocast's own forecast of F10.7 and ap from their past",
    "issued": "the issued forecasts of F10.7 and ap, calibrated and weighed with rhocast's own",
    "predicted": "the table's predictions of F10.7 and ap as they are",
    "persistence": "the last F10.7, and an ap that returns to its usual value",
    "scenario": "the scenario's indices, as exact",
}
_SCALARS = "indices", "flux_uncertain", "ap_uncertain"


@dataclass(frozen=True)
class Forecast:
    """The field goes on for `hours` after the observations. `indices` is one of:

    - `auto`: rhocast's own forecast from the past of the drivers, weighed with the forecasts that were issued by then:
      the table's predictions and bulletins. If the table's observed rows end between the observations and the end of
      the forecast, the run is issued there;
    - `statistical`: the same, without issued forecasts;
    - `predicted`: the table's predictions as they are. The run is issued as for `auto`;
    - `persistence`: the last values. Nothing of the table after the observations is used;
    - `observed`: the table as it is. That uses the future, so all of the run is a hindcast.

    A `scenario` comes before all but the last, and is taken as exact.
    """

    hours: int = 72
    indices: str = "auto"
    scenario: Scenario | None = None

    def __post_init__(self) -> None:
        check_range("forecast_hours", self.hours, 0, MAX_HOURS)
        check_choice("forecast_indices", self.indices, ["auto", "statistical", "predicted", "persistence", "observed"])
        if self.scenario is not None and (self.indices == "observed" or not self.hours):
            raise InputError("a scenario needs a forecast. Leave out forecast_indices=observed and forecast_hours=0.")


@dataclass(frozen=True)
class Outlook:
    """Where the indices after the observations came from, whether each is uncertain, and what that does to density.

    Runs of format version 3 and before have no `table`, and keep the band that they were written with.
    """

    indices: str = "observed"
    flux_uncertain: bool = False
    ap_uncertain: bool = False
    table: Responses | None = field(default=None, compare=False, repr=False)

    @property
    def described(self) -> str:
        """The indices, in words that complete "The forecast takes"."""
        return _DESCRIBED[self.indices]

    def to_dataset(self) -> xr.Dataset:
        stored = xr.Dataset({f"outlook_{name}": getattr(self, name) for name in _SCALARS})
        return stored if self.table is None else stored.merge(self.table.to_dataset())

    @classmethod
    def from_dataset(cls, stored: xr.Dataset) -> Self:
        scalars = {name: stored[f"outlook_{name}"].item() for name in _SCALARS}
        return cls(**scalars, table=Responses.from_dataset(stored))

    def responses(self, span: Span, points: GeodeticPoints, msis_kg_m3: Array | None = None) -> Array:
        """[2, point]: how far log density moves with an error of one sigma in F10.7, and in ap.

        `msis_kg_m3` spares a run without a table from evaluating NRLMSISE-00 at the points after the issue.
        """
        responses = np.zeros((2, len(points)))
        if span.issued_utc is None or not (later := points.utc > span.issued_utc).any():
            return responses
        if self.table is None:
            plain_kg_m3 = None if msis_kg_m3 is None else msis_kg_m3[later]
            responses[:, later] = _msis_responses(span.weather, span.issued_utc, points[later], plain_kg_m3)
        else:
            responses[:, later] = self.table.at((points.utc[later] - span.issued_utc) / HOUR, points.alt_km[later])
        return responses * [[self.flux_uncertain], [self.ap_uncertain]]


def _msis_responses(
    weather: SpaceWeather, issued_utc: np.datetime64, points: GeodeticPoints, plain_kg_m3: Array | None
) -> Array:
    """Of NRLMSISE-00 at the points themselves, to the errors of persistence."""
    drivers = weather.drivers(points.utc)
    mean_sfu = drivers.f107_mean_sfu
    if plain_kg_m3 is None:
        plain_kg_m3 = msis_density_kg_m3(points, drivers.f107_sfu, mean_sfu, drivers.ap)
    dimmer_sfu = drivers.f107_sfu - flux_sigma_sfu(drivers, points.utc, issued_utc)
    stormier = drivers.ap + ap_sigma(drivers, points.utc, issued_utc)
    flux = -np.log(msis_density_kg_m3(points, dimmer_sfu, mean_sfu, drivers.ap) / plain_kg_m3)
    ap = np.log(msis_density_kg_m3(points, drivers.f107_sfu, mean_sfu, stormier) / plain_kg_m3)
    return np.array([flux, ap])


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
    own = variance[lead]
    apart = variance[np.abs(lead[:, None] - lead)]
    return (own[:, None] + own - apart) / (2 * np.sqrt(np.outer(own, own)))


def extended(
    observed: Span,
    weather: SpaceWeather,
    forecast: Forecast,
    since_utc: np.datetime64,
    background: Atmosphere | None = None,
) -> tuple[Span, Outlook]:
    """`observed` with the forecast's slots after it, and with the indices from `since_utc` on that it may use.

    Their errors act through `background`, which is by default the learned one.
    """
    slots = observed.slots - (-forecast.hours // SLOT_HOURS)
    span = Span(weather, observed.start_utc, slots, observed.slots)
    end_utc = span.end_utc
    if forecast.indices == "observed":
        return replace(span, weather=weather.between(since_utc, end_utc - SECOND)), Outlook()

    table_end_utc = observed_until(weather)
    current = forecast.indices != "persistence" and table_end_utc < end_utc
    issued_utc = max(observed.end_utc, table_end_utc) if current else observed.end_utc
    predicted = current and bool(weather.predicted[weather.days >= issued_utc.astype("datetime64[D]")].any())
    if forecast.indices == "predicted" and not predicted:
        raise InputError(
            f"the space weather ({weather.source}) holds no predictions for {iso(observed.end_utc)} to {iso(end_utc)}. "
            "Give a table of that date with space_weather=FILE, or choose forecast_indices=persistence or observed."
        )
    bulletins = [*out_by(weather.bulletins, issued_utc), *table_bulletin(weather)] if forecast.indices == "auto" else []
    expected = expected_indices(weather, issued_utc, bulletins)
    if forecast.indices in ("auto", "statistical"):
        known = known_at(weather, issued_utc, end_utc, expected)
        outlook = Outlook("issued" if expected.with_bulletin else "statistical", True, True)
    else:
        known = known_at(weather, issued_utc, end_utc, bool(predicted))
        outlook = Outlook(forecast.indices, True, True)
    span = replace(span, weather=known.between(since_utc, end_utc - SECOND), issued_utc=issued_utc)
    if end_utc > issued_utc:
        outlook = replace(
            outlook, table=Responses.through(background or LearnedMsis(), span.weather, end_utc, expected)
        )
    return (span, outlook) if forecast.scenario is None else under_scenario(span, outlook, forecast.scenario)


def under_scenario(span: Span, outlook: Outlook, scenario: Scenario) -> tuple[Span, Outlook]:
    """A forecast with the scenario's indices, which are taken as exact. An index that it leaves out stays as it is."""
    assert span.issued_utc is not None
    weather = with_scenario(span.weather, scenario, span.issued_utc, span.end_utc)
    outlook = replace(
        outlook,
        indices="scenario",
        flux_uncertain=outlook.flux_uncertain and bool(np.isnan(scenario.f107_sfu).all()),
        ap_uncertain=outlook.ap_uncertain and bool(np.isnan(scenario.ap).all()),
    )
    return replace(span, weather=weather), outlook
