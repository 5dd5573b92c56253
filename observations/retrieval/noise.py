"""The size of an orbit's errors, from the spectrum of its own residual accelerations.

In Hill's frame, position errors x (radial) and y (along track) appear as the accelerations
ẍ − 2nẏ − 3n²x and ÿ + 2nẋ, and force errors as themselves. Each kind therefore has its own spectrum, and the mix
is a non-negative fit to the periodogram. Bands are even in log frequency, so that the many high frequencies do
not outvote the few, near the orbital one, that decide the error of a density.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter1d, maximum_filter1d
from scipy.optimize import nnls

from ...models.arrays import Array
from .track import Track

POSITION_MEMORY_S = (300.0, 3000.0)
POTENTIAL_MEMORY_S = 400.0
DRAG_VARIATION = 0.2  # how far the density departs from the nominal shape within a revolution
DRAG_MEMORY_S = 1200.0
_FORCE_CUTOFF_S = 150.0  # height smooths away the shorter waves of tides and gravity errors
_WINDOW_REVOLUTIONS = 4
_USUAL_FORCE_M2_S3 = 2e-12  # ocean tides and the changes in gravity since EGM2008, as Swarm and GRACE-FO show them
_USUAL_WEIGHT = 2.0
_FAST_REVOLUTIONS = 6  # cycles a revolution
_BANDS = 14
_MAX_WEIGHT = 40.0  # degrees of freedom: the model is not trusted beyond this in any band
_TAPER_S = 90.0


@dataclass(frozen=True)
class Noise:
    white_m2: Array  # [radial, along]
    coloured_m2: Array  # [memory, axis]: Gauss-Markov processes with POSITION_MEMORY_S
    force_m2_s3: float  # two-sided spectral density of the unmodelled forces


def robust_sigma(values: Array) -> Array:
    """Along the first axis, from the median absolute deviation."""
    return 1.4826 * np.median(np.abs(values - np.median(values, axis=0)), axis=0)


def estimate_noise(track: Track, burst_m: Array) -> Noise:
    frequency_rad_s, power, drag_m_s2 = _periodogram(track, burst_m)
    lowest, highest = 0.5 * 2 * np.pi / track.period_s, 0.8 * np.pi / track.interval_s
    band = np.digitize(frequency_rad_s, np.geomspace(lowest, highest, _BANDS + 1))
    member = band == np.intersect1d(band, np.arange(1, _BANDS + 1))[:, None]
    average = member / member.sum(axis=1, keepdims=True)

    banded = power @ average.T
    # A burn too gentle to be a burst must not pass for noise.
    measured = np.minimum(banded, 8 * np.median(banded, axis=0)).mean(axis=0).ravel()
    design = (_spectra(frequency_rad_s, track) @ average.T).reshape(-1, len(measured)).T
    weight = np.sqrt(np.tile(np.minimum(member.sum(axis=1) * len(power) / 3, _MAX_WEIGHT), 2))
    # Noisy positions hide the force error and the drag's variation, and the fit would trade them for huge ones.
    # Two more bands hold their usual sizes; a precise orbit outvotes those.
    usual = [_USUAL_FORCE_M2_S3, 2 * DRAG_MEMORY_S * (DRAG_VARIATION * drag_m_s2) ** 2]
    design, measured = np.vstack([design, np.eye(design.shape[1])[-2:]]), np.r_[measured, usual]
    weight = np.r_[weight, _USUAL_WEIGHT, _USUAL_WEIGHT]
    fast = np.r_[np.tile(average @ frequency_rad_s > _FAST_REVOLUTIONS * 2 * np.pi / track.period_s, 2), False, False]
    expected, mix = measured + 1e-30, np.zeros(design.shape[1])
    for _ in range(8):  # iteratively reweighted least squares for Whittle's likelihood
        # A smooth error falls off faster than any of the spectra, and to overstate its fast part does no harm.
        scale = weight / expected * np.where(fast & (expected > 1.3 * measured), 0.2, 1)
        size = np.linalg.norm(design * scale[:, None], axis=0)
        mix = nnls(design * scale[:, None] / size, measured * scale, maxiter=1000)[0] / size
        expected = np.sqrt(expected * (design @ mix + 1e-30))
    return Noise(mix[:2], mix[2:6].reshape(2, 2), float(mix[6]))


def _periodogram(track: Track, burst_m: Array) -> tuple[Array, Array, float]:
    """Frequencies; two-sided power [window, axis, frequency], with bursts faded out; and the drag taken off."""
    residual = track.at_epochs(track.local_residual_m_s2)
    count = len(residual)
    length = min(round(_WINDOW_REVOLUTIONS * track.period_s / track.interval_s), count)
    starts = np.linspace(0, count - length, 1 + round(3 * (count / length - 1))).astype(int)
    width = max(_TAPER_S / track.interval_s, 1.5)
    loud = burst_m[:: track.stride] > np.median(np.linalg.norm(residual, axis=1)) * track.interval_s**2
    near = maximum_filter1d(loud, 2 * round(2 * width) + 1).astype(float)
    quiet = np.clip(1 - 1.03 * gaussian_filter1d(near, width), 0, 1) ** 2
    taper = sliding_window_view(quiet, length)[starts]
    # Fading leaks power to low frequencies, so whole windows are better where there are enough.
    whole = taper.min(axis=1) > 0.99
    if whole.sum() >= 3:
        starts, taper = starts[whole], taper[whole]
    taper = np.maximum(taper, 1e-6) * np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 3

    shape = np.stack([np.ones(count), track.at_epochs(track.local_nominal_drag_m_s2[:, 1])])
    basis = sliding_window_view(shape, length, axis=1)[:, starts].transpose(1, 0, 2) * taper[:, None]
    series = sliding_window_view(residual[:, :2], length, axis=0)[starts] * taper[:, None]
    steady = np.vecdot(basis, series) / np.vecdot(basis, basis)
    series -= basis * steady[..., None]
    power = np.abs(np.fft.rfft(series)) ** 2 * track.interval_s / np.vecdot(taper, taper)[:, None, None]
    return (
        2 * np.pi * np.fft.rfftfreq(length, track.interval_s),
        power,
        float(np.median(np.abs(steady[:, 1])) * np.sqrt(np.mean(shape[1] ** 2))),
    )


def _spectra(frequency_rad_s: Array, track: Track) -> Array:
    """[kind, axis, frequency] for a unit amount of: white x, y; coloured x, y (twice); force; drag's variation."""
    w2 = (2 * np.sin(frequency_rad_s * track.interval_s / 2) / track.interval_s) ** 2
    n2 = (2 * np.pi / track.period_s) ** 2
    transfer = np.array([[(w2 + 3 * n2) ** 2, 4 * n2 * w2], [4 * n2 * w2, w2**2]])

    def low_pass(memory_s: float) -> Array:
        return 1 / (1 + w2 * memory_s**2)

    sources = [track.interval_s, *(2 * memory_s * low_pass(memory_s) for memory_s in POSITION_MEMORY_S)]
    force = low_pass(_FORCE_CUTOFF_S) ** 2 * np.array([np.ones_like(w2), 1 - low_pass(POTENTIAL_MEMORY_S)])
    drag = np.array([np.zeros_like(w2), low_pass(DRAG_MEMORY_S) * low_pass(_FORCE_CUTOFF_S)])
    return np.concatenate([*(transfer * source for source in sources), [force, drag]])
