"""Rotations between celestial frames and the Earth-fixed ITRF (IERS Conventions 2010, through ERFA)."""

import re
from collections.abc import Callable

import erfa
import numpy as np

from ..arrays import Array, Times
from ..errors import InputError
from .orientation import orientation
from .slow import interpolated
from .time import TT_MINUS_TAI_S, julian_date

ROTATION_RATE_RAD_S = 7.292115146706979e-5

# The realisations of the ITRF differ by centimetres, which no density notices.
_EARTH_FIXED = re.compile(r"(ITRF|ITRS|ITR|IGS|IGB|SLRF?)\d*|WGS84|ECEF|ECF|CTS|EARTHFIXED")
_SYNONYMS = {"J2000": "EME2000", "ICRF": "GCRF", "GCRS": "GCRF"}


def frame_name(name: str) -> str:
    """The one spelling of a frame that this module uses."""
    key = re.sub(r"[\s_-]", "", name).upper()
    key = "ITRF" if _EARTH_FIXED.fullmatch(key) else _SYNONYMS.get(key, key)
    if key != "ITRF" and key not in _TO_ITRF:
        raise InputError(f"the frame {name!r} is not supported. Export the orbit in ITRF, {', '.join(_TO_ITRF)}.")
    return key


def to_itrf(frame: str, tai: Times, position_m: Array, velocity_m_s: Array | None) -> tuple[Array, Array | None]:
    frame = frame_name(frame)
    if frame == "ITRF":
        return position_m, velocity_m_s
    rotation = _TO_ITRF[frame](tai)
    position_m = rotate(rotation, position_m)
    if velocity_m_s is None:
        return position_m, None
    return position_m, rotate(rotation, velocity_m_s) - np.cross(spin_rad_s(tai), position_m)


def rotation_to_itrf(frame: str, tai: Times) -> Array:
    frame = frame_name(frame)
    return np.tile(np.eye(3), (len(tai), 1, 1)) if frame == "ITRF" else _TO_ITRF[frame](tai)


def gcrf_to_itrf(tai: Times) -> Array:
    """Rotation matrices, one an instant."""
    eop = orientation(tai)
    x, y, s = interpolated(lambda nodes: np.transpose(erfa.xys06a(*_tt(nodes))), tai).T
    return erfa.c2tcio(
        erfa.c2ixys(x + eop.celestial_dx_rad, y + eop.celestial_dy_rad, s),
        erfa.era00(*julian_date(tai, eop.ut1_minus_tai_s)),
        erfa.pom00(eop.pole_x_rad, eop.pole_y_rad, erfa.sp00(*_tt(tai))),
    )


def spin_rad_s(tai: Times) -> Array:
    """The Earth's angular velocity in the ITRF, where polar motion tilts it."""
    eop = orientation(tai)
    return ROTATION_RATE_RAD_S * np.column_stack([eop.pole_x_rad, -eop.pole_y_rad, np.ones(len(tai))])


def rotate(rotation: Array, vectors: Array) -> Array:
    return np.einsum("...ij,...j->...i", rotation, vectors)


def rotate_back(rotation: Array, vectors: Array) -> Array:
    return np.einsum("...ji,...j->...i", rotation, vectors)


def _tt(tai: Times) -> tuple[Array, Array]:
    return julian_date(tai, TT_MINUS_TAI_S)


def _eme2000_to_itrf(tai: Times) -> Array:
    frame_bias = erfa.bp06(erfa.DJ00, 0.0)[0]
    return gcrf_to_itrf(tai) @ frame_bias.T


def _tod_to_itrf(tai: Times) -> Array:
    gcrf_to_tod = interpolated(lambda nodes: erfa.pnm06a(*_tt(nodes)).reshape(-1, 9), tai).reshape(-1, 3, 3)
    return gcrf_to_itrf(tai) @ gcrf_to_tod.transpose(0, 2, 1)


def _teme_to_itrf(tai: Times) -> Array:
    eop = orientation(tai)
    sidereal = erfa.gmst82(*julian_date(tai, eop.ut1_minus_tai_s))
    return erfa.c2tcio(np.eye(3), sidereal, erfa.pom00(eop.pole_x_rad, eop.pole_y_rad, 0.0))


_TO_ITRF: dict[str, Callable[[Times], Array]] = {
    "GCRF": gcrf_to_itrf,
    "EME2000": _eme2000_to_itrf,
    "TEME": _teme_to_itrf,
    "TOD": _tod_to_itrf,
}
