"""The terms of the correction. Each is an input of `history` times a shape of `shapes`."""

from dataclasses import dataclass
from enum import IntEnum
from itertools import product

from .history import AP_HOURS, FLUX_HOURS, SERIES_HOURS


class Stage(IntEnum):
    """Each stage is fitted to what the earlier ones leave. So those are at their best without its driver."""

    INDICES = 0
    DST = 1
    MERGING_FIELD = 2


@dataclass(frozen=True)
class Term:
    """`prior` is the standard deviation of the weight before any data. It is about what makes the data likeliest."""

    input: str
    shape: str
    prior: float
    stage: Stage


def _times(first: str, second: str) -> str:
    return " ".join(f"{left}*{right}" for left, right in product(first.split(), second.split()))


def _terms(inputs: str, shapes: str, prior: float, stage: Stage = Stage.INDICES) -> list[Term]:
    return [Term(name, shape, prior, stage) for name, shape in product(inputs.split(), shapes.split())]


_FLUX = " ".join(f"flux_{hours}" for hours in FLUX_HOURS)
_HEATING = " ".join(f"{kind}_{hours}" for kind in ("ap", "log_ap") for hours in AP_HOURS)
# Heating makes nitric oxide, which radiates the heat away: so the cooling goes as recent times earlier activity.
_COOLING = f"{_times('ap_1 ap_3 ap_9 ap_24', 'ap_24 ap_72')} {_times('ap_1 ap_3 ap_9', 'ap_9')} ap_1*ap_3 ap_3*ap_3"
_DST = " ".join(f"dst_{hours}" for hours in SERIES_HOURS)
_MERGING = " ".join(f"merging_{hours}" for hours in SERIES_HOURS)
_TIMED_AP = "ap_cos_3 ap_sin_3 ap_cos_9 ap_sin_9"
_ANNUAL = "year_cos_1 year_sin_1"
_SEMIANNUAL = "year_cos_2 year_sin_2"
_SEASONS = f"{_ANNUAL} {_SEMIANNUAL}"
_HOUR = "day_cos_1 day_sin_1 day_cos_2 day_sin_2"

_BROAD = "zonal_1 zonal_2 cos_1_0 sin_1_0 cos_2_0 sin_2_0"
_MIDDLE = f"{_BROAD} cos_1_1 sin_1_1 cos_2_1 sin_2_1"
_FINE = (
    f"{_MIDDLE} zonal_3 zonal_4 cos_1_2 sin_1_2 cos_2_2 sin_2_2 cos_3_0 sin_3_0 "
    "magnetic_1 magnetic_2 caps north_cap equator equator_cos equator_sin"
)

TERMS = (
    # The level over the solar cycle and the decades.
    *_terms("one cycle cycle_2 cycle_3", "heavy temperature helium molecular", 0.3),
    *_terms("maximum", "heavy temperature", 0.1),
    *_terms("trend trend*cycle", "heavy temperature", 0.05),
    *_terms(f"one cycle cycle_2 {_SEASONS} flux_18", "tilt", 0.15),
    # Below and above the measured heights, these let the prior have its way without bending the rest.
    *_terms(f"one cycle cycle_2 maximum trend flux_48 ap_9 ap_72 {_SEASONS}", "low light", 0.3),
    # The Sun's rotation.
    *_terms(_FLUX, "temperature", 0.4),
    *_terms(f"{_times(_FLUX, 'cycle')} flux_18*flux_18 flux_120*flux_120", "temperature", 0.08),
    # The seasons, and the hour.
    *_terms(f"{_SEASONS} year_cos_3 year_sin_3 year_cos_4 year_sin_4", "heavy", 0.04),
    *_terms(_SEASONS, "temperature helium", 0.08),
    *_terms(_times(_SEASONS, "cycle"), "heavy", 0.05),
    *_terms(f"{_HOUR} {_times(_HOUR, f'ap_3 {_ANNUAL}')}", "temperature", 0.005),
    # Storms.
    *_terms(f"{_HEATING} {_COOLING}", "temperature", 0.17),
    *_terms("rise_3 rise_9 rise_24", "temperature", 0.14),
    *_terms(f"{_TIMED_AP} {_times(_TIMED_AP, _ANNUAL)}", "temperature", 0.012),
    *_terms(_times(f"{_HEATING} {_COOLING}", "cycle"), "temperature", 0.06),
    *_terms("ap_3 ap_24 ap_72", "heavy tilt", 0.08),
    *_terms("ap_3 ap_24", "helium molecular", 0.1),
    # Latitude and local time.
    *_terms("one", _times("temperature", _FINE), 0.05),
    *_terms("cycle", _times("temperature", _FINE), 0.035),
    *_terms(_ANNUAL, _times("temperature", _FINE), 0.025),
    *_terms(_SEMIANNUAL, _times("temperature", _MIDDLE), 0.014),
    *_terms("ap_1 ap_9", _times("temperature", _FINE), 0.04),
    *_terms("ap_3 ap_24 log_ap_3 log_ap_24", _times("temperature", f"{_BROAD} caps"), 0.05),
    *_terms("one", _times("heavy", _BROAD), 0.07),
    *_terms(f"one {_ANNUAL}", _times("helium", _BROAD), 0.2),
    # Further drivers. Dst tells less where the merging field is known.
    *_terms(_DST, "temperature", 0.3, Stage.DST),
    *_terms(_times(_DST, "cycle ap_9"), "temperature", 0.08, Stage.DST),
    *_terms(f"{_MERGING} {_times(_DST, 'merging_known')}", "temperature", 0.25, Stage.MERGING_FIELD),
    *_terms(_times(_MERGING, "cycle ap_9"), "temperature", 0.13, Stage.MERGING_FIELD),
    *_terms(_times(_times(_DST, "merging_known"), "cycle"), "temperature", 0.05, Stage.MERGING_FIELD),
    *_terms("merging_1 merging_3", _times("temperature", f"{_BROAD} caps"), 0.07, Stage.MERGING_FIELD),
)
INPUTS = tuple(dict.fromkeys(term.input for term in TERMS))
SHAPES = tuple(dict.fromkeys(term.shape for term in TERMS))
