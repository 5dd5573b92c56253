"""One simulated fleet, retrieved, assimilated and scored against its truth: the trial of the assimilation studies."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

import numpy as np
from scipy.stats import norm, qmc

from ....assim import Analysis, assimilate
from ....assim.scores import scaled_background
from ....models.arrays import Array
from ....models.earth import GeodeticPoints, tai_to_utc
from ....models.earth.time import duration, seconds
from ....models.errors import InputWarning, check_choice, check_range
from ....observations import Observations, Status
from ....observations.retrieval import Retrieval, retrieve
from ....observations.synthetic.constellation import Constellation, Shell, mixed_shells, starlink
from ....observations.synthetic.flight import PERIODS
from ....observations.synthetic.noise import TIERS, with_orbit_noise
from .flights import FlightPlan, flown, load_flight
from .lab import Lab, Result

_Label = TypeVar("_Label")

LAYOUTS = {"string": starlink, "shells": mixed_shells}
PLACES = "assimilated", "planes", "heights", "withheld", "field"

# Height (km), inclination and node (degrees). No assimilated satellite has any of these orbits.
_OTHER_PLANES = (550, 53, 215), (550, 53, 305), (550, 97.6, 70), (550, 30, 0)
_OTHER_HEIGHTS = (425, 53, 160), (475, 80, 290), (625, 65, 40), (675, 98, 200)
_WITHHELD = Constellation(tuple(Shell(*orbit[:2], 1, node_deg=orbit[2]) for orbit in _OTHER_PLANES + _OTHER_HEIGHTS))
_FIELD_KM = 400, 700
_FIELD_POINTS = 2048
_NODE_S, _NODES_AN_ORBIT = 240, 24
_STORM_PEAK_UTC = np.datetime64("2023-04-24", "s")


@dataclass(frozen=True)
class Case:
    """`options` are arguments of `assimilate`. The ballistic coefficients are wrong by `ballistic_sigma`.

    Trials that differ only in `number` are independent, but for the orbit noise, which is that of `draw`.
    """

    plan: FlightPlan
    options: dict[str, Any]
    ballistic_sigma: float
    seed: int
    number: int
    draw: int
    tier: str = "medium"
    method: str = "auto"

    def __post_init__(self) -> None:
        check_range("study.ballistic_sigma", self.ballistic_sigma, 0, 1)
        check_range("study.seed", self.seed, 0, 2**63)
        check_choice("study.tier", self.tier, list(TIERS))


def window(period: str, days: float) -> tuple[str, str]:
    """The first `days` of the quiet week, or those of the storm's week that lie about its peak."""
    start, end = PERIODS[period]
    length = min(np.timedelta64(round(86_400 * days), "s"), end - start)
    if period == "storm":
        start = np.clip(_STORM_PEAK_UTC - length // 2, start, end - length)
    return str(start), str(start + length)


def scored(lab: Lab, groups: Mapping[_Label, Sequence[Case]]) -> dict[_Label, dict[str, Array]]:
    """Each group's scores, by name, with a value for each of its cases.

    For each of `PLACES` there are the error's `_square`, `_bias` and share `_inside` 1 sigma, and the squares of two
    baselines: `_msis`, and `_scaled` for that times a running scale.
    """
    cases = [case for group in groups.values() for case in group]
    plans = [case.plan for case in cases]
    checks = [replace(plan, constellation=_WITHHELD, upsets=(), interval_s=_NODE_S) for plan in plans]
    flights = flown(lab, plans + checks)
    tasks = [
        _Arcs(f, c.plan.constellation, c.tier, c.method, c.seed, c.draw) for f, c in zip(flights, cases, strict=False)
    ]
    arcs = lab.map(_retrieved, tasks, "Retrieving")
    results = iter(lab.map(_scores, list(zip(cases, arcs, flights[len(cases) :], strict=True)), "Assimilating"))
    taken = {label: [next(results).arrays() for _ in group] for label, group in groups.items()}
    return {label: {name: np.array([t[name] for t in trials]) for name in trials[0]} for label, trials in taken.items()}


@dataclass(frozen=True)
class _Arcs:
    flight: Result
    constellation: Constellation
    tier: str
    method: str
    seed: int
    draw: int


def _retrieved(task: _Arcs) -> dict[str, Any]:
    flight = load_flight(task.flight)
    rng = np.random.default_rng([task.seed, task.draw])
    orbits = [with_orbit_noise(flight.ephemeris(k), TIERS[task.tier], rng) for k in range(len(flight.names))]
    arcs = retrieve(orbits, dict.fromkeys(flight.names, task.constellation.spacecraft), Retrieval(task.method))
    return vars(arcs) | {"true_kg_m3": flight.true_means(arcs)}


def _scores(task: tuple[Case, Result, Result]) -> dict[str, Any]:
    case, stored, withheld = task
    columns = (stored[column.name] for column in fields(Observations))
    arcs = Observations(*(each.astype(object) if each.dtype.kind == "U" else each for each in columns))
    constellation = case.plan.constellation
    factor = np.exp(case.ballistic_sigma * ballistic_errors(len(constellation.names), case.seed, case.number))
    wrong = factor[np.searchsorted(constellation.names, arcs.satellite)]
    arcs = replace(
        arcs,
        density_kg_m3=arcs.density_kg_m3 / wrong,
        sigma_kg_m3=arcs.sigma_kg_m3 / wrong,
        ballistic_m2_kg=arcs.ballistic_m2_kg * wrong,
        ballistic_sigma=np.full(len(arcs), case.ballistic_sigma),
    )
    start_utc, end_utc = (np.datetime64(time, "ns") for time in (case.plan.start, case.plan.end))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # of departures and outliers, which the scores count
        seed = int(np.random.default_rng([case.seed, case.number]).integers(2**62))
        analysis = assimilate(arcs, start_utc=start_utc, end_utc=end_utc, seed=seed, **case.options)

    upset = [constellation.names[each.satellite] for each in case.plan.upsets]
    rows = (arcs.status == Status.OK) & ~np.isin(arcs.satellite, upset)
    along = np.array(
        [analysis.density_kg_m3, analysis.sigma_kg_m3, analysis.background_kg_m3, scaled_background(analysis)]
    )
    orbits = _along_withheld(analysis, along[3] / along[2], withheld)
    relative = {
        "assimilated": (along / stored["true_kg_m3"])[:, rows],
        "planes": orbits[:, : len(_OTHER_PLANES)],
        "heights": orbits[:, len(_OTHER_PLANES) :],
        "withheld": orbits,
        "field": _over_field(analysis, along[3] / along[2], case.plan),
    }
    scores: dict[str, Any] = {}
    for place, (density, sigma, background, scaled) in relative.items():
        terms = {"square": (density - 1) ** 2, "bias": density - 1, "inside": np.abs(density - 1) < sigma}
        terms |= {"msis": (background - 1) ** 2, "scaled": (scaled - 1) ** 2}
        scores |= {f"{place}_{name}": values.mean() for name, values in terms.items()}

    ballistics = analysis.ballistics
    sound = ~np.isin(ballistics.satellite, upset)
    departed = ~np.isnat(ballistics.departed_utc)
    error = np.log(ballistics.estimate_m2_kg[-1, sound] / constellation.spacecraft.ballistic_m2_kg)
    departed_utc = dict(zip(ballistics.satellite, ballistics.departed_utc, strict=True))
    caught = []
    for name, each in zip(upset, case.plan.upsets, strict=True):
        later = analysis.observations[
            (arcs.satellite == name) & (arcs.start_utc > start_utc + duration(3600 * each.start_hours))
        ]
        caught += [*((later.status != Status.OK) | (later.start_utc >= departed_utc.get(name, end_utc)))]
    return scores | {
        "ballistic_square": np.var(error),
        "ballistic_worst": np.abs(error - error.mean()).max(),
        "caught": np.mean(caught) if caught else np.nan,
        "false_alarms": np.sum(departed & sound),
    }


def ballistic_errors(satellites: int, seed: int, number: int) -> Array:
    """Standard normal, and independent between satellites.

    Their mean decides most of a trial's error, so over the trials it is spread evenly through its distribution.
    """
    errors = np.random.default_rng([seed, number, 1]).standard_normal(satellites)
    quantile = (qmc.Halton(1, scramble=False).random(number + 1)[-1, 0] + np.random.default_rng(seed).random()) % 1
    return errors - errors.mean() + norm.ppf(quantile) / np.sqrt(satellites)


def _along_withheld(analysis: Analysis, scale: Array, withheld: Result) -> Array:
    """[estimate, satellite, orbit]: means over 96 minutes, relative to the truth's."""
    flight = load_flight(withheld)
    nodes = len(flight.tai) // _NODES_AN_ORBIT * _NODES_AN_ORBIT
    count = len(flight.names)
    utc = np.tile(tai_to_utc(flight.tai[:nodes]), count)
    points = GeodeticPoints.from_itrf(utc, flight.states[:, :nodes, :3].reshape(-1, 3))
    values = np.vstack(
        [beside_baselines(analysis, scale, points, "sigma_kg_m3"), flight.density_kg_m3[:, :nodes].ravel()]
    )
    means = values.reshape(len(values), count, -1, _NODES_AN_ORBIT).mean(axis=-1)
    return means[:-1] / means[-1]


def _over_field(analysis: Analysis, scale: Array, plan: FlightPlan) -> Array:
    """[estimate, point], relative to the truth, at points spread evenly over time, area and height."""
    time, latitude, longitude, height = qmc.Halton(4, scramble=False).random(_FIELD_POINTS + 1)[1:].T
    start_utc = np.datetime64(plan.start, "ns")
    end_utc = np.datetime64(plan.end, "ns")
    utc = start_utc + time * (end_utc - start_utc)
    alt_km = np.interp(height, [0, 1], _FIELD_KM)
    points = GeodeticPoints(utc, np.degrees(np.arcsin(2 * latitude - 1)), 360 * longitude, alt_km)
    return beside_baselines(analysis, scale, points, "point_sigma_kg_m3") / plan.atmosphere().density_kg_m3(points)


def beside_baselines(analysis: Analysis, scale: Array, points: GeodeticPoints, sigma: str) -> Array:
    """The density, its sigma, the background, and the background times the running `scale` of the arcs."""
    sampled = analysis.field.sample(points)
    origin = analysis.field.start_utc
    arc_s = seconds(analysis.observations.middle_utc - origin)
    order = [row for row in np.argsort(arc_s) if np.isfinite(scale[row])]
    scaled = sampled.background_kg_m3 * np.interp(seconds(points.utc - origin), arc_s[order], scale[order])
    return np.array([sampled.density_kg_m3, getattr(sampled, sigma), sampled.background_kg_m3, scaled])
