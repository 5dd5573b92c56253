"""Sat-X and Sat-D under four kinds of space weather (Paul et al. 2023, §6), and the consistency check of its §2."""

import itertools
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...models.arrays import Array
from ...models.atmosphere import Jb2008
from ...models.atmosphere.network import Network, NetworkTraining, draw_samples, train_network
from ...models.conjunction.checks import FEWEST_TRIALS
from ...models.errors import InputError, check_choice, check_range, warn
from ...models.orekit import start_orekit
from ...models.progress import Progress
from ...observations.synthetic.truth import PerturbedMsis
from ..plotting import ANALYSED, ASIDE, BACKGROUND, MEASURED, finish
from . import paul_cases as paper
from .findings import Findings, Table
from .lab import Lab, Result, sized, sweep
from .paul_flights import SAMPLINGS, TEST_STEP_S, Setting, consistency, density_spread, encounter, initial_objects

_SOURCES = {"jb2008": "JB2008", "perturbed": "NRLMSISE-00 with simulated errors"}
_YEARS = "2000", "2020"  # those of HASDM-ML
_HEIGHTS_KM = 450.0, 570.0
_SAMPLES_A_STEP = 30
_UNCERTAINTIES = "U1", "U2"
_SIGNIFICANCE = 0.01

_Encounters = dict[tuple[str, str], Result]


@dataclass
class PaulConjunction:
    weathers: list[str] = field(default_factory=lambda: list(paper.START_UTC))
    source: str = "auto"
    trials: int | None = None
    hours: list[int] = field(default_factory=lambda: [1, 6, 24, 48])
    steps: int = NetworkTraining.steps
    size: str = "default"
    seed: int = 0

    def __post_init__(self) -> None:
        sweep("study.weathers", self.weathers)
        for weather in self.weathers:
            check_choice("study.weathers", weather, list(paper.START_UTC))
        sweep("study.hours", self.hours)
        for hours in self.hours:
            check_range("study.hours", hours, 1, 72)
        check_choice("study.source", self.source, ["auto", *_SOURCES])
        self.count = sized(self.trials, self.size, 300, 1000)
        check_range("study.trials", self.count, FEWEST_TRIALS, 10_000)
        check_range("study.steps", self.steps, 50, 30_000)
        self.training = NetworkTraining(steps=self.steps, samples=_SAMPLES_A_STEP * self.steps, seed=self.seed)

    def run(self, lab: Lab) -> Findings:
        source = self._available_source()
        network, calibration_error = self._trained(source, lab.progress)
        learnt, objects = f"{source} {self.training}", initial_objects(network)
        setting = Setting(learnt, self.count, tuple(self.hours), self.seed, network, objects)
        cases = list(itertools.product(self.weathers, ["A1", "A2"]))
        encounters = dict(zip(cases, lab.map(encounter, [(setting, *case) for case in cases], "Flying"), strict=True))
        spreads = lab.map(density_spread, [(setting, name) for name in SAMPLINGS], "Sampling density")
        (checked,) = lab.map(consistency, [setting], "Checking consistency")
        positions = np.array([each.gcrf_state[:3] for each in objects])
        apart_km = np.linalg.norm(positions - paper.INITIAL_POSITIONS_M, axis=1) / 1000
        tables = [
            _approaches(encounters),
            _probabilities(encounters),
            _brute_force(encounters),
            _samplings(spreads),
            _normality(encounters),
            _consistency(checked),
        ]
        return Findings(
            "Sat-X and Sat-D",
            f"The case of Paul et al. (2023), with {self.count} trials. A1 is a network trained on {_SOURCES[source]} "
            "from 2000 to 2019, in place of HASDM-ML. Its sigma is the part of that source which F10.7 and ap do not "
            "explain, and not an error against real density. A2, in place of MSIS-UQ, is NRLMSISE-00 debiased against "
            "A1, with A1's relative sigma. U1 samples the initial states, and U2 density too, by the Gauss-Markov "
            "factor. The initial states come from flying Table 5 back through A1; they lie "
            f"{apart_km[0]:.1f} and {apart_km[1]:.1f} km from those of Table 7. So storm day 2 under A1 is the "
            "paper's encounter, and every other miss depends on the density models, which are not the paper's. The "
            "paper's times are multiples of 10 s, so the least distance on that grid is given beside the true one.",
            tables,
            {
                "encounter_planes": _planes_figure(encounters),
                "brute_force": _thresholds_figure(encounters),
                "normality": _normality_figure(encounters),
            },
            {"source": source, "trials": self.count, "calibration_error": calibration_error}
            | {"from_table_7_km": apart_km.tolist()}
            | {each.name: each.rows.replace({np.nan: None}).to_dict("records") for each in tables},
        )

    def _available_source(self) -> str:
        if self.source != "auto":
            return self.source
        try:
            start_orekit()
        except InputError as error:
            warn(f"{_SOURCES['perturbed']} stands in for JB2008: {error}")
            return "perturbed"
        return "jb2008"

    def _trained(self, source: str, progress: Progress) -> tuple[Network, float]:
        rng, model = np.random.default_rng([self.seed, 1]), Jb2008() if source == "jb2008" else PerturbedMsis()
        utc = rng.choice(np.arange(*_YEARS, dtype="datetime64[h]"), self.training.samples).astype("datetime64[ns]")
        samples = draw_samples(_SOURCES[source], model, utc, _HEIGHTS_KM, rng)
        network, curve = train_network(samples, self.training, progress=progress)
        return network, curve.worst_error


