"""The data that map.js draws: numbers and our own words, and none of the user's."""

import base64
import zlib
from typing import Any

import numpy as np
from matplotlib import colormaps

from ....assim import DensityField
from ....models.arrays import Times
from ....models.earth import utc_to_tai
from ....models.earth.bodies import subsolar_lon_lat_rad
from .thinned_grid import Excerpt
from .wording import instant, kinds

_LEAST_RANGE = 0.02  # of a scale's logarithm, so that a flat field shows no rounding


def map_data(part: Excerpt, field: DensityField) -> dict[str, Any]:
    """Each quantity has one logarithmic scale an altitude, on which a byte places every value."""
    maps = part.maps.transpose("altitude", "time", "latitude", "longitude")
    density, sigma, background = (
        maps[name].values.astype(float).clip(1e-30) for name in ("density", "density_sigma", "background")
    )
    utc: Times = maps["time"].values
    return {
        "times": [instant(each) for each in utc],
        "kinds": kinds(field, utc),
        "suns": np.degrees(subsolar_lon_lat_rad(utc_to_tai(utc))).T.round().tolist(),
        **{name: maps[name].values.tolist() for name in ("latitude", "longitude")},
        "quantities": {
            "density": _packed(density, "viridis"),
            "sigma": _packed((sigma / density).clip(1e-4), "YlOrBr"),
            "ratio": _packed(density / background, "RdBu_r", about_one=True),
        },
    }


def _packed(values: np.ndarray, colours: str, about_one: bool = False) -> dict[str, Any]:
    """The bytes are differences from the one before, which deflate far better."""
    logs = np.log(values).reshape(len(values), -1)
    low = logs.min(axis=1)
    high = logs.max(axis=1)
    if about_one:
        low = -(high := np.maximum(high, -low))
    margin = np.maximum(_LEAST_RANGE - (high - low), 0) / 2
    low = low - margin
    high = high + margin
    codes = np.rint(255 * (logs.T - low) / (high - low)).T.astype(np.uint8)
    steps = np.diff(codes.ravel(), prepend=np.uint8(0))
    return {
        "log_ranges": np.transpose([low, high]).round(5).tolist(),
        "colours": colormaps[colours](np.arange(256), bytes=True).ravel().tolist(),
        "deflated": base64.b64encode(zlib.compress(steps.tobytes(), 4)).decode(),
    }
