"""Four real fleets, each scored along satellites whose own element sets are withheld."""

import warnings
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ....assim import Analysis, Cycle, Forecast, ReducedOrder, assimilate
from ....assim.scores import score_of
from ....models import InputWarning
from ....models.arrays import Array, Times
from ....models.earth.time import DAY
from ....observations import Status, as_observations
from ....observations.formats import read_densities, read_tles
from ....observations.operators import orbit_mean
from ....observations.tles import ElementSets
from ..harness.datasets import data_path
from ..harness.findings import Table
from ..harness.lab import Lab, Result
from ..scoreboard.errors import Priors

# The element sets, the measured densities, and the objects that fly where those were measured.
FLEETS = {
    2002: ("tle/2002-09.tle.gz", ["storms/champ_2002-09-07.csv.gz"], ["26405"]),
    2020: ("fleet-2020/objects.tle.gz", ["fleet-2020/swarm_c.csv.gz"], ["39452", "39453"]),
    2024: (
        "tle/2024-10.tle",
        ["swarm-2024-10/measured", "storms/grace_fo_1_2024-10-11.csv.gz"],
        ["39451", "39452", "39453", "43476", "43477"],
    ),
    2025: ("tle/2025-04.tle.gz", ["storms/grace_fo_1_2025-04-16.csv.gz"], ["43476", "43477"]),
}
_OPPONENTS = "background", "msis", "scaled_msis"
_COUNTS = 1, 3, 10, 30, 100, 280
_DRAWS = 3
_SHORT_START = {2002: "2002-09-04", 2025: "2025-04-12"}


@dataclass(frozen=True)
class Case:
    """`objects` are drawn at random, by the `seed`. If `nameless`, no coefficient is known.

    The rise of the published coefficients was matched to three of these fleets. A case is `matched` if it has that.
    """

    data: Path
    priors: Priors
    year: int
    nameless: bool = False
    objects: int | None = None
    seed: int = 0
    mode: str = "joint"
    start: str | None = None
    matched: bool = False


def fleet_tables(lab: Lab, priors: Priors) -> list[Table]:
    """The part of the scoreboard."""
    cases = [Case(lab.data, priors, year) for year in FLEETS]
    return [Table("element_sets", "Element sets alone, with coefficients as published", _scores(lab, cases))]


def matched_table(lab: Lab, priors: Priors) -> Table:
    cases = [Case(lab.data, priors, year, matched=True) for year in FLEETS]
    title = "The default, whose level is matched to the truth of 2002, 2020 and 2025"
    return Table("matched", title, _scores(lab, cases, opponents=()))


def unanchored_table(lab: Lab, priors: Priors) -> Table:
    cases = [Case(lab.data, priors, year, nameless=True) for year in FLEETS]
    return Table("unanchored", "The same with no known ballistic coefficient", _scores(lab, cases, opponents=()))


def size_table(lab: Lab, priors: Priors) -> Table:
    whole = Case(lab.data, priors, 2025, nameless=True, start=_SHORT_START[2025])
    cases = [replace(whole, objects=count, seed=seed) for count in _COUNTS for seed in range(_DRAWS)]
    scores = _scores(lab, cases, opponents=()).assign(objects=[case.objects for case in cases])
    means = scores.groupby("objects", as_index=False).agg(scatter=("scatter", "mean"), worst=("scatter", "max"))
    return Table("objects", f"Scatter along GRACE-FO in April 2025, over {_DRAWS} draws of so many objects", means)


def mode_table(lab: Lab, priors: Priors) -> Table:
    modes = ["joint", "per_satellite"]
    cases = [Case(lab.data, priors, 2002, mode=mode, start=_SHORT_START[2002]) for mode in modes]
    scores = _scores(lab, cases, opponents=()).drop(columns="year")
    scores.insert(0, "mode", modes)
    return Table("modes", "One filter for all objects, and one for each, from 4 September 2002", scores)


def compared(lab: Lab, cases: list[Case]) -> list[Result]:
    return lab.map(_along_measured, cases, "Assimilating element sets")


def _scores(lab: Lab, cases: list[Case], opponents: tuple[str, ...] = _OPPONENTS) -> pd.DataFrame:
    rows = []
    for case, result in zip(cases, compared(lab, cases), strict=True):
        arcs = pd.DataFrame(result.arrays())
        for satellite, own in arcs.groupby("satellite"):
            measured = own["measured"].to_numpy()
            error = own["rhocast"].to_numpy() / measured - 1
            row = {"year": case.year, "along": satellite}
            row |= asdict(score_of(error, np.abs(error) < own["sigma"].to_numpy() / measured))
            for name in opponents:
                score = score_of(own[name].to_numpy() / measured - 1)
                row |= {f"{name}_rms": score.rms, f"{name}_scatter": score.scatter}
            rows.append(row)
    return pd.DataFrame(rows)


def _along_measured(case: Case) -> dict[str, np.ndarray]:
    arcs = as_observations(read_densities([data_path(case.data, name) for name in FLEETS[case.year][1]]))
    arcs = arcs[arcs.status == Status.OK]
    arcs.status[:] = Status.WITHHELD.value
    background = case.priors.background(case.year)
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # of objects that re-enter, and the like
        analysis = assimilate(
            arcs,
            tles=_objects(case),
            start_utc=None if case.start is None else np.datetime64(case.start, "ns"),
            background=background,
            model=ReducedOrder(errors=case.priors.errors(case.year)),
            cycle=Cycle(case.mode, raise_published=case.matched),
            forecast=Forecast(0, "observed"),
        )
    rows = np.flatnonzero(np.isfinite(analysis.density_kg_m3[: len(arcs)]))
    return {
        "satellite": arcs.satellite[rows],
        "utc": arcs.middle_utc[rows],
        "measured": arcs.density_kg_m3[rows],
        "rhocast": analysis.density_kg_m3[rows],
        "sigma": analysis.sigma_kg_m3[rows],
        "background": orbit_mean(arcs[rows]).predict(background),
        "msis": analysis.background_kg_m3[rows],
        "scaled_msis": analysis.background_kg_m3[rows] * _median_ratio(analysis, arcs.middle_utc[rows]),
    }


def _median_ratio(analysis: Analysis, utc: Times) -> Array:
    """Of the densities from mean motion to NRLMSISE-00, within a day of each time. They have rhocast's level."""
    rows = analysis.observations
    ratio = rows.density_kg_m3 / analysis.background_kg_m3
    used = (rows.status == Status.OK) & np.isfinite(ratio)
    middle_utc = rows.middle_utc[used]
    return np.array([np.median(ratio[used][np.abs(middle_utc - instant) < DAY]) for instant in utc])


def _objects(case: Case) -> list[ElementSets]:
    file, _, scored = FLEETS[case.year]
    objects = [sets for sets in read_tles(data_path(case.data, file)) if sets.satellite not in scored]
    if case.objects is not None:
        aloft = [sets for sets in objects if sets.epoch_utc[-1] > np.datetime64(case.start)]
        objects = [aloft[index] for index in np.random.default_rng(case.seed).permutation(len(aloft))[: case.objects]]
    return [replace(sets, satellite=f"unknown {sets.satellite}") if case.nameless else sets for sets in objects]
