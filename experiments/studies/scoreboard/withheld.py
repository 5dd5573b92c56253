"""Each of three satellites in turn is withheld, and the field of the others is scored along it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np
import pandas as pd

from ....assim import Analysis, Forecast, assimilate
from ....assim.scores import scaled_background
from ....models.arrays import Array, Mask
from ....models.atmosphere import Atmosphere, Jb2008, Msis
from ....models.earth.time import HOUR
from ....models.weather.table import SLOT
from ....observations import Status
from ....observations.operators import orbit_mean
from ..harness.findings import Table
from ..harness.lab import Lab
from .errors import Priors
from .issues import LEAD_HOURS, NEAR, forecast_for, issue_times
from .october import YEAR, October, october
from .setups import BARE, ENGINES, Setup
from .tables import as_arrays, by_weather, joined, scored

_SATELLITES = "swarm_a", "swarm_b", "grace_fo"
_OPPONENTS = "running_scale", "learned_running_scale", "jb2008_running_scale", "msis", "jb2008"
_PER_SATELLITE = Setup(mode="per_satellite"), Setup("enkf", "msis", mode="per_satellite")
_SPIN_UP = 3 * HOUR
_POOLED = "all"


@dataclass(frozen=True)
class _Direction:
    """With `indices`, a run is issued `every_hours`. Without, one run takes in all arcs, and is a hindcast."""

    october: October
    priors: Priors
    withheld: str
    assimilated: tuple[str, ...]
    setup: Setup = Setup()  # noqa: RUF009
    indices: str | None = None
    every_hours: int = 0
    jb2008: bool = False
    from_measured: bool = False  # TU Delft's own densities go in, and their scale is taken as exact


def withheld_tables(lab: Lab, priors: Priors, every_hours: int, jb2008: bool) -> list[Table]:
    data = october(lab)
    others = {name: tuple(other for other in _SATELLITES if other != name) for name in _SATELLITES}
    directions = [_Direction(data, priors, name, others[name]) for name in _SATELLITES]
    pairs = [_Direction(data, priors, name, (other,), jb2008=jb2008) for name, other in permutations(_SATELLITES, 2)]

    def cases_of(tasks: list[_Direction], description: str) -> pd.DataFrame:
        return joined(lab.map(_withheld_cases, tasks, description))

    issues = [
        replace(each, indices=indices, every_hours=hours, jb2008=jb2008 and indices == "observed")
        for indices, hours in [("none", every_hours), ("observed", 3 * every_hours)]
        for each in directions
    ]
    issued = cases_of(issues, "Issuing along withheld satellites")
    nowcasts = issued.loc[(issued["lead_hours"] == 0) & (issued["indices"] == "none")]
    later = issued.loc[issued["lead_hours"] > 0].sort_values(["indices", "lead_hours"], ascending=[False, True])
    whole = cases_of([replace(each, jb2008=jb2008) for each in directions], "Two in")
    measured = cases_of([replace(each, from_measured=True) for each in directions], "Two in, as measured")
    single = cases_of(pairs, "One in")
    setups = *ENGINES, *_PER_SATELLITE, BARE
    settings = cases_of([replace(each, setup=setup) for setup in setups for each in directions], "Other settings")
    return [
        Table("nowcasts", "Nowcasts along a withheld satellite, from the other two", _directions(nowcasts)),
        Table("hindcasts", "The same from one run over all five days", _directions(whole)),
        Table(
            "hindcasts_from_measured",
            "The same from the other two's measured densities, with exact scales",
            _directions(measured),
        ),
        Table("hindcasts_from_one", "The same from one other satellite", _directions(single)),
        Table("hindcasts_by_settings", "From two, with other settings", scored(settings, ["settings"], _OPPONENTS)),
        Table("withheld_forecasts", "Forecasts along it", scored(later, ["indices", "lead_hours"], _OPPONENTS)),
    ]


def _directions(cases: pd.DataFrame) -> pd.DataFrame:
    """Each direction, then all of them, and then all in quiet and in storm."""
    pooled = cases.assign(withheld=_POOLED, assimilated=_POOLED)
    groups = pd.concat([cases.assign(weather=_POOLED), pooled.assign(weather=_POOLED), by_weather(pooled)])
    return scored(groups, ["withheld", "assimilated", "weather"], _OPPONENTS)


def _withheld_cases(task: _Direction) -> Mapping[str, np.ndarray]:
    arcs, measured_kg_m3 = task.october.all_three()
    present = np.isin(arcs.satellite, [task.withheld, *task.assimilated])
    arcs = arcs[present]
    measured_kg_m3 = measured_kg_m3[present]
    if task.from_measured:
        arcs = replace(arcs.unsmoothed(), density_kg_m3=measured_kg_m3, ballistic_sigma=np.zeros(len(arcs)))
    sound = (arcs.satellite == task.withheld) & (arcs.status == Status.OK) & np.isfinite(measured_kg_m3)
    keywords = task.setup.keywords(task.priors, YEAR)
    keywords["withhold"] = [task.withheld]
    if task.indices is None:
        analysis = assimilate(arcs, forecast=Forecast(0, "observed"), **keywords)
        return as_arrays([_compared(task, analysis, measured_kg_m3).loc[sound]])

    tables = []
    for issued_utc in issue_times(arcs.start_utc.min() + _SPIN_UP, arcs.end_utc.max(), task.every_hours):
        due: dict[int, Mask] = {0: sound & (arcs.end_utc > issued_utc - SLOT) & (arcs.end_utc <= issued_utc)}
        due |= {lead: sound & (np.abs(arcs.middle_utc - (issued_utc + lead * HOUR)) <= NEAR) for lead in LEAD_HOURS}
        forecast = forecast_for(task.indices, max(lead for lead, rows in due.items() if rows.any() or not lead))
        cases = _compared(task, assimilate(arcs, end_utc=issued_utc, forecast=forecast, **keywords), measured_kg_m3)
        tables += [cases.loc[rows].assign(indices=task.indices, lead_hours=lead) for lead, rows in due.items()]
    return as_arrays(tables)


def _compared(task: _Direction, analysis: Analysis, measured_kg_m3: Array) -> pd.DataFrame:
    """A row for each arc. After the last arc, a running scale is the last orbits' scale."""
    arcs = analysis.observations
    field = analysis.field
    covered = np.isfinite(analysis.density_kg_m3)
    operator = orbit_mean(arcs[covered])
    cases = {
        "withheld": task.withheld,
        "assimilated": " ".join(task.assimilated),
        "settings": task.setup.name,
        "utc": arcs.middle_utc,
        "measured": measured_kg_m3,
        "rhocast": analysis.density_kg_m3,
        "sigma": analysis.sigma_kg_m3,
    }

    def alone_and_scaled(model: Atmosphere) -> tuple[Array, Array]:
        means = np.full(len(arcs), np.nan)
        means[covered] = operator.predict(model)
        return means, scaled_background(replace(analysis, background_kg_m3=means))

    cases["msis"], cases["running_scale"] = alone_and_scaled(Msis(field.span.weather))
    if field.background is not None and task.setup.background == "learned":
        cases["learned_running_scale"] = alone_and_scaled(field.background)[1]
    if task.jb2008:
        cases["jb2008"], cases["jb2008_running_scale"] = alone_and_scaled(Jb2008())
    return pd.DataFrame(cases)
