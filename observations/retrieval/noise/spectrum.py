"""The size of an orbit's errors, from the spectrum of its own residual accelerations.

In Hill's frame, position errors x (radial) and y (along track) appear as the accelerations
ẍ − 2nẏ − 3n²x and ÿ + 2nẋ, and force errors as themselves. Each kind therefore has its own 2×2 spectrum, and the mix
is a non-negative fit to the periodogram. The cross spectrum matters: near the orbital frequency x feeds both
accelerations, and would hide all else. Bands are even in log frequency, so that the many high frequencies do not
outvote the few, near the orbital one, that decide the error of a density.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import convolve1d, gaussian_filter1d, maximum_filter1d
from scipy.optimize import nnls

from ....models.arrays import Array, Mask
from ....models.robust import median
from ..prepare.track import Track

POTENTIAL_MEMORY_S = 250.0
POTENTIAL_DEGREE = 3  # typical of unmodelled tides. A potential of degree n pulls down by (n + 1)/r of itself.
RADIAL_SHARE = 0.5  # of the radial force error that is not this pull
DRAG_MEMORY_S = 800.0
USUAL_VARIATION = 0.04  # of the density about the nominal shape, besides a lasting once-per-revolution swing
_SHORT_MEMORIES_S = (125.0, 250.0, 500.0, 1000.0, 2000.0)
LONG_MEMORY_S = 3000.0
_FORCE_CUTOFF_S = 150.0  # height smooths away the shorter waves of tides and gravity errors
_WINDOW_REVOLUTIONS = 4
# Ocean tides and the changes in gravity since EGM2008, as GRACE-FO shows them below the orbital frequency.
USUAL_FORCE_M2_S3 = 3e-13
_USUAL_WEIGHT = 2.0
_FAST_REVOLUTIONS = 6  # cycles a revolution
_BANDS = 14
_MAX_WEIGHT = 40.0  # degrees of freedom: the model is not trusted beyond this in any band
_TAPER_S = 90.0
_LEAK = 6  # half bins, on each side, beyond which the taper passes next to nothing
_INCOHERENT = 0.02  # of each axis's power: the cross spectrum is not trusted to cancel more
_FAST_SLACK = 4.0
_TINY = 1e-40
# Sources of position error, as the covariance of the shocks to two Gauss-Markov processes whose sum is the error:
# the short one, the long one, and their difference, which is smooth.
_SHOCKS = np.array([[[1, 0], [0, 0]], [[0, 0], [0, 1]], [[1, -1], [-1, 1]]])


@dataclass(frozen=True)
class Noise:
    white_m2: Array  # [radial, along]
    memory_s: Array  # [axis, process]: of two Gauss-Markov processes, whose sum is the coloured error
    coloured_m2: Array  # [axis, process, process]: their covariance
    force_m2_s3: float  # two-sided spectral density of the unmodelled forces
    drag_variation: float  # as a share of the drag
    loudness: Array | float = 1.0  # for each node: the factor on the variances of position

    @property
    def position_m2(self) -> Array:
        """[radial, along]"""
        return self.white_m2 + self.coloured_m2.sum(axis=(1, 2))


def source_covariances(memory_s: Array) -> Array:
    """[..., source, process, process] for the two memories along the last axis."""
    return _SHOCKS / (1 / memory_s[..., None, :, None] + 1 / memory_s[..., None, None, :])


def estimate_noise(track: Track, burst_m: Array) -> Noise:
    """An infinite burst, as for a gap, is left out like any other."""
    frequency_rad_s, power, drag_m_s2 = _periodogram(track, burst_m)
    orbital_rad_s = 2 * np.pi / track.period_s
    band = np.digitize(frequency_rad_s, np.geomspace(0.49 * orbital_rad_s, 0.8 * np.pi / track.interval_s, _BANDS + 1))
    member = band == np.intersect1d(band, np.arange(1, _BANDS + 1))[:, None]
    average = member / member.sum(axis=1, keepdims=True)
    freedom = np.minimum(member.sum(axis=1) * len(power) / 2, _MAX_WEIGHT)
    fast = average @ frequency_rad_s > _FAST_REVOLUTIONS * orbital_rad_s

    banded = (power @ average.T).transpose(0, 3, 1, 2)
    # A burn too gentle to be a burst must not pass for noise.
    own = np.diagonal(banded, axis1=2, axis2=3)
    cut = np.sqrt(np.minimum(1, 8 * median(own) / (own + _TINY)))
    measured = (banded * cut[..., :, None] * cut[..., None, :]).mean(axis=0)

    fine_rad_s, blurred = _blurred(frequency_rad_s, average)
    white, long, *short = (
        _position_spectra(fine_rad_s, track, memory_s) @ blurred.T
        for memory_s in (0, LONG_MEMORY_S, *_SHORT_MEMORIES_S)
    )
    memory_s = np.array([[short_s, LONG_MEMORY_S] for short_s in _SHORT_MEMORIES_S])
    covariance = source_covariances(memory_s)
    coloured = np.einsum("msij,mja...->ams...", covariance, np.array([[each, long] for each in short]))
    forces = _force_spectra(fine_rad_s, track) @ blurred.T
    spectra = np.moveaxis(np.concatenate([white, coloured.reshape(-1, *white.shape[1:]), forces]), -1, 1)
    usual = np.array([USUAL_FORCE_M2_S3, 2 * DRAG_MEMORY_S * (USUAL_VARIATION * drag_m_s2) ** 2 + _TINY])
    rows = _whittle_rows(spectra, measured, freedom, fast, usual)

    # The smoother has room for one short memory on each axis. The columns are two white kinds, the coloured ones,
    # three forces and the data.
    kinds = 2 + np.arange(len(spectra) - 5).reshape(coloured.shape[:3])
    size = np.linalg.norm(rows[:, :-1], axis=0) + _TINY
    scaled = rows[:, :-1] / size
    pairs = list(product(range(len(short)), repeat=2))
    choices = [[0, 1, *kinds[0, x], *kinds[1, y], -3, -2, -1] for x, y in pairs]
    fits = [nnls(scaled[:, columns], rows[:, -1], maxiter=2000) for columns in choices]
    best = int(np.argmin([misfit for _, misfit in fits]))
    mix = fits[best][0] / size[choices[best]]
    chosen = list(pairs[best])
    return Noise(
        white_m2=mix[:2],
        memory_s=memory_s[chosen],
        coloured_m2=np.einsum("as,asij->aij", mix[2:8].reshape(2, 3), covariance[chosen]),
        force_m2_s3=float(mix[-2]),
        drag_variation=USUAL_VARIATION * float(np.sqrt(mix[-1] / usual[1])),
    )


def _whittle_rows(spectra: Array, measured: Array, freedom: Array, fast: Mask, usual: Array) -> Array:
    """The least-squares problem that maximises Whittle's likelihood, by reweighting; its last column is the data.

    `spectra` is [kind, band, 2, 2]. Noisy positions hide its last two kinds, and the fit would trade them for huge
    ones. Two more rows hold their `usual` sizes; a precise orbit outvotes those.
    """
    columns = np.concatenate([spectra, [measured]]).reshape(-1, len(measured), 4).transpose(1, 2, 0).copy()
    priors = np.column_stack([np.eye(len(spectra))[-2:], usual])
    expected = (measured + _TINY) * np.eye(2)
    held = usual
    rows = priors
    for _ in range(8):
        # A smooth error falls off faster than any of the spectra, and to overstate its fast part does no harm.
        slack = np.where(fast[:, None] & (np.diagonal(expected - 1.3 * measured, axis1=1, axis2=2) > 0), _FAST_SLACK, 0)
        root = np.linalg.inv(np.linalg.cholesky(expected * (1 + (_INCOHERENT + slack[..., None]) * np.eye(2))))
        both = (root[:, :, None, :, None] * root[:, None, :, None]).reshape(-1, 4, 4) * np.sqrt(freedom)[:, None, None]
        rows = np.vstack([(both @ columns).reshape(-1, columns.shape[-1]), priors * (_USUAL_WEIGHT / held)[:, None]])
        size = np.sqrt(np.vecdot(rows.T[:-1], rows.T[:-1])) + _TINY
        mix = nnls(rows[:, :-1] / size, rows[:, -1], maxiter=2000)[0] / size
        expected = (expected + (columns[..., :-1] @ mix).reshape(-1, 2, 2)) / 2
        held = (held + mix[-2:]) / 2
    return rows


def _blurred(frequency_rad_s: Array, average: Array) -> tuple[Array, Array]:
    """A grid twice as fine, and the weights on it by which a spectrum reaches each band through the taper."""
    leak = np.abs(np.fft.fft(_taper(64), 128)[np.arange(-_LEAK, _LEAK + 1)]) ** 2
    spread = np.zeros((len(average), 2 * len(frequency_rad_s) + 2 * _LEAK))
    spread[:, _LEAK:-_LEAK:2] = average
    return (np.arange(spread.shape[1]) - _LEAK) * frequency_rad_s[1] / 2, convolve1d(spread, leak / leak.sum())


def _taper(length: int) -> Array:
    return np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 3


def _periodogram(track: Track, burst_m: Array) -> tuple[Array, Array, float]:
    """Frequencies; two-sided power [window, 2, 2, frequency], with bursts faded out; and the drag taken off."""
    residual = track.at_epochs(track.local_residual_m_s2)
    count = len(residual)
    length = min(round(_WINDOW_REVOLUTIONS * track.period_s / track.interval_s), count)
    starts = np.linspace(0, count - length, 1 + round(3 * (count / length - 1))).astype(int)
    width = max(_TAPER_S / track.interval_s, 1.5)
    loud = burst_m[:: track.stride] > np.sqrt(median(np.vecdot(residual, residual))) * track.interval_s**2
    near = maximum_filter1d(loud, 2 * round(2 * width) + 1).astype(float)
    quiet = np.clip(1 - 1.03 * gaussian_filter1d(near, width), 0, 1) ** 2
    taper = sliding_window_view(quiet, length)[starts]
    # Fading leaks power to low frequencies, so whole windows are better where there are enough.
    whole = taper.min(axis=1) > 0.99
    if whole.sum() >= 3:
        starts, taper = starts[whole], taper[whole]
    taper = np.maximum(taper, 1e-6) * _taper(length)

    shape = np.stack([np.ones(count), track.at_epochs(track.local_nominal_drag_m_s2[:, 1])])
    basis = sliding_window_view(shape, length, axis=1)[:, starts].transpose(1, 0, 2) * taper[:, None]
    series = sliding_window_view(residual[:, :2], length, axis=0)[starts] * taper[:, None]
    steady = np.vecdot(basis, series) / np.vecdot(basis, basis)
    series -= basis * steady[..., None]
    waves = np.fft.rfft(series) * np.sqrt(track.interval_s / np.vecdot(taper, taper))[:, None, None]
    waves[:, 1] *= 1j  # the two axes are in quadrature, so this makes their cross spectrum real
    return (
        2 * np.pi * np.fft.rfftfreq(length, track.interval_s),
        (waves[:, None] * waves[:, :, None].conj()).real,
        float(median(np.abs(steady[:, 1])) * np.sqrt(np.mean(shape[1] ** 2))),
    )


def _position_spectra(frequency_rad_s: Array, track: Track, memory_s: float) -> Array:
    """[axis, 2, 2, frequency] for a Gauss-Markov position error of unit variance; without memory it is white."""
    h = track.interval_s
    n = 2 * np.pi / track.period_s
    w = np.sin(frequency_rad_s * h) / h
    w2 = (2 * np.sin(frequency_rad_s * h / 2) / h) ** 2
    kept = np.exp(-h / memory_s) if memory_s else 0.0
    response = np.array([[w2 + 3 * n**2, 2 * n * w], [2 * n * w, w2]])
    return response[:, None] * response[:, :, None] * h * (1 - kept**2) / ((1 - kept) ** 2 + kept * w2 * h**2)


def _force_spectra(frequency_rad_s: Array, track: Track) -> Array:
    """[kind, 2, 2, frequency] for a unit amount of: a once-per-revolution swing, unmodelled force, drag's variation."""

    def low_pass(memory_s: float) -> Array:
        return 1 / (1 + (frequency_rad_s * memory_s) ** 2)

    pull = np.full_like(frequency_rad_s, (POTENTIAL_DEGREE + 1) * 2 * np.pi / track.period_s)
    response = POTENTIAL_MEMORY_S * np.array([pull, frequency_rad_s])
    force = response * response[:, None] * low_pass(POTENTIAL_MEMORY_S)
    force[0, 0] += RADIAL_SHARE
    drag = np.diag([0, 1])[..., None] * low_pass(DRAG_MEMORY_S)
    off_rad_s = np.abs(np.abs(frequency_rad_s) - 2 * np.pi / track.period_s)
    swing = np.diag([0, 1])[..., None] * np.maximum(1 - off_rad_s / np.diff(frequency_rad_s[:2]), 0)
    return np.array([swing, force * low_pass(_FORCE_CUTOFF_S), drag]) * low_pass(_FORCE_CUTOFF_S)
