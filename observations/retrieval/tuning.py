"""The size of an orbit's errors where gaps leave it no spectrum: by maximum likelihood, from the fit itself.

The smoother gives the score and the information of a shock at every node. For each source of error, the sum of the
squared scores equals that of the information when the source has its most likely variance (Harville 1977), and their
ratio is a factor that moves the variance towards it.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import minimum_filter1d

from ...models.arrays import Array, Indices
from .noise import LONG_MEMORY_S, USUAL_FORCE_M2_S3, USUAL_VARIATION, Noise, robust_sigma, source_covariances
from .orbit_fit import Evidence
from .track import Track

_MEMORY_S = np.array([500.0, LONG_MEMORY_S])
_SOURCES = source_covariances(_MEMORY_S)
_SOURCES /= _SOURCES.sum(axis=(1, 2), keepdims=True)  # each of unit variance
_USUAL_WEIGHT = 2.0  # degrees of freedom
_LEAST_M = 1e-2  # of the coloured errors to begin with
_TRIM = 8.0
_TINY = 1e-30


def first_noise(track: Track) -> tuple[Noise, Array]:
    """A start from the second differences within the runs, and its mix [axis, source] of coloured errors."""
    within = minimum_filter1d(track.observed[:: track.stride], 3)
    misfit_m = track.at_epochs(track.local_residual_m_s2[:, :2]) * track.interval_s**2
    white_m2 = robust_sigma(misfit_m[within] if within.sum() > 2 else misfit_m) ** 2 / 6 + _TINY
    mix = np.repeat(white_m2[:, None] + _LEAST_M**2, len(_SOURCES), axis=1)
    coloured_m2 = np.tensordot(mix, _SOURCES, 1)
    return Noise(white_m2, np.array([_MEMORY_S] * 2), coloured_m2, USUAL_FORCE_M2_S3, USUAL_VARIATION), mix


def likelier(noise: Noise, mix: Array, evidence: Evidence, step_s: float, turns: Indices) -> tuple[Noise, Array]:
    """One step. Noisy positions hide the forces and the drag's variation, so each is held towards its usual size."""
    decay = np.exp(-step_s / _MEMORY_S)
    shocks = mix[..., None, None] * _SOURCES * (1 - np.outer(decay, decay))
    score, information = evidence.coloured_score, evidence.coloured_information
    coloured = [
        np.einsum("asij,naij->nas", shocks, each, optimize=True).reshape(len(score), -1)
        for each in (score[..., None] * score[..., None, :], information)
    ]
    seen, expected = (
        np.add.reduceat(np.hstack(columns), np.r_[0, turns[turns < len(score)]])
        for columns in zip(coloured, evidence.others, strict=True)
    )
    # A burn or a step must not pass for noise.
    ratio = (seen.sum(axis=1) + 1) / (expected.sum(axis=1) + 1)
    seen = (seen * np.minimum(1, _TRIM * np.median(ratio) / ratio)[:, None]).sum(axis=0)
    expected = expected.sum(axis=0)
    seen[-2:] += _USUAL_WEIGHT * np.array(
        [USUAL_FORCE_M2_S3 / noise.force_m2_s3, (USUAL_VARIATION / noise.drag_variation) ** 2]
    )
    expected[-2:] += _USUAL_WEIGHT
    factor = (seen + _TINY) / (np.abs(expected) + _TINY)
    mix = mix * factor[:-4].reshape(mix.shape)
    return replace(
        noise,
        white_m2=noise.white_m2 * factor[-4:-2],
        coloured_m2=np.tensordot(mix, _SOURCES, 1),
        force_m2_s3=noise.force_m2_s3 * factor[-2],
        drag_variation=noise.drag_variation * np.sqrt(factor[-1]),
    ), mix
