"""Allowing for what a cannonball in still air leaves out: winds, and changes of attitude and of Cd."""

import numpy as np
from scipy.linalg import solveh_banded
from scipy.ndimage import uniform_filter1d

from ...models.arrays import Array, Mask

# Of a revolution's drag, and new in each: a headwind of 200 m/s over a fifth of the orbit gives this much.
WIND_ERROR = 0.01
_WINDOW = 9  # arcs


def without_winds(density_kg_m3: Array, sound: Mask, fit_span: int) -> Array:
    """Take from each sound arc the share of its departure from its neighbours that is likely to be wind.

    This is a Wiener filter for that error alone. The true density is a random walk whose steps are as large as
    the series shows nearby, so storms and noisy orbits pass through, and no arc changes by much more than 1%.
    """
    if len(density_kg_m3) < 3:
        return density_kg_m3
    paired = sound[1:] & sound[:-1]
    change = np.where(paired, np.diff(density_kg_m3), 0)
    wind = np.where(sound, WIND_ERROR * density_kg_m3, 0) ** 2 / fit_span
    seen = uniform_filter1d(change**2, _WINDOW) / np.maximum(uniform_filter1d(paired * 1.0, _WINDOW), 1e-9)
    variance = np.where(paired, np.maximum(seen, 1.5 * (wind[1:] + wind[:-1])), 1)
    weighted = solveh_banded([np.r_[0, -wind[1:-1]], variance], change)
    return density_kg_m3 + wind * np.diff(np.r_[0, weighted, 0])
