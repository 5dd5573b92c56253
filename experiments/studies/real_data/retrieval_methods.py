"""Every retrieval method on Swarm's orbits, in a storm and at solar minimum, as they are and with a cubesat's noise."""

import time
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....assim.scores import measured_means, on_track, retrieval_scores
from ....models.arrays import Array
from ....models.earth.time import DAY, seconds
from ....models.errors import check_range
from ....observations import Observations, Status
from ....observations.formats import MeasuredDensity, read_densities, read_orbits, read_satellites
from ....observations.formats.parsing.table import read_table
from ....observations.retrieval import Retrieval, retrieve
from ....observations.retrieval.prepare.sampling import select
from ....observations.retrieval.settings import METHODS
from ....observations.synthetic.noise import with_noise
from ...output.plotting import finish_times
from ..constant2024.storm_figures import COLOURS
from ..harness.datasets import data_path
from ..harness.findings import Findings, Table
from ..harness.lab import Lab

_STORM, _MINIMUM = "swarm-2024-10", "swarm-2018-10"
_WARM_UP_S = 4 * 3600.0
_COLUMNS = "Timestamp", "Orbit Mean Density (kg/m^3)"
_FILL_KG_M3 = 1.0
_NOISE_M, _MEMORY_S = 0.5, 700.0
_FORMATS = {"noise_m": "g", "bias": "+.1%", "scatter": ".2%", "inside_1_sigma": ".0%", "seconds_a_day": ".2f"}


@dataclass
class RetrievalMethods:
    days: float | None = None  # of each orbit, from its start; by default all
    seed: int = 0

    def __post_init__(self) -> None:
        check_range("study.days", 1 if self.days is None else self.days, 0.5, 15)
        check_range("study.seed", self.seed, 0, 2**63)

    def run(self, lab: Lab) -> Findings:
        storm = data_path(lab.data, _STORM)
        minimum = data_path(lab.data, _MINIMUM)
        satellites = read_satellites(storm / "satellites.csv")
        references = {
            _STORM: partial(_own_means, measured=read_densities(storm / "measured")),
            _MINIMUM: partial(centred_means, folder=minimum / "measured"),
        }
        orbits = [(folder.name, 0.0, each) for folder in (storm, minimum) for each in read_orbits(folder / "orbits")]
        rng = np.random.default_rng(self.seed)
        orbits += [(name, _NOISE_M, with_noise(each, 0, _NOISE_M, _MEMORY_S, rng)) for name, _, each in orbits[1:]]
        figure = Figure((9, 2.2 * len(orbits)), layout="constrained")
        rows = []
        panels = zip(figure.subplots(len(orbits)), orbits, strict=True)
        for (axes, (name, noise_m, orbit)), method in lab.progress(
            list(product(panels, METHODS)), "Retrieving densities"
        ):
            time_s = seconds(orbit.tai - orbit.tai[0])
            satellite = orbit.satellite
            retrieve([select(orbit, time_s < _WARM_UP_S)], satellites, Retrieval(method))
            orbit = select(orbit, time_s < seconds(DAY) * (self.days or np.inf))
            start_s = time.process_time()
            arcs = retrieve([orbit], satellites, Retrieval(method))
            spent_s = (time.process_time() - start_s) * (DAY / (orbit.tai[-1] - orbit.tai[0]))
            measured = references[name](arcs)
            score = retrieval_scores(arcs, measured)[satellite]
            scored = (arcs.status == Status.OK) & (measured > 0)
            rows.append(
                {"data": name, "satellite": satellite, "noise_m": noise_m, "method": method}
                | {
                    "arcs": int(scored.sum()),
                    "bias": score.bias,
                    "scatter": score.scatter,
                    "inside_1_sigma": score.inside_1_sigma,
                }
                | {"seconds_a_day": float(spent_s)}
            )
            error = np.where(scored, arcs.density_kg_m3 / measured - 1, np.nan)
            axes.plot(arcs.middle_utc, 100 * error, color=COLOURS[method], linewidth=0.8, label=method)
            finish_times(axes, f"{satellite}{', noisy' * (noise_m > 0)}: error (%)")
        return Findings(
            "Every retrieval method on Swarm",
            "Means over one revolution, from node to node, are scored against TU Delft's densities. Scatter is the "
            "standard deviation of their ratio over its median, and the sigma is judged on the scatter. The bias is "
            "mostly that of the spacecraft's Cd·A/m. Time is CPU time for a day of orbit, without reading it. "
            f"The noise is added to each axis of the positions, with {_MEMORY_S:g} s of memory, and the velocities "
            "are then dropped.",
            [Table("methods", "Orbit means against TU Delft", pd.DataFrame(rows), _FORMATS)],
            {"errors": figure},
            {"methods": rows},
        )


def _own_means(arcs: Observations, measured: list[MeasuredDensity]) -> Array:
    return measured_means(arcs, [series for series in measured if on_track(arcs, series).any()])


def centred_means(arcs: Observations, folder: Path) -> Array:
    """From tables of rolling means over a revolution. Beside a fill value there is none."""
    tables = [read_table(path, _COLUMNS) for path in sorted(folder.iterdir())]
    utc, rows = np.unique(np.concatenate([table.utc(_COLUMNS[0]) for table in tables]), return_index=True)
    density = np.concatenate([table.numbers(_COLUMNS[1], blank_ok=True) for table in tables])[rows]
    known = np.where(density < _FILL_KG_M3, density, np.nan)
    return np.interp(seconds(arcs.middle_utc - utc[0]), seconds(utc - utc[0]), known, np.nan, np.nan)
