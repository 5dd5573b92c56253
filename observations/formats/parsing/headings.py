"""What people and their programs call the columns that rhocast asks for."""

import difflib
import itertools
import math
import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache

from .text import LONGEST_VALUE

POSITION = "x_m", "y_m", "z_m"

# Other words for a column, less its unit. Where a table has several, the earliest stands.
_WORDS = {
    "time": "time datetime timestamp utc epoch timetag date t",
    "start": "start starttime begin",
    "end": "end endtime stop stoptime",
    "satellite": "satellite satellitename satname sat spacecraft objectname object name satelliteid satid spacecraftid "
    "noradcatid noradid norad objectid",
    "lat_deg": "lat geodeticlat glat",
    "lon_deg": "lon long lng geodeticlon glon",
    "alt_km": "alt geodeticalt height geodeticheight",
    **{f"{a}_m": f"{a} pos{a} position{a} {a}pos r{a} {a}ecef ecef{a} {a}itrf" for a in "xyz"},
    **{f"v{a}_m_s": f"v{a} vel{a} velocity{a} {a}vel {a}dot v{a}ecef ecefv{a} v{a}itrf" for a in "xyz"},
    "mass_kg": "mass wetmass totalmass",
    "area_m2": "area dragarea crosssection crosssectionalarea",
    "drag_coefficient": "dragcoefficient dragcoeff dragcoef cd",
    "reflectivity": "reflectivity reflectivitycoefficient cr srpcoefficient srpcoeff solarradcoeff",
    "ballistic_sigma": "ballisticsigma bcsigma sigma",
    "density_kg_m3": "density massdensity neutraldensity rho",
    "sigma_kg_m3": "sigma densitysigma densityerror densityuncertainty",
    "validity_flag": "validityflag densityflag qualityflag flag",
    "f107_sfu": "f107 f107obs f107observed observedf107 f107flux f10 flux solarflux radioflux",
    "ap": "ap apindex planetaryap apavg apdaily dailyap",
    "kp": "kp kpindex planetarykp planetarykindex",
}
# The units in which a column's name may end, each with its other spellings and units, and their factors.
_UNITS = {
    "_m": {"m": 1.0, "meters": 1.0, "metres": 1.0, "km": 1e3},
    "_km": {"km": 1.0, "m": 1e-3, "meters": 1e-3, "metres": 1e-3},
    "_m_s": {"ms": 1.0, "msec": 1.0, "mps": 1.0, "kms": 1e3, "kmsec": 1e3, "kmps": 1e3},
    "_deg": {"deg": 1.0, "degrees": 1.0, "degn": 1.0, "dege": 1.0, "rad": 180 / math.pi, "radians": 180 / math.pi},
    "_kg": {"kg": 1.0, "g": 1e-3, "lb": 0.45359237, "lbs": 0.45359237},
    "_m2": {"m2": 1.0, "cm2": 1e-4},
    "_kg_m3": {"kgm3": 1.0, "gcm3": 1e3},
    "_sfu": {"sfu": 1.0},
}
_AP_UNITS = {"nt": 1.0, "2nt": 1.0}  # ap counts steps of 2 nT, and archives label the same numbers either way
_TIMES = "time", "start", "end"
_CLOCKS = {"": "UTC", "utc": "UTC", "utcg": "UTC", "ut": "UTC", "gmt": "UTC", "iso": "UTC"}
_CLOCKS |= {"gps": "GPS", "gpsg": "GPS", "tai": "TAI", "taig": "TAI"}
_SHORTENED = {"latitude": "lat", "longitude": "lon", "altitude": "alt"}

# A table that gives one of these needs none of the others.
_EITHER = {"ap", "kp"}, {"f107_sfu", "f107"}
# A default takes the place of each of these without any other sign, so every stray column of numbers is named.
_DEFAULTED = "ap", "kp", "f107_sfu", "reflectivity", "ballistic_sigma"
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,]{0,30}([eE][-+]?\d+)? ?[-+−o%]?")


@dataclass(frozen=True)
class Meaning:
    """A heading stands for the column `name`, whose unit its values have once multiplied by `factor`.

    Of two headings for one column, that of lower `rank` stands. `clock` is the time system of a column of times.
    """

    name: str
    rank: float = 0
    factor: float = 1.0
    states_unit: bool = True
    clock: str = "UTC"


@lru_cache(maxsize=1024)
def key_of(heading: str) -> str:
    """What is left of a heading without case, spacing and punctuation, so that "X (m)" is x_m."""
    plain = unicodedata.normalize("NFKC", heading[:LONGEST_VALUE]).casefold().replace("°", "deg")
    key = re.sub(r"[\W_]", "", plain)
    for long, short in _SHORTENED.items():
        key = key.replace(long, short)
    return key


@lru_cache(maxsize=64)
def meanings(names: tuple[str, ...]) -> dict[str, Meaning]:
    """Every key that stands for one of the columns `names`."""
    known = {key_of(name): Meaning(name) for name in names}
    for name in names:
        for key, meaning in _spellings(name, whole_position=set(POSITION) <= set(names)):
            known.setdefault(key, meaning)
    return known


def likely_meant(heading: str, cells: Sequence[str], absent: Collection[str], present: Collection[str]) -> list[str]:
    """Those of the `absent` columns for which an unused one, with this heading and these cells, could be meant."""
    absent = [name for name in absent if not any(name in group and group & set(present) for group in _EITHER)]
    key = key_of(heading)
    if near := [name for name in absent if difflib.get_close_matches(key, [key_of(name)], cutoff=0.8)]:
        return near[:1]
    if "satellite" in absent and key == "id":
        return ["satellite"]
    if not any(map(_NUMBER.fullmatch, itertools.islice(filter(None, cells), 20))):
        return []
    words = {key_of(word) for word in re.split(r"[\W_]+", heading[:LONGEST_VALUE])}
    named = [name for name in absent if words & set(_words(name))]
    if named or set(present) == {"time"}:  # a table of times alone is refused anyway
        return named
    return [name for name in absent if name in _DEFAULTED]


def _words(name: str) -> list[str]:
    return _WORDS.get(name, "").split()


def _spellings(name: str, whole_position: bool) -> list[tuple[str, Meaning]]:
    if name in _TIMES:
        return [
            (key, Meaning(name, rank + 0.5 * (clock != "UTC"), clock=clock))
            for rank, word in enumerate(_words(name), start=1)
            for label, clock in _CLOCKS.items()
            for key in (word + label, label + word)
        ]
    stem, separator, unit = name.partition("_")
    units = _AP_UNITS if name == "ap" else _UNITS.get(separator + unit, {})
    # A lone x could be in any unit. The length of a whole position tells which.
    bare = name in _WORDS and (whole_position or name not in POSITION)
    spelled = []
    for rank, word in enumerate(_words(name) or [key_of(stem)]):
        spelled += [(word + label, Meaning(name, rank, factor)) for label, factor in units.items()]
        if bare:
            spelled.append((word, Meaning(name, len(_words(name)) + rank, states_unit=False)))
    return spelled
