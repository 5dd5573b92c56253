"""Neutral fields of NOAA's WAM-IPE: `wam_fixed_height` files, and `gsm` or `wam` files on the model's own levels."""

import re

import numpy as np
from scipy.constants import atomic_mass

from ...arrays import Array, Times
from .netcdf import TO_KG_M3, TO_KM, Fields, attribute, plausible_times

_MASS_U = {"O_Density": 15.999, "O2_Density": 31.998, "N2_Density": 28.014}
_TO_1_M3 = {"m-3": 1.0, "cm-3": 1e6}
_STAMP = re.compile(r"(\d{4})(\d\d)(\d\d)_(\d\d)(\d\d)(\d\d)")


def wam_fixed_columns(fields: Fields) -> tuple[Array, Array]:
    """Height (km) and density (kg/m³). NOAA's converter, wam2fixedheight, labels its kg/m³ as m^-3."""
    return fields.read("hlevs", TO_KM), fields.read("den", {**TO_KG_M3, "m-3": 1.0})


def wam_level_columns(fields: Fields) -> tuple[Array, Array]:
    """Height (km) and density (kg/m³). The model has no helium."""
    gases = [mass_u * atomic_mass * fields.read(name, _TO_1_M3) for name, mass_u in _MASS_U.items()]
    return fields.read("height", TO_KM), sum(gases[1:], gases[0])


def wam_times(fields: Fields) -> Times | None:
    """From the attribute `fcst_date`, or else the file's name: both read YYYYMMDD_hhmmss."""
    stamps = _STAMP.findall(attribute(fields.dataset, "fcst_date")) or _STAMP.findall(fields.path.name)
    try:
        time = np.datetime64("{}-{}-{}T{}:{}:{}".format(*stamps[-1]))
    except (IndexError, ValueError):
        return None
    return plausible_times(fields.path, np.array([time]))
