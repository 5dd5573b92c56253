"""The errors of a simulated orbit product."""

import numpy as np
from scipy.signal import lfilter

from ...models.earth.time import seconds
from ...models.orbit.ephemeris import Ephemeris


def with_noise(
    ephemeris: Ephemeris, white_m: float, coloured_m: float, memory_s: float, rng: np.random.Generator
) -> Ephemeris:
    """Positions alone, with white and Gauss-Markov errors on each axis. The epochs are evenly spaced."""
    kept = np.exp(-seconds(ephemeris.tai[1] - ephemeris.tai[0]) / memory_s)
    white, shocks = rng.standard_normal((2, *ephemeris.position_m.shape))
    shocks[1:] *= np.sqrt(1 - kept**2)
    error_m = white_m * white + coloured_m * np.asarray(lfilter([1], [1, -kept], shocks, axis=0))
    return Ephemeris(ephemeris.satellite, ephemeris.tai, ephemeris.position_m + error_m)