def _labels(case: tuple[str, str]) -> dict[str, str]:
    return {"weather": case[0], "model": case[1]}


def _shares(least_m: Array) -> Array:
    """[uncertainty, threshold]"""
    return np.mean(least_m[:, :, None] <= paper.THRESHOLDS_M, axis=1)


def _approaches(encounters: _Encounters) -> Table:
    rows = pd.DataFrame(
        _labels(case)
        | dict(zip(["cd_sat_x", "cd_sat_d"], found["drag_coefficients"], strict=True))
        | {name: float(found[name]) for name in ("tca_s", "miss_m", "grid_tca_s", "grid_miss_m")}
        | dict(zip(["paper_tca_s", "paper_miss_m"], paper.APPROACHES[case], strict=True))
        for case, found in encounters.items()
    )
    formats = dict.fromkeys(rows.columns[4:], ".0f") | {"cd_sat_x": ".2f", "cd_sat_d": ".2f", "tca_s": ".1f"}
    return Table("approaches", "Closest approach of the mean states, in seconds from the start", rows, formats)


def _probabilities(encounters: _Encounters) -> Table:
    rows = pd.DataFrame(
        _labels(case)
        | {"uncertainty": name}
        | dict(zip(["pc", "pc_low", "pc_high"], found["foster"][number], strict=True))
        | {"paper_pc": paper.FOSTER[case][number]}
        | dict(zip(["along_sigma_sat_x_m", "along_sigma_sat_d_m"], found["along_sigma_m"][number], strict=True))
        for case, found in encounters.items()
        for number, name in enumerate(_UNCERTAINTIES)
    )
    formats = {column: ".2e" if "pc" in column else ".0f" for column in rows.columns[3:]}
    return Table("foster", f"Foster's probability for a radius of {paper.RADIUS_M:.2f} m (95% interval)", rows, formats)


def _brute_force(encounters: _Encounters) -> Table:
    rows = pd.DataFrame(
        _labels(case)
        | {"uncertainty": name}
        | {f"{threshold / 1000:g}_km": share for threshold, share in zip(paper.THRESHOLDS_M, shares, strict=True)}
        | {"grid_1_km": np.mean(on_grid_m <= 1000)}
        | {"paper_1_km": paper.WITHIN_1_KM.get(case, np.nan) if name == "U1" else np.nan}
        for case, found in encounters.items()
        for name, shares, on_grid_m in zip(
            _UNCERTAINTIES, _shares(found["least_m"]), found["grid_least_m"], strict=True
        )
    )
    return Table("brute_force", "The share of trials that pass within each distance, in TCA ± 3 hours", rows)


def _samplings(spreads: list[Result]) -> Table:
    rows = pd.DataFrame(
        {"sampling": name}
        | {f"{hours:g}_hours_m": sigma for hours, sigma in zip(found["hours"], found["sigma_m"], strict=True)}
        for name, found in zip(SAMPLINGS, spreads, strict=True)
    )
    caption = "Sigma of Sat-X along its track from density alone, on storm day 2 under A1"
    return Table("samplings", caption, rows, dict.fromkeys(rows.columns[1:], ".0f"))


