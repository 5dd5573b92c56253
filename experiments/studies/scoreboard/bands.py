"""Two more things that the band must hold: single points, and the level under a wrong ballistic coefficient."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.stats import norm

from ....assim import Forecast, assimilate
from ..harness.findings import Table
from ..harness.lab import Lab
from .errors import Priors
from .records import Source, record_of, samples_of, storm_sources
from .setups import Setup
from .tables import as_arrays, by_weather, joined, scored

_SAMPLES_APART = 23
_FIRST_ORBITS = 15
_BALLISTIC_SIGMAS = 0.1, 0.25


def band_tables(lab: Lab, priors: Priors, seed: int) -> list[Table]:
    tasks = [(source, priors) for source in storm_sources(lab.data)]
    points = by_weather(joined(lab.map(_point_cases, tasks, "Points")))
    # The quantiles of a normal distribution's upper half, dealt out to the storms.
    deviates = norm.ppf(0.5 + (np.random.default_rng(seed).permutation(len(tasks)) + 0.5) / len(tasks) / 2).tolist()
    mistaken = [(*task, deviate) for task, deviate in zip(tasks, deviates, strict=True)]
    levels = joined(lab.map(_level_cases, mistaken, "Wrong coefficients"))
    return [
        Table(
            "points",
            "Single points of the storms, with their orbit means assimilated, and the point sigma",
            scored(points, ["weather"], ["msis"]),
        ),
        Table(
            "unmatched",
            "Orbit means on each storm's first day, from a satellite whose Cd·A/m is wrong by its stated sigma",
            scored(levels, ["ballistic_sigma"], ["retrieved", "learned", "msis"]),
        ),
    ]


def _point_cases(task: tuple[Source, Priors]) -> Mapping[str, np.ndarray]:
    source, priors = task
    record = record_of(source)
    arcs = record.arcs(np.arange(len(record.utc)))
    arcs = replace(arcs, ballistic_sigma=np.zeros(len(arcs)))
    field = assimilate(arcs, forecast=Forecast(0, "observed"), **Setup().keywords(priors, source.year)).field
    samples = samples_of(source)
    usable = (samples.points.utc > arcs.start_utc[0]) & (samples.points.utc < arcs.end_utc[-1])
    rows = np.flatnonzero(usable & (samples.density_kg_m3 > 0))[::_SAMPLES_APART]
    sampled = field.sample(samples.points[rows])
    return {
        "utc": samples.points.utc[rows],
        "measured": samples.density_kg_m3[rows],
        "rhocast": sampled.density_kg_m3,
        "sigma": sampled.point_sigma_kg_m3,
        "msis": sampled.background_kg_m3,
    }


def _level_cases(task: tuple[Source, Priors, float]) -> Mapping[str, np.ndarray]:
    """The coefficient is wrong by `deviate` sigmas, once each way."""
    source, priors, deviate = task
    record = record_of(source)
    rows = np.arange(min(_FIRST_ORBITS, len(record.utc)))
    arcs = record.arcs(rows)
    keywords = Setup().keywords(priors, source.year)
    learned = record.operator[rows].predict(keywords["background"])
    tables = []
    for sigma in _BALLISTIC_SIGMAS:
        for factor in np.exp([-sigma * deviate, sigma * deviate]):
            wrong = replace(
                arcs,
                density_kg_m3=factor * arcs.density_kg_m3,
                sigma_kg_m3=factor * arcs.sigma_kg_m3,
                ballistic_sigma=np.full(len(arcs), sigma),
            )
            analysis = assimilate(wrong, forecast=Forecast(0, "observed"), **keywords)
            cases = {"ballistic_sigma": sigma, "measured": arcs.density_kg_m3, "retrieved": wrong.density_kg_m3}
            cases |= {"rhocast": analysis.density_kg_m3, "sigma": analysis.sigma_kg_m3}
            tables.append(pd.DataFrame(cases | {"learned": learned, "msis": analysis.background_kg_m3}))
    return as_arrays(tables)
