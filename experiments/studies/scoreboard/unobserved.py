"""The background alone, with its own sigmas: at the daily samples, and along the records."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ....models.atmosphere import Atmosphere, Jb2008, Msis
from ...commands.inputs.training_sets import read_daily_samples
from ..harness.findings import Table
from ..harness.lab import Lab
from .folds import Backgrounds
from .records import Source, record_of, storm_sources, swarm_sources
from .tables import as_arrays, by_weather, joined, scored

_OPPONENTS = "msis", "jb2008"
_ORBITS_APART = {"storms": 2, "swarm_a": 13}


def unobserved_tables(lab: Lab, backgrounds: Backgrounds, jb2008: bool) -> list[Table]:
    sources = storm_sources(lab.data) + swarm_sources(lab.data)
    results = lab.map(_daily_cases, [(lab.data, backgrounds, jb2008)], "Daily samples")
    results += lab.map(_orbit_cases, [(source, backgrounds, jb2008) for source in sources], "Orbits, unobserved")
    cases = joined(results)
    cases = pd.concat([cases.assign(weather="all"), by_weather(cases)]).sort_values("set", kind="stable")
    scores = scored(cases, ["set", "weather"], _OPPONENTS)
    for name in "rhocast", *_OPPONENTS:
        if name in cases:
            error = (cases[name] / cases["measured"] - 1).abs()
            scores[f"{name}_mean_error"] = np.asarray(
                error.groupby([cases["set"], cases["weather"]], sort=False).mean()
            )
    return [Table("unobserved", "With no observations: single daily points, and orbit means", scores)]


def _opponents(jb2008: bool) -> dict[str, Atmosphere]:
    return {"msis": Msis(), "jb2008": Jb2008()} if jb2008 else {"msis": Msis()}


def _daily_cases(task: tuple[Path, Backgrounds, bool]) -> Mapping[str, np.ndarray]:
    data, backgrounds, jb2008 = task
    samples = read_daily_samples(data)
    years = [series.points.utc.astype("datetime64[Y]").astype(int) + 1970 for series in samples]
    tables = []
    for year in np.unique(np.concatenate(years)):
        background = backgrounds.without(int(year))
        for series, its_years in zip(samples, years, strict=True):
            rows = (its_years == year) & (series.density_kg_m3 > 0)
            if rows.any():
                points = series.points[rows]
                density = background.density_kg_m3(points)
                cases = {"set": "daily_samples", "utc": points.utc, "measured": series.density_kg_m3[rows]}
                cases |= {"rhocast": density, "sigma": density * background.sigmas(points)[1]}
                cases |= {name: model.density_kg_m3(points) for name, model in _opponents(jb2008).items()}
                tables.append(pd.DataFrame(cases))
    return as_arrays(tables)


def _orbit_cases(task: tuple[Source, Backgrounds, bool]) -> Mapping[str, np.ndarray]:
    source, backgrounds, jb2008 = task
    record = record_of(source)
    kind = "storms" if source.storm else "swarm_a"
    rows = np.arange(0, len(record.utc), _ORBITS_APART[kind])
    operator = record.operator[rows]
    background = backgrounds.without(source.year)
    density = background.density_kg_m3(operator.points)
    cases = {"set": kind, "utc": record.utc[rows], "measured": record.density_kg_m3[rows]}
    cases |= {
        "rhocast": operator.mean(density),
        "sigma": operator.mean(density * background.sigmas(operator.points)[0]),
    }
    cases |= {name: operator.predict(model) for name, model in _opponents(jb2008).items()}
    return as_arrays([pd.DataFrame(cases)])
