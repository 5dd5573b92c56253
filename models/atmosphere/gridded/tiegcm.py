"""History files of NCAR's TIE-GCM, on levels of ln(p0/p): interfaces (`ilev`), with a midpoint (`lev`) above each."""

import numpy as np
from scipy.constants import R

from ...arrays import Array, Times
from ...earth.time import duration
from ...errors import InputError
from .netcdf import TO_KG_M3, TO_KM, Fields, numbers, plausible_times

# The model's constants, from its source (cons.F and addiag.F).
_REFERENCE_PA = 5e-5
_GRAVITY_CM_S2 = 870.0
_EARTH_RADIUS_KM = 6356.4
_MOLAR_KG = {"O2": 0.032, "O1": 0.016, "HE": 0.004, "N2": 0.028}
_MASS_SHARE = {"mmr": 1.0, "kg/kg": 1.0, "1": 1.0, "": 1.0}


def tiegcm_columns(fields: Fields) -> tuple[Array, Array]:
    """Height (km) and density (kg/m³). The top level is left out: it holds a fill value or an extrapolation."""
    height_km = fields.read("ZG", TO_KM) if "ZG" in fields else _geometric_km(fields)
    density = (fields.read("DEN", TO_KG_M3) if "DEN" in fields else _ideal_gas_kg_m3(fields))[:, :-1]
    if "DEN" in fields and "lev" not in fields.dataset["DEN"].dimensions:
        return height_km[:, :-1], density
    # The values lie at the midpoints, and the lowest two give one for the model's lower boundary.
    midpoints_km = (height_km[:, :-1] + height_km[:, 1:]) / 2
    boundary = density[:, :1] * np.sqrt(density[:, :1] / density[:, 1:2])
    return np.concatenate([height_km[:, :1], midpoints_km], axis=1), np.concatenate([boundary, density], axis=1)


def tiegcm_times(fields: Fields) -> Times | None:
    """From `year` and `mtime`: the day of the year, the hour, the minute and, from version 3, the second."""
    if "year" not in fields or "mtime" not in fields:
        return None
    year, clock = (numbers(fields.path, fields.dataset[name]) for name in ("year", "mtime"))
    year = year.ravel()
    clock = np.atleast_2d(clock)
    if len(clock) != len(year) or clock.shape[1] not in (3, 4) or not (np.abs(np.c_[year, clock]) < 1e4).all():
        raise InputError(f"{fields.path}: year and mtime do not give a time for each history. Export the file again.")
    # At New Year the calendar may have turned before the model's count of days.
    if "day" in fields and (day := numbers(fields.path, fields.dataset["day"])).shape == year.shape:
        clock[:, 0] = np.where((clock[:, 0] > 365) & (day == 1), 1, clock[:, 0])
    elapsed = duration(clock @ [86_400, 3600, 60, 1][: clock.shape[1]] - 86_400).astype("timedelta64[s]")
    return plausible_times(fields.path, (year - 1970).astype(int).astype("datetime64[Y]") + elapsed)


def _geometric_km(fields: Fields) -> Array:
    """Z counts height above the lowest level under the model's constant gravity. Real gravity falls as 1/r²."""
    z_km = fields.read("Z", TO_KM)
    model_cm_s2 = fields.read("grav") if "grav" in fields else _GRAVITY_CM_S2
    surface_cm_s2 = 980.616 * (1 - 0.0026373 * np.cos(2 * np.radians(fields.read("lat"))))
    rise = model_cm_s2 / surface_cm_s2 * (z_km - z_km[:, :1]) / _EARTH_RADIUS_KM**2
    return 1 / (1 / (_EARTH_RADIUS_KM + z_km[:, :1]) - rise) - _EARTH_RADIUS_KM


def _ideal_gas_kg_m3(fields: Fields) -> Array:
    """At the midpoints. Nitrogen is what the other gases leave."""
    if missing := [name for name in ("TN", "O2", "O1") if name not in fields]:
        raise InputError(
            f"{fields.path}: DEN is missing, and without {', '.join(missing)} it cannot be computed. "
            "Add DEN to the run's SECFLDS, or use primary histories."
        )
    shares = {name: fields.read(name, _MASS_SHARE) for name in ("O2", "O1", "HE") if name in fields}
    shares["N2"] = np.maximum(1 - sum(shares.values()), 0)
    moles_kg = sum(share / _MOLAR_KG[name] for name, share in shares.items())
    temperature_k = fields.read("TN", {"K": 1.0, "deg K": 1.0, "kelvin": 1.0})
    return _REFERENCE_PA * np.exp(-fields.read("lev")) / (R * temperature_k * moles_kg)
