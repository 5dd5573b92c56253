"""The choices in training a model."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError, check_choice, check_range
from .grid import Grid
from .inputs import KINDS
from .snapshots import PROBES_A_MODE, Effort
from .sources import Source

_BOTTOM_KM = 100.0
_STEP_KM = 20.0
_FEWEST_LEVELS = 3
# JB2008 costs ten times as much a point as NRLMSISE-00, and has far less fine structure.
_USUAL_EFFORT = {"msis": Effort(1000, 200), "perturbed": Effort(1000, 200), "jb2008": Effort(200, 48)}
_GRIDDED_SAMPLES = 1000


@dataclass(frozen=True)
class Training:
    """The grid has 24 local times, 20 latitudes out to ±`max_lat_deg`, and a level every 20 km from 100 km up.

    `inputs` is `linear` or `nonlinear`, as in the paper, or `extended`, which needs years of training.
    `errors` names what the correction takes for the truth: `jb2008`, `perturbed` (NRLMSISE-00 with random errors)
    or `auto` (the source, or `perturbed` if that is NRLMSISE-00). `samples` whole fields give the basis and the
    score, and `probes` nodes give each hour's coefficients; 0 reads every node, as a gridded source always does.
    Left at None, both suit the model that is being read.
    """

    modes: int = 10  # of the whole model
    inputs: str = "nonlinear"  # or linear, or extended
    top_km: float = 800.0  # the greatest height
    max_lat_deg: float = 90.0  # the greatest latitude
    correction_modes: int = 12  # of the model's error
    errors: str = "auto"  # what the correction takes for the truth: jb2008, perturbed, or the source
    memory_days: float = 5.0  # the longest that an error lasts
    samples: int | None = None  # of the hours, at most
    probes: int | None = None  # 0 reads every node in every hour
    seed: int = 0  # of the random numbers

    def __post_init__(self) -> None:
        check_range("modes", self.modes, 1, 100)
        check_choice("inputs", self.inputs, KINDS)
        check_range("top_km", self.top_km, _BOTTOM_KM + (_FEWEST_LEVELS - 1) * _STEP_KM, 1500)
        check_range("max_lat_deg", self.max_lat_deg, 60, 90)
        check_range("correction_modes", self.correction_modes, 1, 100)
        check_choice("errors", self.errors, ("auto", "jb2008", "perturbed"))
        check_range("memory_days", self.memory_days, 0.25, 30)
        check_range("seed", self.seed, 0, 2**32)
        if self.samples is not None:
            check_range("samples", self.samples, 2 * self._rank + 2, 3000)
        if self.probes:
            check_range("probes", self.probes, np.ceil(PROBES_A_MODE * (self._rank + 1)), 1000)

    def grid(self, source: Source) -> Grid:
        """Cut to the heights of a gridded source."""
        alt_km = np.arange(_BOTTOM_KM, self.top_km + 1e-6, _STEP_KM)
        if not isinstance(source, str):
            low, high = source.alt_range_km
            alt_km = alt_km[(alt_km >= low) & (alt_km <= high)]
            if len(alt_km) < _FEWEST_LEVELS:
                raise InputError(
                    f"{source.name}: its heights, {low:g} to {high:g} km, hold fewer than {_FEWEST_LEVELS} of the "
                    f"model's levels, which are {_STEP_KM:g} km apart from {_BOTTOM_KM:g} to {self.top_km:g} km. "
                    "Give fields that span the thermosphere."
                )
        return Grid(np.arange(24.0), np.linspace(-self.max_lat_deg, self.max_lat_deg, 20), alt_km)

    def effort(self, source: Source) -> Effort:
        if not isinstance(source, str):
            return Effort(self.samples or _GRIDDED_SAMPLES, 0)
        usual = _USUAL_EFFORT[source]
        probes = max(usual.probes, 3 * self._rank) if self.probes is None else self.probes
        return Effort(self.samples or max(usual.samples, 5 * self._rank), probes)

    @property
    def _rank(self) -> int:
        return max(self.modes, self.correction_modes)
