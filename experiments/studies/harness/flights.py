"""The true flights that studies share, each flown once."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ....models.atmosphere import Atmosphere
from ....models.atmosphere.gridded import GriddedAtmosphere
from ....observations.synthetic.constellation import Constellation
from ....observations.synthetic.flight import Flight, Upset, check_flight, fly
from ....observations.synthetic.truth import truth_of
from .lab import Lab, Result


@dataclass(frozen=True)
class FlightPlan:
    """Arguments of `fly`. `files` is the path, size and time of each gridded file, so a changed one is flown anew."""

    constellation: Constellation
    start: str
    end: str
    truth: str
    upsets: tuple[Upset, ...] = ()
    interval_s: float = 30
    files: tuple[tuple[str, int, int], ...] = field(init=False)

    def __post_init__(self) -> None:
        truth = truth_of(self.truth)
        paths = [file.path.resolve() for file in truth.files] if isinstance(truth, GriddedAtmosphere) else []
        object.__setattr__(self, "files", tuple((str(p), p.stat().st_size, p.stat().st_mtime_ns) for p in paths))

    def atmosphere(self) -> Atmosphere:
        """The truth. Gridded files go by their absolute paths, as a worker may be in another directory."""
        return truth_of([path for path, _, _ in self.files] or self.truth)


def check_plans(plans: Sequence[FlightPlan]) -> None:
    for plan in dict.fromkeys(plans):
        check_flight(**_arguments(plan))


def flown(lab: Lab, plans: Sequence[FlightPlan]) -> list[Result]:
    """Nothing flies unless every plan can."""
    check_plans(plans)
    return lab.map(_flight, plans, "Flying")


def load_flight(result: Result) -> Flight:
    return Flight(tuple(result["names"].tolist()), result["tai"], result["states"], result["density_kg_m3"])


def _flight(plan: FlightPlan) -> dict[str, Any]:
    return vars(fly(**_arguments(plan)))


def _arguments(plan: FlightPlan) -> dict[str, Any]:
    return {
        "constellation": plan.constellation,
        "start_utc": plan.start,
        "end_utc": plan.end,
        "truth": plan.atmosphere(),
        "interval_s": plan.interval_s,
        "upsets": plan.upsets,
    }
