"""Forecasts along the satellite that was assimilated: through the storms, and through Swarm A's years."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ....assim import DensityField, assimilate
from ....models.arrays import Array
from ....models.atmosphere import Atmosphere, Jb2008, Msis
from ..harness.findings import Table
from ..harness.lab import Lab
from .errors import Priors
from .issues import INDICES, Issue, forecast_for, issues_of, weather_for
from .records import Record, Source, record_of, storm_sources, swarm_sources
from .ridge import ridge_forecasts
from .setups import BARE, ENGINES, Setup
from .tables import as_arrays, by_weather, joined, scored

_OPPONENTS = "last_scale", "ridge", "learned_last_scale", "jb2008_last_scale", "msis", "jb2008"
_KEYS = ["set", "indices", "lead_hours"]
_SCORED_INDICES = "observed", "solar_wind", "issued", "none"
_FIRST_QUIET_YEAR = 2017
_THINNING = 4  # of the issues, where settings are compared
_USUAL_SCALE_SIGMA = 0.05  # that `densities=` allows an instrument
# A lag only smooths the past, and a lone satellite has none to depart from. So the forecast is the default's, at a
# third of the cost.
_LEAN_CYCLE = {"lag_hours": 0, "departures": "ignore"}

Schedule = Sequence[tuple[Source, int]]  # each record, and the hours between its issues


@dataclass(frozen=True)
class Forecasts:
    """All that are issued along one record. `scale_sigma` is the error that the filter allows its instrument."""

    source: Source
    every_hours: int
    priors: Priors
    indices: str
    setup: Setup = Setup()  # noqa: RUF009
    scale_sigma: float = 0.0
    jb2008: bool = False


def forecast_tables(lab: Lab, priors: Priors, schedule: Schedule, jb2008: bool) -> list[Table]:
    tasks = [
        Forecasts(source, every_hours, priors, indices, jb2008=jb2008 and indices == "observed")
        for indices in _SCORED_INDICES
        for source, every_hours in schedule
    ]
    cases = joined(lab.map(forecast_cases, tasks, "Forecasting"))
    ridge = joined(lab.map(ridge_forecasts, [(storm_sources(lab.data) + swarm_sources(lab.data), schedule)], "Ridge"))
    cases = _in_order(cases.merge(ridge, how="left"))
    apart = _in_order(by_weather(cases))
    return [
        Table("forecasts", "Forecasts of orbit means, and each opponent's RMS error", scored(cases, _KEYS, _OPPONENTS)),
        Table(
            "forecasts_by_weather", "The same in storm and quiet", scored(apart, [*_KEYS, "weather"], _OPPONENTS[:3])
        ),
    ]


def setting_tables(lab: Lab, priors: Priors, schedule: Schedule) -> list[Table]:
    """The default's forecasts beside those of other settings."""
    choices = [(setup, 0.0) for setup in (*ENGINES, BARE)] + [(Setup(), _USUAL_SCALE_SIGMA)]
    tasks = [
        Forecasts(source, _THINNING * every_hours, priors, "observed", setup, scale_sigma)
        for setup, scale_sigma in choices
        for source, every_hours in schedule
    ]
    cases = joined(lab.map(forecast_cases, tasks, "Forecasting with other settings"))
    settings = scored(cases.sort_values("lead_hours", kind="stable"), ["lead_hours", "settings", "scale_sigma"])

    tasks = [
        Forecasts(source, every_hours, priors, indices, setup)
        for setup, indices in [(Setup(), "none"), (BARE, "persistence")]
        for source, every_hours in schedule
        if not source.storm and source.year >= _FIRST_QUIET_YEAR
    ]
    cases = joined(lab.map(forecast_cases, tasks, "Forecasting in quiet years"))
    quiet = scored(cases.sort_values("lead_hours", kind="stable"), ["lead_hours", "settings", "indices"])
    return [
        Table("forecasts_by_settings", "Forecasts with observed indices, at a quarter of the issues", settings),
        Table("quiet_years", f"Swarm A from {_FIRST_QUIET_YEAR} on, with nothing from after the issue", quiet),
    ]


def _in_order(cases: pd.DataFrame) -> pd.DataFrame:
    ranked = cases.assign(rank=cases["indices"].map(INDICES.index))
    return ranked.sort_values(["set", "rank", "lead_hours"], kind="stable")


def forecast_cases(task: Forecasts) -> Mapping[str, np.ndarray]:
    """With `issued` indices, only the forecasts for which a bulletin was in force."""
    record = record_of(task.source)
    labels = {
        "set": "storms" if task.source.storm else "swarm_a",
        "record": task.source.name,
        "indices": task.indices,
        "settings": task.setup.name,
        "scale_sigma": task.scale_sigma,
    }
    weather = weather_for(task.indices, task.source.data)
    tables = []
    for issue in issues_of(record, task.every_hours):
        arcs = record.arcs(issue.known)
        field = assimilate(
            replace(arcs, ballistic_sigma=np.full(len(arcs), task.scale_sigma)),
            weather=weather,
            end_utc=issue.utc,
            forecast=forecast_for(task.indices, int(issue.lead_hours.max())),
            **task.setup.keywords(task.priors, task.source.year, **_LEAN_CYCLE),
        ).field
        if task.indices != "issued" or field.outlook.indices == "issued":
            tables.append(pd.DataFrame(labels | _verified(field, record, issue, task.jb2008)))
    return as_arrays(tables)


def _verified(field: DensityField, record: Record, issue: Issue, jb2008: bool) -> dict[str, object]:
    """NRLMSISE-00 and the learned background have the run's own indices."""
    operator = record.operator[issue.targets]
    sampled = field.sample(operator.points)
    cases: dict[str, object] = {
        "issued_utc": issue.utc,
        "utc": record.utc[issue.targets],
        "lead_hours": issue.lead_hours,
        "measured": record.density_kg_m3[issue.targets],
        "rhocast": operator.mean(sampled.density_kg_m3),
        "sigma": operator.mean(sampled.sigma_kg_m3),
    }

    def alone_and_scaled(model: Atmosphere) -> tuple[Array, Array]:
        means = record.operator[np.r_[issue.known[-1], issue.targets]].predict(model)
        return means[1:], means[1:] * record.density_kg_m3[issue.known[-1]] / means[0]

    cases["msis"], cases["last_scale"] = alone_and_scaled(Msis(field.span.weather))
    cases["learned_last_scale"] = alone_and_scaled(field.background or Msis(field.span.weather))[1]
    if jb2008:
        cases["jb2008"], cases["jb2008_last_scale"] = alone_and_scaled(Jb2008())
    return cases
