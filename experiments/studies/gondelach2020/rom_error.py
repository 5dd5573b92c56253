"""Table 4 of Gondelach and Linares (2020)."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....models.errors import check_choice, check_range
from ....models.orekit import start_orekit
from ....models.reduced import Training, train_whole
from ...output.plotting import bars, finish
from ..harness.findings import Findings, Table
from ..harness.lab import Lab

# The last day is left out. JB2008's indices have a gap until March 1999.
_SOURCES = {
    "msis": ("1997-01-01", "2009-01-01", 700.0, 90.0, {"linear": 0.0347, "nonlinear": 0.0338}),
    "jb2008": ("1999-03-20", "2011-01-01", 800.0, 87.5, {"linear": 0.0132, "nonlinear": 0.0090}),
}


@dataclass
class ReducedError:
    """`days` and `samples` shorten the paper's twelve years. `probes=0` reads every node in every hour."""

    sources: list[str] = field(default_factory=lambda: list(_SOURCES))
    days: int | None = None  # the twelve years of the paper
    samples: int | None = None  # of the hours, at most
    probes: int | None = None  # 0 reads every node in every hour

    def __post_init__(self) -> None:
        for source in self.sources or [""]:
            check_choice("study.sources", source, list(_SOURCES))
        check_range("study.days", 1 if self.days is None else self.days, 1, 4300)

    def run(self, lab: Lab) -> Findings:
        if "jb2008" in self.sources:
            start_orekit()  # says at once if the extra is missing
        rows = []
        for source in self.sources:
            first, stop, top_km, max_lat_deg, paper = _SOURCES[source]
            start_utc = np.datetime64(first, "ns")
            end_utc = np.datetime64(stop, "ns") if self.days is None else start_utc + np.timedelta64(self.days, "D")
            # Extended inputs need years to fit.
            inputs = "extended" if self.days is None else "nonlinear"
            settings = Training(10, inputs, top_km, max_lat_deg, samples=self.samples, probes=self.probes)
            _, made = train_whole(source, start_utc, end_utc, settings, progress=lab.progress)
            rows += [
                {"source": source, "inputs": kind, "hours": made.hours, "error": error / 100, "paper": paper.get(kind)}
                for kind, error in made.one_hour_error_percent.items()
            ]
        table = pd.DataFrame(rows)
        figure = Figure((9, 3.5), layout="constrained")
        errors = {"rhocast": 100 * table["error"], "paper": 100 * table["paper"].astype(float)}
        bars(axes := figure.subplots(), list(table["source"] + "\n" + table["inputs"]), errors)
        finish(axes, "RMS error (%)")
        return Findings(
            "The reduced model an hour ahead",
            "Ten modes on the grid and over the years of Table 1 of Gondelach and Linares (2020). The error is the RMS "
            "over the grid, truncation included, averaged over a sample of whole fields. Extended inputs are ours.",
            [Table("errors", "Error of a one-hour prediction (Table 4)", table, {"error": ".2%", "paper": ".2%"})],
            {"errors": figure},
            {s: {r["inputs"]: r["error"] for r in rows if r["source"] == s} for s in self.sources},
        )
