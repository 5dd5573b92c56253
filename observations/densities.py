"""Arc-mean densities: what retrieval produces and assimilation consumes."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from enum import StrEnum

import numpy as np

from ..models.arrays import Array, Indices, Mask, Strings, Times


class Status(StrEnum):
    """`ok`, or why an arc was set aside."""

    OK = "ok"
    GAP = "gap"
    MANOEUVRE = "manoeuvre"
    STEP = "step"
    GLITCH = "glitch"
    SHORT = "short"
    SPARSE = "sparse"
    COARSE = "coarse"
    PREDICTED = "predicted"
    NOT_LEO = "not_leo"
    REENTERED = "reentered"
    INVALID = "invalid"
    OUTLIER = "outlier"
    DEPARTURE = "departure"
    WITHHELD = "withheld"
    OUTSIDE = "outside_span"


@dataclass(frozen=True)
class Observations:
    """One row an arc. Each density is the mean over its arc, weighted by speed cubed.

    A density scales inversely with `ballistic_m2_kg`, the Cd·A/m assumed for it, and its sigma leaves out that
    coefficient's relative uncertainty, `ballistic_sigma`. `middle_state` [arc, 6] is the ITRF position and
    velocity halfway through the arc, from which the observation operator rebuilds the track. `flags` lists faults
    in the orbit that the retrieval allowed for, and has `predicted` if the orbit is an operator's forecast.

    A density may lean on its neighbours. The arc's own measurement is then `unsmoothed_ratio` times it, with
    `unsmoothed_sigma_ratio` times its sigma; NaN counts as one. `correlation` is that of this measurement's error with
    the error of the same satellite's arc that ends where it starts.
    """

    satellite: Strings
    start_utc: Times
    end_utc: Times
    density_kg_m3: Array
    sigma_kg_m3: Array
    status: Strings
    flags: Strings
    ballistic_m2_kg: Array
    ballistic_sigma: Array
    middle_state: Array
    correlation: Array
    unsmoothed_ratio: Array
    unsmoothed_sigma_ratio: Array

    @property
    def middle_utc(self) -> Times:
        return self.start_utc + (self.end_utc - self.start_utc) // 2

    def unsmoothed(self) -> "Observations":
        """Each arc's own measurement. A filter needs these, or it would count every arc many times."""
        return replace(
            self,
            density_kg_m3=self.density_kg_m3 * np.nan_to_num(self.unsmoothed_ratio, nan=1),
            sigma_kg_m3=self.sigma_kg_m3 * np.nan_to_num(self.unsmoothed_sigma_ratio, nan=1),
            unsmoothed_ratio=np.full(len(self), np.nan),
            unsmoothed_sigma_ratio=np.full(len(self), np.nan),
        )

    def __len__(self) -> int:
        return len(self.satellite)

    def __getitem__(self, rows: Indices | Mask | slice) -> "Observations":
        return Observations(*(getattr(self, column.name)[rows] for column in fields(self)))

    def rows_by_satellite(self, wanted: Mask) -> dict[str, Indices]:
        """The numbers of the `wanted` rows, in order of name."""
        groups: dict[str, list[int]] = {}
        for row in np.flatnonzero(wanted).tolist():
            groups.setdefault(self.satellite[row], []).append(row)
        return {name: np.array(groups[name]) for name in sorted(groups)}

    def flagged(self, word: str) -> Mask:
        """The rows that have it among their flags."""
        has = {flags: word in flags.split() for flags in set(self.flags)}
        return np.array([has[flags] for flags in self.flags], dtype=bool)

    def add_flag(self, word: str, rows: Mask) -> None:
        self.flags[rows] = [f"{word} {flags}".strip() for flags in self.flags[rows]]

    @staticmethod
    def blank(satellite: str, start_utc: Times, end_utc: Times, status: Status, flags: str) -> "Observations":
        """Rows whose numbers are all NaN."""
        name, state, flag = (np.full(len(start_utc), text, dtype=object) for text in (satellite, status.value, flags))
        density, sigma, ballistic, ballistic_sigma, *rest = np.full((7, len(start_utc)), np.nan)
        middle = np.full((len(start_utc), 6), np.nan)
        return Observations(
            name, start_utc, end_utc, density, sigma, state, flag, ballistic, ballistic_sigma, middle, *rest
        )

    @staticmethod
    def concatenate(parts: Sequence["Observations"]) -> "Observations":
        return Observations(
            *(np.concatenate([getattr(part, column.name) for part in parts]) for column in fields(Observations))
        )
