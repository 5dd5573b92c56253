"""Well-known spacecraft, found by name, SP3 id, NORAD number or COSPAR id."""

import difflib
import math
import re
from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from ..errors import InputError
from .ephemeris import BODY, Ephemeris
from .spacecraft import Spacecraft

_Row = TypeVar("_Row")
_TRACKED_CD = 2.2
_LINES = 10

# CHAMP, GRACE-FO and TerraSAR-X are from Table 4 of Constant et al., "Near-Real Time Thermospheric Density
# Retrieval from Precise Low Earth Orbit Spacecraft Ephemerides During Geomagnetic Storms".
# The sigmas are estimates: they allow for fuel use, and for Cd's change with height and the solar cycle.
_CHAMP = Spacecraft(522.0, 1.0, 2.2, 1.0, ballistic_sigma=0.25)
_GRACE_FO = Spacecraft(600.2, 1.004, 3.2, 1.5, ballistic_sigma=0.15)
_TERRASAR_X = Spacecraft(1230.0, 2.4, 2.4, 1.5, ballistic_sigma=0.25)
# These two take the shape of their near twin, with their own mass.
_GRACE = Spacecraft(480.0, 1.004, 3.2, 1.5, ballistic_sigma=0.15)
_TANDEM_X = Spacecraft(1340.0, 2.4, 2.4, 1.5, ballistic_sigma=0.25)
# Round values that match the scale of TU Delft's densities in October 2024.
_SWARM_LOW = Spacecraft(420.0, 1.1, 3.5, 1.3, ballistic_sigma=0.1)
_SWARM_HIGH = Spacecraft(430.0, 1.1, 3.5, 1.3, ballistic_sigma=0.1)


def _tracked(ballistic_m2_kg: float, sigma: float) -> Spacecraft:
    """A spacecraft of which only Cd·A/m is known."""
    return Spacecraft(1.0, ballistic_m2_kg / _TRACKED_CD, _TRACKED_CD, ballistic_sigma=sigma)


# No name here is also another satellite's, as GF-1 is Gaofen's and GFO is Geosat Follow-On's.
_CATALOGUE = {
    "champ": (_CHAMP, "L06 26405 2000-039B"),
    "grace_a": (_GRACE, "L09 27391 2002-012A GRACE-1"),
    "grace_b": (_GRACE, "L10 27392 2002-012B GRACE-2"),
    "grace_fo_1": (_GRACE_FO, "L64 43476 2018-047A GRACE-FO-A GRACE-C"),
    "grace_fo_2": (_GRACE_FO, "L65 43477 2018-047B GRACE-FO-B GRACE-D"),
    "swarm_a": (_SWARM_LOW, "L47 39452 2013-067B Swarm-Alpha SWA"),
    "swarm_b": (_SWARM_HIGH, "L48 39451 2013-067A Swarm-Bravo SWB"),
    "swarm_c": (_SWARM_LOW, "L49 39453 2013-067C Swarm-Charlie SWC"),
    "terrasar_x": (_TERRASAR_X, "L13 31698 2007-026A TSX"),
    "tandem_x": (_TANDEM_X, "L20 36605 2010-030A TDX"),
    # The mean of the values in NASA's ephemerides of January 2022, February 2023 and November 2024, and their spread.
    "iss": (_tracked(0.0086, 0.25), "25544 1998-067A"),
    # The medians of what the US Space Force fitted against HASDM, in the conjunction messages of 2021 to 2023 that
    # NASA's CARA publishes. ICESat-2 has six, of which five agree within 6% and one is three times as large.
    "icesat_2": (_tracked(0.0064, 0.1), "43613 2018-070A"),
    "aqua": (_tracked(0.0354, 0.25), "27424 2002-022A"),
    "gpm": (_tracked(0.0102, 0.25), "39574 2014-009C"),
    "hubble": (_tracked(0.0136, 0.15), "20580 1990-037B HST"),
    "worldview_1": (_tracked(0.0165, 0.15), "32060 2007-041A"),
}


def _spelling(name: str) -> str:
    """A name without case, punctuation and leading zeros. A COSPAR id loses its century, as it does in a TLE."""
    key = re.sub(r"[\W_]", "", name.casefold())
    return re.sub(r"^(19|20)(?=\d{5}[a-z]+$)", "", key).lstrip("0")


