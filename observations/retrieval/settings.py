"""The choices of a retrieval."""

from dataclasses import dataclass
from typing import Any

from ...models.errors import InputError, check_choice, check_range
from .prepare.spans import check_span

METHODS = "auto", "edr", "accelerometry", "smoother"
RADIATION_SCALES = "three_constants", "one", "none"


@dataclass(frozen=True)
class Retrieval:
    """`arcs` is `node`, `perigee`, or `common` for epochs shared by all satellites.

    `fit_span` is in revolutions, or `auto` for the fewest that bring the relative sigma under `target_sigma`.
    `wind_error` is the share of a revolution's drag to allow for winds and attitude; by default the latitudes set it.

    `window_minutes` is the width of accelerometry's rolling mean; by default the orbit's noise sets it.
    `radiation_scales` are those that the smoother estimates for sunlight. Any but `none` adds one for the Earth's.
    """

    method: str = "auto"
    arcs: str = "node"  # or perigee, or common
    fit_span: Any = 1
    target_sigma: float = 0.05  # relative; fit_span=auto takes the shortest span that meets it
    wind_error: float | None = None  # share of a revolution's drag; by default from latitude, and 0 allows none
    window_minutes: float | None = None
    radiation_scales: str = "three_constants"

    def __post_init__(self) -> None:
        check_choice("retrieval", self.method, METHODS)
        check_choice("retrieval.arcs", self.arcs, ["node", "perigee", "common"])
        check_span(self.fit_span)
        check_range("retrieval.target_sigma", self.target_sigma, 1e-4, 1)
        check_range("retrieval.wind_error", self.wind_error or 0, 0, 0.5)
        check_choice("retrieval.radiation_scales", self.radiation_scales, RADIATION_SCALES)
        if self.window_minutes is not None:
            check_range("retrieval.window_minutes", self.window_minutes, 2, 600)
        for key, method in ("window_minutes", "accelerometry"), ("radiation_scales", "smoother"):
            if getattr(self, key) != getattr(Retrieval, key) and self.method != method:
                raise InputError(f"retrieval.{key} acts only with retrieval={method}. Choose that, or leave it out.")

    @property
    def crosses_gaps(self) -> bool:
        """Whether the method gives a density for an arc in which positions are missing."""
        return self.method != "edr"

    @property
    def gives_series(self) -> bool:
        """Whether the method gives the density from epoch to epoch, too."""
        return self.method in ("accelerometry", "smoother")
