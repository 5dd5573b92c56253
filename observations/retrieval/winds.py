"""Allowing for what a cannonball in still air leaves out: winds, and changes of attitude and of Cd."""

import numpy as np
from scipy.linalg import solveh_banded
from scipy.ndimage import uniform_filter1d

from ...models.arrays import Array, Mask

# Shares of the drag, new in each revolution. A headwind of 1 m/s adds 0.026%.
_POLAR_ERROR = 0.03
_EVERYWHERE_ERROR = 0.0015
_POLAR_EDGE_DEG = 50, 70
_WINDOW = 9  # arcs


def usual_wind_error(itrf_position_m: Array) -> float:
    """The relative error of one revolution: 1% on a polar orbit, and 0.15% on one that stays below 50°.

    Winds that change within hours blow mostly under the aurora and over the polar caps.
    """
    latitude_deg = np.degrees(np.arctan2(np.abs(itrf_position_m[:, 2]), np.hypot(*itrf_position_m[:, :2].T)))
    return float(np.hypot(_EVERYWHERE_ERROR, _POLAR_ERROR * np.interp(latitude_deg, _POLAR_EDGE_DEG, [0, 1]).mean()))


def without_winds(density_kg_m3: Array, sound: Mask, wind_error: Array) -> Array:
    """Take from each sound arc the share of its departure from its neighbours that is likely to be wind.

    This is a Wiener filter for that error alone. The true density is a random walk whose steps are as large as
    the series shows nearby, so storms and noisy orbits pass through, and no arc changes by much more than its
    relative `wind_error`.
    """
    if len(density_kg_m3) < 3:
        return density_kg_m3
    paired = sound[1:] & sound[:-1]
    change = np.where(paired, np.diff(density_kg_m3), 0)
    wind = np.where(sound, wind_error * density_kg_m3, 0) ** 2
    seen = uniform_filter1d(change**2, _WINDOW) / np.maximum(uniform_filter1d(paired * 1.0, _WINDOW), 1e-9)
    variance = np.where(paired & (seen > 0), np.maximum(seen, 1.5 * (wind[1:] + wind[:-1])), 1)
    weighted = solveh_banded([np.r_[0, -wind[1:-1]], variance], change)
    return density_kg_m3 + wind * np.diff(np.r_[0, weighted, 0])
