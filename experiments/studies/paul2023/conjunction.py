"""Sat-X and Sat-D under four kinds of space weather (Paul et al. 2023, §6), and the consistency check of its §2."""

import itertools
from dataclasses import dataclass, field

import numpy as np

from ....models.atmosphere import Jb2008
from ....models.atmosphere.network import Network, NetworkTraining, draw_samples, train_network
from ....models.conjunction.checks import FEWEST_TRIALS
from ....models.errors import InputError, check_choice, check_range, warn
from ....models.orekit import start_orekit
from ....models.progress import Progress
from ....observations.synthetic.truth import PerturbedMsis
from ..harness.findings import Findings
from ..harness.lab import Lab, sized, sweep
from . import cases as paper
from .conjunction_figures import normality_figure, planes_figure, thresholds_figure
from .flights import SAMPLINGS, Setting, consistency, density_spread, encounter, initial_objects
from .tables import tables_of

_SOURCES = {"jb2008": "JB2008", "perturbed": "NRLMSISE-00 with simulated errors"}
_YEARS = "2000", "2020"  # those of HASDM-ML
_HEIGHTS_KM = 450.0, 570.0
_SAMPLES_A_STEP = 30


@dataclass
class PaulConjunction:
    weathers: list[str] = field(default_factory=lambda: list(paper.START_UTC))
    source: str = "auto"  # what the network learns: jb2008, perturbed, or the first if its extra is installed
    trials: int | None = None  # 300, or 1000 with size=paper
    hours: list[int] = field(default_factory=lambda: [1, 6, 24, 48])  # at which to compare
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
        learnt = f"{source} {self.training}"
        objects = initial_objects(network)
        setting = Setting(learnt, self.count, tuple(self.hours), self.seed, network, objects)
        cases = list(itertools.product(self.weathers, ["A1", "A2"]))
        encounters = dict(zip(cases, lab.map(encounter, [(setting, *case) for case in cases], "Flying"), strict=True))
        spreads = lab.map(density_spread, [(setting, name) for name in SAMPLINGS], "Sampling density")
        (checked,) = lab.map(consistency, [setting], "Checking consistency")
        positions = np.array([each.gcrf_state[:3] for each in objects])
        apart_km = np.linalg.norm(positions - paper.INITIAL_POSITIONS_M, axis=1) / 1000
        tables = tables_of(encounters, spreads, checked)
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
                "encounter_planes": planes_figure(encounters),
                "brute_force": thresholds_figure(encounters),
                "normality": normality_figure(encounters),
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
        rng = np.random.default_rng([self.seed, 1])
        model = Jb2008() if source == "jb2008" else PerturbedMsis()
        utc = rng.choice(np.arange(*_YEARS, dtype="datetime64[h]"), self.training.samples).astype("datetime64[ns]")
        samples = draw_samples(_SOURCES[source], model, utc, _HEIGHTS_KM, rng)
        network, curve = train_network(samples, self.training, progress=progress)
        return network, curve.worst_error
