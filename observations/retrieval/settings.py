"""The choices of a retrieval."""

from dataclasses import dataclass
from typing import Any

from ...models.errors import check_choice, check_range
from .spans import check_span

METHODS = "auto", "edr"


@dataclass(frozen=True)
class Retrieval:
    """`arcs` is `node`, `perigee`, or `common` for epochs shared by all satellites.

    `fit_span` is in revolutions, or `auto` for the fewest that bring the relative sigma under `target_sigma`.
    `wind_error` is the share of a revolution's drag to allow for winds and attitude; by default the latitudes set it.
    """

    method: str = "auto"
    arcs: str = "node"
    fit_span: Any = 1
    target_sigma: float = 0.05
    wind_error: float | None = None

    def __post_init__(self) -> None:
        check_choice("retrieval", self.method, METHODS)
        check_choice("retrieval.arcs", self.arcs, ["node", "perigee", "common"])
        check_span(self.fit_span)
        check_range("retrieval.target_sigma", self.target_sigma, 1e-4, 1)
        check_range("retrieval.wind_error", self.wind_error or 0, 0, 0.5)
