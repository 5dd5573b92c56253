"""Least-squares fits of the forecast's weights, each stage to what the stages before it leave."""

from collections.abc import Sequence

import numpy as np

from ....models.arrays import Array, Indices, Times
from ....models.atmosphere.learned.sigmas import fit_sigma
from ....models.weather import SpaceWeather
from ....models.weather.outlook import observed_until
from ....models.weather.prediction import Weights, ap, flux
from ....models.weather.prediction.issued import issued_ap, issued_flux_sfu, out_by, table_bulletin
from ....models.weather.series import DST, MERGING_FIELD
from ....models.weather.table import SLOT

HISTORY_YEARS = range(1958, 2001)
LIVE_YEARS = range(2011, 2014)
BULLETIN_YEARS = 2014, 2016, 2018, 2020, 2022, 2026

_ERROR_QUANTILES = 200
_THREE_DAYS = 24  # slots


def fitted_weights(weather: SpaceWeather, editions: Sequence[SpaceWeather]) -> Weights:
    """`weather` has the series and the bulletins, and `editions` are past tables with their predicted rows."""
    editions = [edition for edition in editions if year_of(observed_until(edition)) in BULLETIN_YEARS]
    roots = _Roots(weather)
    issues = issue_slots(weather, HISTORY_YEARS, every=7)
    expected = roots.expected(issues)
    errors = ap.felt(roots.true(issues) - expected)
    sigma_terms = ap.sigma_terms(expected)
    sigma_weights = _sigma_weights(sigma_terms, errors)
    in_sigmas = (errors / np.exp((sigma_terms * sigma_weights).sum(axis=-1)))[:, :_THREE_DAYS]
    flux_history, flux_bulletin, flux_sigma = _flux_weights(weather, editions)
    return Weights(
        ap_history=roots.weights,
        ap_merging_field=_live_weights(roots, MERGING_FIELD),
        ap_dst=_live_weights(roots, DST),
        ap_bulletin=_ap_bulletin_weights(roots, editions),
        ap_sigma=sigma_weights,
        ap_errors=np.quantile(in_sigmas, (np.arange(_ERROR_QUANTILES) + 0.5) / _ERROR_QUANTILES),
        flux_history=flux_history,
        flux_bulletin=flux_bulletin,
        flux_sigma=flux_sigma,
    )


def year_of(utc: Times | np.datetime64) -> np.ndarray:
    return np.asarray(utc).astype("datetime64[Y]").astype(int) + 1970


def slot_utc(weather: SpaceWeather, slots: Indices) -> Times:
    return weather.days[0].astype("datetime64[ns]") + slots * SLOT


def issue_slots(weather: SpaceWeather, years: Sequence[int], every: int) -> Indices:
    """An odd step goes through every time of day. Each has its whole forecast observed."""
    observed = int((observed_until(weather) - weather.days[0]) // SLOT)
    slots = np.arange(ap.HISTORY_SLOTS, observed - 8 * (flux.LEADS + 1), every)
    return slots[np.isin(year_of(slot_utc(weather, slots)), years)]


class _Roots:
    """The table's roots of ap, and their forecast from their own past."""

    def __init__(self, weather: SpaceWeather) -> None:
        self.weather = weather
        self._root = np.sqrt(weather.ap.ravel())
        issues = issue_slots(weather, HISTORY_YEARS, every=3)
        weights = []
        for lead in range(ap.LEADS):
            usual, terms = ap.history_terms(self._root, issues, np.array([lead]))
            weights.append(_solved(terms, self._root[issues + lead, None] - usual))
        self.weights = np.array(weights)

    def expected(self, issues: Indices) -> Array:
        usual, terms = ap.history_terms(self._root, issues, np.arange(ap.LEADS))
        return usual + np.einsum("ilt,lt->il", terms, self.weights)

    def true(self, issues: Indices) -> Array:
        return self._root[issues[:, None] + np.arange(ap.LEADS)]

    def last(self, issues: Indices) -> Array:
        return self._root[issues - 1]


def _live_weights(roots: _Roots, name: str) -> Array:
    weather = roots.weather
    issues = issue_slots(weather, LIVE_YEARS, every=1)
    expected = roots.expected(issues)
    terms = ap.live_terms(name, weather.series[name], slot_utc(weather, issues), roots.last(issues), expected)
    left = roots.true(issues) - expected
    return np.array([_solved(terms[:, lead], left[:, lead]) for lead in range(ap.LIVE_LEADS)])


def _ap_bulletin_weights(roots: _Roots, editions: Sequence[SpaceWeather]) -> Array:
    weather = roots.weather
    issues = issue_slots(weather, BULLETIN_YEARS, every=3)
    bulletins = [out_by(weather.bulletins, utc) for utc in slot_utc(weather, issues)]
    issues = np.r_[issues, 8 * _first_predicted_rows(weather, editions)]
    bulletins += map(table_bulletin, editions)
    issued = [issued_ap(out, utc, ap.LEADS) for out, utc in zip(bulletins, slot_utc(weather, issues), strict=True)]
    slot_root, day_root, age_days = np.stack(issued, axis=1)
    expected = roots.expected(issues)
    terms = ap.bulletin_terms(slot_root, day_root, age_days, expected)
    return _solved(terms, roots.true(issues) - expected)


def _flux_weights(weather: SpaceWeather, editions: Sequence[SpaceWeather]) -> tuple[Array, Array, Array]:
    """Of the past days, of a bulletin, and of the sigma."""
    measured_sfu = np.where(weather.predicted, np.nan, weather.f107_sfu)
    level = flux.level_of(measured_sfu)
    before = np.arange(-flux.HISTORY_DAYS, 0)
    after = np.arange(flux.LEADS)
    days = np.flatnonzero(np.isin(year_of(weather.days), HISTORY_YEARS))[:, None]
    usual = level[days + before].mean(axis=1, keepdims=True)
    history = _solved(level[days + before] - usual, (level[days] - usual)[:, 0])
    history += (1 - history.sum()) / flux.HISTORY_DAYS  # so that it applies to the levels themselves
    expected = flux.continued(level[days + before], history)
    sigma = _sigma_weights(flux.sigma_terms(expected), measured_sfu[days + after] - flux.flux_sfu_of(expected))

    days = _first_predicted_rows(weather, editions)[:, None]
    expected = flux.continued(level[days + before], history)
    pairs = zip(editions, weather.days[days[:, 0]], strict=True)
    issued = np.array([issued_flux_sfu(table_bulletin(edition), day, flux.LEADS) for edition, day in pairs])
    bulletin = _solved(flux.bulletin_terms(flux.level_of(issued), expected), level[days + after] - expected)
    return history, bulletin.clip(0, 1), sigma


def _first_predicted_rows(weather: SpaceWeather, editions: Sequence[SpaceWeather]) -> Indices:
    """In `weather`."""
    return np.searchsorted(weather.days, [edition.days[edition.predicted][0] for edition in editions])


def _sigma_weights(terms: Array, errors: Array) -> Array:
    """[lead, term]: of the log of a band that holds 68% of the errors."""
    weights = []
    for lead in range(errors.shape[1]):
        known = np.isfinite(errors[:, lead])
        weights.append(fit_sigma(terms[known, lead], errors[known, lead]))
    return np.array(weights)


def _solved(terms: Array, target: Array) -> Array:
    """Over all the leading axes, wherever nothing is NaN."""
    terms = terms.reshape(-1, terms.shape[-1])
    target = target.ravel()
    known = np.isfinite(terms).all(axis=1) & np.isfinite(target)
    return np.linalg.lstsq(terms[known], target[known], rcond=1e-9)[0]
