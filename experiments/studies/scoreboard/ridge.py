"""An opponent: a ridge regression of the change in density on the history of ap and F10.7.

With observed indices it predicts the change of log(measured / NRLMSISE-00) from the changes of its inputs. With none
it predicts the change of log density from their values at the issue.
"""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from ....models.arrays import Array, Times
from ....models.atmosphere import Msis
from ....models.earth.time import HOUR
from ....models.weather import bundled_weather
from ....models.weather.table import SLOT_HOURS
from .issues import Issue, issues_of
from .records import Record, Source, record_of
from .tables import as_arrays

_AP_HOURS = 1, 3, 9, 24, 72, 200
_RATIO_HOURS = 6, 24, 72
_PENALTY = 30.0
_STORMS_EVERY_HOURS = 6
_SWARM_EVERY_HOURS = 30
_FIRST_HOUR = np.datetime64("2000-01-01T00", "h")


def ridge_forecasts(task: tuple[Sequence[Source], Sequence[tuple[Source, int]]]) -> Mapping[str, np.ndarray]:
    """Trained on the first sources, less the year in hand, for the second, each with its hours between issues."""
    trained, wanted = task
    training = pd.concat(
        _cases(source, _STORMS_EVERY_HOURS if source.storm else _SWARM_EVERY_HOURS) for source in trained
    )
    cases = pd.concat(_cases(source, every_hours) for source, every_hours in wanted)
    inputs = [name for name in cases if str(name).startswith("input_")]
    tables = []
    for _, group in cases.groupby(["year", "indices", "lead_hours"]):
        first = group.iloc[0]
        alike = (training["indices"] == first["indices"]) & (training["lead_hours"] == first["lead_hours"])
        rows = training.loc[alike & (training["year"] != first["year"])]
        fit = make_pipeline(StandardScaler(), Ridge(_PENALTY)).fit(rows[inputs], rows["change"])
        ridge = group["unchanged"] * np.exp(fit.predict(group[inputs]))
        tables.append(group.loc[:, ["record", "indices", "issued_utc", "utc"]].assign(ridge=ridge))
    return as_arrays(tables)


def _cases(source: Source, every_hours: int) -> pd.DataFrame:
    record = record_of(source)
    issues = issues_of(record, every_hours)
    targets = np.concatenate([issue.targets for issue in issues])
    issue = np.repeat(np.arange(len(issues)), [len(each.targets) for each in issues])
    last = np.array([each.known[-1] for each in issues])[issue]
    issued_utc = np.array([each.utc for each in issues])[issue]
    msis = _msis_along(source)
    log_ratio = np.log(record.density_kg_m3 / msis)
    log_density = np.log(record.density_kg_m3)
    labels = {
        "record": source.name,
        "year": source.year,
        "issued_utc": issued_utc,
        "utc": record.utc[targets],
        "lead_hours": np.concatenate([each.lead_hours for each in issues]),
    }
    kinds = {
        "observed": (log_ratio, _inputs(record.utc[targets]) - _inputs(record.utc[last])),
        "none": (log_density, _inputs(issued_utc)),
    }
    tables = []
    for indices, (series, drivers) in kinds.items():
        departures = np.array([_departures(record, series, each) for each in issues])[issue]
        change = series[targets] - series[last]
        unchanged = msis[targets] * np.exp(log_ratio[last]) if indices == "observed" else record.density_kg_m3[last]
        inputs = {f"input_{number}": column for number, column in enumerate(np.hstack([drivers, departures]).T)}
        tables.append(pd.DataFrame(labels | {"indices": indices, "change": change, "unchanged": unchanged} | inputs))
    return pd.concat(tables)


@cache
def _msis_along(source: Source) -> Array:
    return record_of(source).operator.predict(Msis())


def _departures(record: Record, series: Array, issue: Issue) -> Array:
    """Of the last known value from its recent exponential means."""
    weights = np.exp((record.utc[issue.known] - issue.utc) / HOUR / np.array(_RATIO_HOURS)[:, None])
    return series[issue.known[-1]] - weights @ series[issue.known] / weights.sum(axis=1)


def _inputs(utc: Times) -> Array:
    """[instant, input], from the indices before each instant."""
    return _hourly_inputs()[(utc.astype("datetime64[h]") - _FIRST_HOUR).astype(int) - 1]


@cache
def _hourly_inputs() -> Array:
    """At the end of each hour. The flux is the day before's, and its mean is over the 81 days before."""
    weather = bundled_weather()
    first = int(np.searchsorted(weather.days, _FIRST_HOUR.astype("datetime64[D]")))
    ap = np.repeat(weather.ap[first:], SLOT_HOURS)
    flux_sfu = pd.Series(weather.f107_sfu).shift(1)
    log_flux = np.repeat(np.log(flux_sfu.to_numpy()[first:] / 120), 24)
    log_mean = np.repeat(np.log(np.asarray(flux_sfu.rolling(81, min_periods=1).mean())[first:] / 120), 24)
    inputs = [log_flux - log_mean]
    for hours in _AP_HOURS:
        kept = np.exp(-1 / hours)
        inputs += [np.asarray(lfilter([1 - kept], [1, -kept], series)) for series in (np.log(ap + 4), np.sqrt(ap))]
    plain = np.column_stack(inputs)
    return np.hstack([plain, plain * log_mean[:, None]])