_KEYS = {_spelling(alias): key for key, (_, aliases) in _CATALOGUE.items() for alias in (key, *aliases.split())}


def canonical_name(name: str) -> str:
    """The catalogue's key, such as "swarm_a" for "L47". Any other name is casefolded, or unpadded if a number."""
    return _KEYS.get(_spelling(name), re.sub(r"^0+(?=\d+$)", "", name.casefold()))


def row_for(name: str, table: Mapping[str, _Row], kind: str) -> _Row | None:
    """Under any name of the satellite, or else the longest such as STARLINK-* that fits the start of its name."""
    if name in table:
        return table[name]
    key = canonical_name(name)
    rows = [row for row in table if canonical_name(row) == key]
    if len({table[row] for row in rows}) > 1:
        raise InputError(f"the {kind} file has different rows for {name!r}: {', '.join(rows)}. Keep one.")
    if rows:
        return table[rows[0]]
    patterns = [row for row in table if row.endswith("*") and name.casefold().startswith(row[:-1].casefold())]
    return table[max(patterns, key=len)] if patterns else None


def known_spacecraft(name: str, table: Mapping[str, Spacecraft]) -> Spacecraft | None:
    """The user's `table` comes before the catalogue."""
    key = canonical_name(name)
    return row_for(name, table, "satellites") or (_CATALOGUE[key][0] if key in _CATALOGUE else None)


def find_spacecraft(name: str, table: Mapping[str, Spacecraft] | None = None) -> Spacecraft:
    """As `known_spacecraft`, for a satellite that must be known."""
    table = table or {}
    if spacecraft := known_spacecraft(name, table):
        return spacecraft
    known = {_spelling(other): other for other in (*_CATALOGUE, *table)}
    nearest = difflib.get_close_matches(_spelling(name), known, n=1, cutoff=0.5)
    hint = f" (the nearest name is {known[nearest[0]]!r})" if nearest else ""
    raise InputError(
        f"the mass and area of {name!r} are not known{hint}. Give it a row in satellites=FILE, a CSV file with the "
        "header satellite,mass_kg,area_m2,drag_coefficient."
    )


def stated_spacecraft(ephemeris: Ephemeris, table: Mapping[str, Spacecraft]) -> Spacecraft | None:
    """As the last of its orbit files to do so describes it. The user's `table` comes before those."""
    bodies = ephemeris.origins[np.isfinite(ephemeris.origins["mass_kg"])]
    if not len(bodies) or row_for(ephemeris.satellite, table, "satellites"):
        return None
    mass_kg, area_m2, drag_coefficient = (float(bodies[-1][name]) for name in BODY)
    return Spacecraft(mass_kg, area_m2, drag_coefficient)


def assumed_spacecraft(ballistic_m2_kg: Mapping[str, float], table: Mapping[str, Spacecraft]) -> list[str]:
    """For the satellites that the `table` lacks, a line each on where the Cd·A/m that was used came from."""
    lines = []
    for name, used_m2_kg in ballistic_m2_kg.items():
        if math.isnan(used_m2_kg) or row_for(name, table, "satellites"):
            continue
        listed = known_spacecraft(name, {})
        if listed and math.isclose(listed.ballistic_m2_kg, used_m2_kg):
            lines.append(f"Assumed for {name} the catalogue's {canonical_name(name)}: {described(listed)}.")
        else:
            lines.append(f"Assumed for {name} what its orbit file states: Cd·A/m {used_m2_kg:.3g} m²/kg.")
    more = len(lines) - _LINES
    return lines if more <= 0 else [*lines[:_LINES], f"Likewise for {more} more satellites."]


def described(spacecraft: Spacecraft) -> str:
    if spacecraft.mass_kg == 1 and spacecraft.drag_coefficient == _TRACKED_CD:
        return f"Cd·A/m {spacecraft.ballistic_m2_kg:.3g} m²/kg"
    return f"mass {spacecraft.mass_kg:g} kg, area {spacecraft.area_m2:g} m², Cd {spacecraft.drag_coefficient:g}"
