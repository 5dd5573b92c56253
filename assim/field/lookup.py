"""The field as a plain function of time and position, for other propagators."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...models.arrays import Array, Times
from ...models.earth.geodetic import EQUATORIAL_RADIUS_M, GeodeticPoints
from ...models.errors import InputError
from .density import HEIGHT_RANGE_KM, DensityField
from .netcdf import load_field


def density_function(run: DensityField | str | Path) -> Callable[[Any, ArrayLike], Array]:
    """`density(utc, itrf_m)` in kg/m³, from a field or from the folder of a run. It is zero above 2500 km.

    Times are `datetime64`, `datetime` or ISO 8601 text, in UTC unless they name a zone. They broadcast against the
    positions [..., 3], so one of each gives one number.
    """
    field = run if isinstance(run, DensityField) else load_field(run)

    def density_kg_m3(utc: Any, itrf_m: ArrayLike) -> Array:
        utc = _times(utc)
        itrf_m = _positions(itrf_m)
        try:
            shape = np.broadcast_shapes(utc.shape, itrf_m.shape[:-1])
        except ValueError:
            raise InputError(
                f"times of shape {utc.shape} do not fit positions of shape {itrf_m.shape}. Give one time for all "
                "positions, or one for each."
            ) from None
        itrf_m = np.broadcast_to(itrf_m, (*shape, 3)).reshape(-1, 3)
        points = GeodeticPoints.from_itrf(np.broadcast_to(utc, shape).ravel(), itrf_m)
        density = np.zeros(len(points))
        in_air = points.alt_km <= HEIGHT_RANGE_KM[1]
        if in_air.any():
            density[in_air] = field.density_kg_m3(points[in_air])
        return density.reshape(shape)[()]

    return density_kg_m3


def _times(utc: Any) -> Times:
    given = np.asarray(utc)
    if given.dtype.kind == "M":
        return given.astype("datetime64[ns]")
    return np.array([_time(each) for each in given.ravel().tolist()], dtype="datetime64[ns]").reshape(given.shape)


def _time(value: object) -> np.datetime64:
    try:
        if isinstance(value, str):
            datetime.fromisoformat(value)  # pandas alone would guess at 03/04/2024
        if isinstance(value, str | datetime):
            return pd.Timestamp(value).to_datetime64()
    except ValueError:
        pass
    raise InputError(f"{value!r} is not a time. Give a datetime64, a datetime, or text such as 2024-10-10T12:00:00Z.")


def _positions(itrf_m: ArrayLike) -> Array:
    position_m = np.asarray(itrf_m, dtype=float)
    if position_m.shape[-1:] != (3,) or not np.isfinite(position_m).all():
        raise InputError(f"the positions, of shape {position_m.shape}, are not finite triples. Give x, y and z in m.")
    if (np.vecdot(position_m, position_m) < (0.9 * EQUATORIAL_RADIUS_M) ** 2).any():
        raise InputError("a position lies deep inside the Earth. Give Earth-fixed positions in m, not in km.")
    return position_m
