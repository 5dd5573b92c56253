"""The scores of a run's withheld satellites, taken together."""

import math
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Pooled:
    """RMS errors and the share inside the band, as fractions, over every scored arc."""

    rms: float
    background_rms: float
    scaled_background_rms: float
    inside_1_sigma: float


def pooled(withheld: dict[str, Any]) -> Pooled | None:
    """From that entry of summary.json. None if nothing was scored."""
    if not (arcs := sum(scores["arcs"] for scores in withheld.values())):
        return None

    def mean(estimate: str, score: str, power: int) -> float:
        return sum(scores["arcs"] * scores[estimate][score] ** power for scores in withheld.values()) / arcs

    analysis, background, scaled = (
        math.sqrt(mean(e, "rms", 2)) for e in ("analysis", "background", "scaled_background")
    )
    return Pooled(analysis, background, scaled, mean("analysis", "inside_1_sigma", 1))