def _normality(encounters: _Encounters) -> Table:
    rows = []
    for weather, p_values in _p_values(encounters).items():
        hours, rejected = _hours(p_values), p_values < _SIGNIFICANCE
        clear = hours[(p_values < _SIGNIFICANCE / p_values.size).any(axis=1)]
        shares = {"rejected_in_10_hours": rejected[hours <= 10].mean(), "rejected_later": rejected[hours > 10].mean()}
        rows.append({"weather": weather, **shares, "first_clear_hour": min(clear, default=np.nan)})
    caption = (
        "Tests of Sat-D's x, y and z that reject normality at 1%, under A1 and U2. A clear rejection allows for the "
        "number of tests; the paper's begin at about 10 hours"
    )
    return Table("normality", caption, pd.DataFrame(rows), {"first_clear_hour": ".1f"})


def _consistency(checked: Result) -> Table:
    rows = pd.DataFrame(
        {
            "covariance_b": claim,
            "hours": int(hours),
            "median_squared_distance": np.median(checked["squared_distance"][number, epoch]),
            "rejected": np.mean(checked["probability"][number, epoch] < _SIGNIFICANCE),
        }
        for number, claim in enumerate(["nominal", "optimistic"])
        for epoch, hours in enumerate(checked["hours"])
    )
    caption = "Pairs of Satellite-1's ephemerides that eq. 1 rejects at 1% (consistent ones have a median of 5.3)"
    return Table("consistency", caption, rows, {"median_squared_distance": ".1f"})


def _p_values(encounters: _Encounters) -> dict[str, Array]:
    return {weather: found["normality"][1] for (weather, model), found in encounters.items() if model == "A1"}


def _hours(p_values: Array) -> Array:
    return (np.arange(len(p_values)) + 1) * TEST_STEP_S / 3600


def _panels(encounters: _Encounters, share_y: bool) -> tuple[Figure, dict]:
    weathers = list(dict.fromkeys(weather for weather, _ in encounters))
    figure = Figure((1 + 2.6 * len(weathers), 3.4), layout="constrained")
    panels = dict(zip(weathers, figure.subplots(1, len(weathers), sharey=share_y, squeeze=False)[0], strict=True))
    for weather, axes in panels.items():
        axes.set_title(weather.replace("_", " "), pad=30, fontsize="medium")
    return figure, panels


def _finished(figure: Figure, x_label: str, y_label: str) -> Figure:
    for number, axes in enumerate(figure.axes):
        finish(axes, "" if number else y_label)
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, fontsize="x-small")
        axes.set_xlabel(x_label)
    return figure


def _planes_figure(encounters: _Encounters) -> Figure:
    figure, panels = _panels(encounters, share_y=False)
    for weather, axes in panels.items():
        planes_km = encounters[weather, "A1"]["plane_m"] / 1000
        principal = np.linalg.eigh(np.cov(planes_km[0].T))[1]
        for name, points, colour in zip(_UNCERTAINTIES, planes_km @ principal, (ASIDE, ANALYSED), strict=True):
            axes.plot(points[:, 1], points[:, 0], ".", markersize=2, color=colour, label=f"A1, {name}")
        axes.plot(0, 0, "k+", markersize=10, label="Sat-X")
    return _finished(figure, "major axis (km)", "Sat-D in the encounter plane:\nminor axis (km)")


def _thresholds_figure(encounters: _Encounters) -> Figure:
    figure, panels = _panels(encounters, share_y=True)
    for (weather, model), found in encounters.items():
        for name, shares, style in zip(_UNCERTAINTIES, _shares(found["least_m"]), ("--", ".-"), strict=True):
            colour, shown = ANALYSED if model == "A1" else ASIDE, np.where(shares > 0, shares, np.nan)
            panels[weather].loglog(
                np.divide(paper.THRESHOLDS_M, 1000), shown, style, color=colour, label=f"{model}, {name}"
            )
        panels[weather].set_xlim(0.04, 120)
    return _finished(figure, "threshold (km)", "brute-force probability")


def _normality_figure(encounters: _Encounters) -> Figure:
    figure, panels = _panels(encounters, share_y=True)
    for weather, p_values in _p_values(encounters).items():
        for name, values, colour in zip("xyz", p_values.T, (ANALYSED, MEASURED, ASIDE), strict=True):
            panels[weather].semilogy(_hours(values), values.clip(1e-8), ".", markersize=2, color=colour, label=name)
        panels[weather].axhline(_SIGNIFICANCE, color=BACKGROUND, label="1%")
    return _finished(figure, "hours", "p-value of Sat-D's position\n(at least 10⁻⁸)")
