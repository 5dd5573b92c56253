"""Corrections to the drivers of NRLMSISE-00."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ....models.atmosphere import Atmosphere, Msis
from ....models.errors import check_range
from ...error_model import errors_of
from ...settings import Cycle, SettledCycle
from ...timeline import Span
from .process import MAX_AP, DriverProcess, MeasuredProcess, Sigmas, factor_terms, tilt_term

# For a background whose errors are not known.
_USUAL = Sigmas(
    ap_sigma=3.0,
    ap_sigma_fraction=0.4,
    ap_memory_hours=9.0,
    f107_offset_sfu=0.0,
    f107_sigma=0.15,
    scale_sigma=0.2,
    tilt_sigma=0.08,
    memory_hours=720.0,
)
_DENSITY_OVER_FLUX = 2.3  # NRLMSISE-00's relative change at 450 km, over that of the flux and its mean
_AP_SHARE = 0.25  # of the usual sigmas, beside measured errors: the factor has the storms' errors already


@dataclass(frozen=True)
class MsisCorrections:
    """The prior of each correction: a Gauss-Markov process with a 1-sigma size and a memory.

    The sigma of an ap correction is `ap_sigma` plus `ap_sigma_fraction` of that slot's ap. `f107_sigma` is a
    fraction of the 81-day mean, about `f107_offset_sfu`. The scale and the tilt are logarithms.

    What is None follows from the background's measured `errors`, if it has any: a file that `study=background_errors`
    wrote, or the shipped one if the background is the learned one. docs/methods.md has the values.
    """

    ap_sigma: float | None = None  # of each slot's ap; 3, or 0.75 with measured errors
    ap_sigma_fraction: float | None = None  # of that ap, added to ap_sigma; 0.4, or 0.1 with measured errors
    ap_memory_hours: float = _USUAL.ap_memory_hours
    f107_offset_sfu: float = _USUAL.f107_offset_sfu
    f107_sigma: float | None = None  # a share of the mean F10.7; 0.15, or as measured
    scale_sigma: float | None = None  # of a factor on density at 450 km; 0.2, or as measured
    tilt_sigma: float | None = None  # of that factor's change over 300 km; 0.08, or as measured
    memory_hours: float | None = None  # of F10.7's offset, the factor and the tilt; 720, or as measured
    errors: Any = None  # what study=background_errors wrote; by default the shipped ones for background=learned

    def __post_init__(self) -> None:
        check_range("model.ap_sigma", self.ap_sigma or 0, 0, MAX_AP)
        check_range("model.f107_offset_sfu", self.f107_offset_sfu, -200, 200)
        for name in "ap_sigma_fraction", "f107_sigma", "scale_sigma", "tilt_sigma":
            check_range(f"model.{name}", getattr(self, name) or 0, 0, 1)
        for name in "ap_memory_hours", "memory_hours":
            check_range(f"model.{name}", getattr(self, name) or 0, 0, 1e6)

    def settled(self, cycle: Cycle, background: Atmosphere) -> SettledCycle:
        return cycle.settled(errors_of(self.errors, background), holds_tides=False)

    def process(self, span: Span, planes: int = 1, background: Atmosphere | None = None) -> DriverProcess:
        """The flux takes the season's error, and the factor the rest. If the factor's own sigma or memory is set, it
        is one term, and the measured errors go unused.
        """
        background = background or Msis(span.weather)
        given = {each.name: value for each in fields(Sigmas) if (value := getattr(self, each.name)) is not None}
        errors = errors_of(self.errors, background)
        if errors is None or {"scale_sigma", "memory_hours"} & set(given):
            return DriverProcess(replace(_USUAL, **given), span, background)

        measured = replace(
            _USUAL,
            ap_sigma=_AP_SHARE * _USUAL.ap_sigma,
            ap_sigma_fraction=_AP_SHARE * _USUAL.ap_sigma_fraction,
            f107_sigma=errors.season.sigma / _DENSITY_OVER_FLUX,
            scale_sigma=float(np.linalg.norm([term.sigma for term in factor_terms(errors)])),
            tilt_sigma=tilt_term(errors).sigma,
            memory_hours=errors.season.memory_hours,
        )
        return MeasuredProcess(replace(measured, **given), span, background, errors)
