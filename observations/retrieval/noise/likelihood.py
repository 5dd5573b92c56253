"""The size of an orbit's errors where gaps or changing noise leave it no spectrum: by maximum likelihood.

The smoother gives the score and the information of a shock at every node. For each source of error, the sum of the
squared scores equals that of the information when the source has its most likely variance (Harville 1977), and their
ratio is a factor that moves the variance towards it.
"""

from dataclasses import replace

import numpy as np

from ....models.arrays import Array, Indices
from ..faults.bursts import Roughness
from ..orbit_fit import recursions as r
from ..orbit_fit.fit import Fit
from ..prepare.track import Track
from .spectrum import (
    DRAG_MEMORY_S,
    LONG_MEMORY_S,
    POTENTIAL_MEMORY_S,
    RADIAL_SHARE,
    USUAL_FORCE_M2_S3,
    USUAL_VARIATION,
    Noise,
    source_covariances,
)

_MEMORY_S = np.array([500.0, LONG_MEMORY_S])
_SOURCES = source_covariances(_MEMORY_S)
_SHOCK_PER_S = 1 / _SOURCES.sum(axis=(1, 2))
_SOURCES *= _SHOCK_PER_S[:, None, None]  # each of unit variance
_USUAL_WEIGHT = 2.0  # degrees of freedom
_LEAST_M = 1e-2  # of the coloured errors to begin with
_MOST_VARIATION = 0.6  # twice that of a great storm
_TRIM = 8.0
_TINY = 1e-30


def first_noise(rough: Roughness) -> tuple[Noise, Array]:
    """A start, and its mix [axis, source] of coloured errors."""
    white_m2 = rough.sigma_m[:2] ** 2 / 6 + _TINY
    mix = np.repeat(white_m2[:, None] + _LEAST_M**2, len(_SOURCES), axis=1)
    coloured_m2 = np.tensordot(mix, _SOURCES, 1)
    loudness = 1.0 if rough.loudness is None else rough.loudness
    return Noise(white_m2, np.array([_MEMORY_S] * 2), coloured_m2, USUAL_FORCE_M2_S3, USUAL_VARIATION, loudness), mix


def likelier(track: Track, noise: Noise, mix: Array, fit: Fit, level: Array, turns: Indices) -> tuple[Noise, Array]:
    """One step. Noisy positions hide the forces and the drag's variation, so each is held towards its usual size."""
    h = track.step_s
    kinds = r.OF_WIGGLE + 1
    variance = np.empty((len(track), kinds))
    variance[:, : r.OF_NORMAL] = np.outer(noise.loudness, np.append(noise.white_m2, h * _SHOCK_PER_S * mix))
    variance[:, r.OF_NORMAL] = RADIAL_SHARE * noise.force_m2_s3 * h**3
    speed2 = track.local_velocity_m_s[:, 1] ** 2
    variance[:, r.OF_POTENTIAL] = (
        speed2 * noise.force_m2_s3 * POTENTIAL_MEMORY_S / 2 * -np.expm1(-2 * h / POTENTIAL_MEMORY_S)
    )
    variance[:, r.OF_WIGGLE] = (noise.drag_variation * level) ** 2 * -np.expm1(-2 * h / DRAG_MEMORY_S)
    starts = np.append(0, turns[turns < len(track)])
    seen, expected = (np.add.reduceat(variance * each[:, :kinds], starts) for each in (fit.score**2, fit.information))
    # A burn or a step must not pass for noise.
    ratio = (seen.sum(axis=1) + 1) / (np.abs(expected).sum(axis=1) + 1)
    sums = np.array([np.minimum(1, _TRIM * np.median(ratio) / ratio) @ seen, np.abs(expected.sum(axis=0))]) + _TINY
    force = sums[:, r.OF_NORMAL] + sums[:, r.OF_POTENTIAL]
    force += _USUAL_WEIGHT * np.array([USUAL_FORCE_M2_S3 / noise.force_m2_s3, 1])
    wiggle = sums[:, r.OF_WIGGLE] + _USUAL_WEIGHT * np.array([(USUAL_VARIATION / noise.drag_variation) ** 2, 1])
    factor = sums[0] / sums[1]
    mix = mix * factor[r.OF_COLOURED : r.OF_NORMAL].reshape(mix.shape)
    return replace(
        noise,
        white_m2=noise.white_m2 * factor[: r.OF_COLOURED],
        coloured_m2=np.tensordot(mix, _SOURCES, 1),
        force_m2_s3=noise.force_m2_s3 * force[0] / force[1],
        drag_variation=min(noise.drag_variation * np.sqrt(wiggle[0] / wiggle[1]), _MOST_VARIATION),
    ), mix
