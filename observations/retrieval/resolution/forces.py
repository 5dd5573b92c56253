"""Which of the known forces an orbit was flown without.

A tracked orbit holds every wave of the gravity field. One that was computed under a simpler field lacks some, so the
retrieval, which takes them all off, finds their negative in its residual. They would pass for many times the drag.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import binary_dilation, binary_propagation, minimum_filter1d, uniform_filter1d

from ....models.arrays import Array, Mask, Times
from ....models.earth.frames import rotate
from ....models.orbit.forces import ForceModel, sky
from ....models.robust import median, robust_sigma
from ..prepare.gaps import in_gap
from ..prepare.track import Track

COARSEST_DEGREE = 8  # up to this an orbit strays by hundreds of metres, and is no record of drag

_USUAL_DEGREES = 2, 4, 8, 12, 16, 20, 30, 40, 50, 60, 70, 80
_PROBED_DEGREES = 16, 32, 48
_LOCAL_DEGREES = 6, 16
_SWITCHES = "sun_and_moon", "solid_tides"
_SAMPLE_REVOLUTIONS = 6
_BAND_EDGES = np.array([1.5, 2.5, 4, 6, 9, 13, 18, 25, 35, 50, 70, 100])  # cycles a revolution
_LOCAL_CYCLES = slice(7, 25)
_LOCAL_SIGMAS, _PROBED_SIGMAS = 6.0, 3.0  # by which a force must be lacking
_LOCAL_SHARE, _PROBED_SHARE = 0.3, 0.05  # and how much of it
_UNEVEN = 3.0  # a stretch with so much more power than the quiet ones is tested by itself
_GAIN = 25.0  # in log likelihood, for a simpler model
_FLOOR_M_S2 = 2e-8  # of what the forces can be matched to
_CLIPPED_SIGMAS = 6.0
_LOUD, _ASTRAY, _ASTRAY_M_S2 = 3.0, 30.0, 2e-5  # the first two as factors on the slow residual where it is least
_TINY = 1e-60


def flown_forces(track: Track, forces: ForceModel) -> ForceModel:
    """`forces` itself, or the simpler model under which the best part of the track was flown."""
    sample = _Sample.quietest(track)
    if sample is None:
        return forces
    highest = len(forces.gravity.c) - 1
    probes = (sample.above(forces, degree) for degree in _PROBED_DEGREES if degree < highest)
    others = sample.waves(track.itrf_perturbation_m_s2[sample.nodes])
    if not (any(map(sample.lacks, probes)) or sample.gain(others) > _GAIN):
        return forces
    degree, left_out = _best_degree(sample, forces)
    flown = replace(forces, gravity=forces.gravity.truncated(degree)) if degree < highest else forces
    for switch in _SWITCHES:
        simpler = replace(flown, **{switch: False})
        also = left_out + sample.waves(sample.perturbation_m_s2(flown) - sample.perturbation_m_s2(simpler))
        if sample.gain(also) > sample.gain(left_out) + _GAIN / 2:
            flown, left_out = simpler, also
    return flown


def _best_degree(sample: "_Sample", forces: ForceModel) -> tuple[int, Array]:
    """And the waves of the gravity above it."""
    highest = len(forces.gravity.c) - 1
    waves = {degree: sample.above(forces, degree) for degree in _USUAL_DEGREES if degree < highest}
    gains = {degree: sample.gain(each) for degree, each in waves.items()}
    best = max(gains, key=gains.__getitem__, default=highest)
    for step in 4, 2, 1, 1:
        for degree in {best - step, best + step}.intersection(range(2, highest)).difference(gains):
            waves[degree] = sample.above(forces, degree)
            gains[degree] = sample.gain(waves[degree])
        best = max(gains, key=gains.__getitem__, default=highest)
    return (best, waves[best]) if gains.get(best, 0) > _GAIN else (highest, 0 * sample.residual)


def coarser_spans(track: Track, forces: ForceModel, predicted: Mask) -> Times:
    """[span, 2], in TAI: where the track lacks much of the gravity field with which it was made.

    A span takes in the hours over which one flight is blended into the other. Where the nodes are `predicted`, such
    a blend counts by itself.
    """
    windows = _Windows(track)
    if not windows.count:
        return np.empty((0, 2), track.tai.dtype)
    lacking = np.zeros(windows.count, dtype=bool)
    loudness = windows.loudness()
    lasting = minimum_filter1d(loudness, 2)
    uneven = (np.isfinite(lasting) & (lasting > _UNEVEN * np.sort(loudness)[windows.count // 10])).any()
    for degree in _LOCAL_DEGREES:
        if uneven and degree < len(forces.gravity.c) - 1:
            above_m_s2 = track.itrf_gravity_m_s2 - forces.gravity.truncated(degree).evaluate(track.itrf_position_m)[1]
            lacking |= windows.lack(track.at_epochs(rotate(track.itrf_to_local, above_m_s2)))
    if not (lacking.any() or predicted.any()):
        return np.empty((0, 2), track.tai.dtype)
    slow_m_s2 = windows.slow_residual_m_s2()
    least_m_s2 = max(float(np.quantile(slow_m_s2[~lacking], 0.25)) if not lacking.all() else 0, _FLOOR_M_S2)
    lacking |= predicted[windows.last_nodes] & (slow_m_s2 > max(_ASTRAY * least_m_s2, _ASTRAY_M_S2))
    coarse = binary_propagation(lacking, mask=lacking | (slow_m_s2 > _LOUD * least_m_s2))
    first, stop = np.flatnonzero(np.diff(binary_dilation(coarse), prepend=False, append=False)).reshape(-1, 2).T
    last_nodes = np.where(stop == windows.count, len(track) - 1, windows.last_nodes[stop - 1])
    return np.column_stack([track.tai[windows.first_nodes[first]], track.tai[last_nodes]])


def _seen(track: Track) -> Array:
    """For each epoch, one if its residual comes from reported positions, else zero."""
    seen = minimum_filter1d(~in_gap(track), 4 * track.stride - 1)[:: track.stride].astype(float)
    seen[:2] = seen[-2:] = 0
    return seen


def _hann(count: int) -> Array:
    return np.sin(np.pi * (np.arange(count) + 0.5) / count) ** 2


class _Windows:
    """Of a revolution each, half a revolution apart."""

    def __init__(self, track: Track) -> None:
        seen = _seen(track)
        self._length = round(track.period_s / track.interval_s)
        self._starts = np.arange(0, len(seen) - self._length + 1, max(self._length // 2, 1))
        self.count = len(self._starts)
        self.first_nodes = self._starts * track.stride
        self.last_nodes = (self._starts + self._length - 1) * track.stride
        self._residual_m_s2 = track.at_epochs(track.local_residual_m_s2)
        self._taper = seen[self._starts[:, None] + np.arange(self._length)] * _hann(self._length)

    def loudness(self) -> Array:
        """The power of the residual's shorter waves, or infinity where too little is seen."""
        seen = self._taper.mean(axis=1)
        power = np.sum(np.abs(self._residual_waves) ** 2, axis=(1, 2))
        return np.where(seen > seen.max() / 2, power / (seen + _TINY), np.inf)

    def lack(self, force_m_s2: Array) -> Mask:
        """By regression over each three windows."""
        force = self._waves(force_m_s2)[..., _LOCAL_CYCLES]
        residual = self._residual_waves
        products = [(one * other.conj()).real for one, other in [(force, force), (force, residual), (residual,) * 2]]
        own, both, total = uniform_filter1d(np.sum(products, axis=(2, 3)), 3, mode="mirror") + _TINY
        freedom = 2 * force[0].size * self._taper.mean(axis=1) / 0.5
        explained = both**2 / own
        return (-both > _LOCAL_SHARE * own) & (explained * freedom > _LOCAL_SIGMAS**2 * (total - explained))

    def slow_residual_m_s2(self) -> Array:
        """The size of what changes less than four times a revolution, radially and across track."""
        waves = self._waves(self._residual_m_s2)[:, ::2, :4]
        return np.sqrt(np.sum(np.abs(waves) ** 2, axis=(1, 2))) / (self._taper.sum(axis=1) + 1)

    @cached_property
    def _residual_waves(self) -> np.ndarray:
        return self._waves(self._residual_m_s2)[..., _LOCAL_CYCLES]

    def _waves(self, at_epochs: Array) -> np.ndarray:
        """[window, axis, cycles]"""
        return np.fft.rfft(sliding_window_view(at_epochs, self._length, axis=0)[self._starts] * self._taper[:, None])


@dataclass(frozen=True)
class _Sample:
    """A few revolutions of a track, as spectra. Each band counts by the residual's own power in it."""

    track: Track
    nodes: slice
    taper: Array

    @staticmethod
    def quietest(track: Track) -> "_Sample | None":
        windows = _Windows(track)
        if not windows.count:
            return None
        count = min(2 * _SAMPLE_REVOLUTIONS - 1, windows.count)
        loudness = np.log(np.clip(windows.loudness(), _TINY, 1 / _TINY))
        first = int(sliding_window_view(loudness, count).mean(axis=1).argmin())
        nodes = slice(windows.first_nodes[first], windows.last_nodes[first + count - 1] + 1)
        seen = _seen(track)[nodes.start // track.stride : (nodes.stop - 1) // track.stride + 1]
        return _Sample(track, nodes, seen * _hann(len(seen))) if seen.any() else None

    @cached_property
    def residual(self) -> Array:
        """Glitches are cut down, or they would drown the short waves."""
        residual_m_s2 = self.track.at_epochs(self.track.local_residual_m_s2[self.nodes])
        seen_m_s2 = residual_m_s2[self.taper > 0]
        limit_m_s2 = _CLIPPED_SIGMAS * robust_sigma(seen_m_s2)
        return self._spectrum(np.clip(residual_m_s2 - median(seen_m_s2), -limit_m_s2, limit_m_s2))

    def waves(self, itrf_m_s2: Array) -> Array:
        return self._spectrum(self.track.at_epochs(rotate(self.track.itrf_to_local[self.nodes], itrf_m_s2)))

    def above(self, forces: ForceModel, degree: int) -> Array:
        below_m_s2 = forces.gravity.truncated(degree).evaluate(self.track.itrf_position_m[self.nodes])[1]
        return self.waves(self.track.itrf_gravity_m_s2[self.nodes] - below_m_s2)

    def perturbation_m_s2(self, forces: ForceModel) -> Array:
        track = self.track
        nodes = self.nodes
        position_m = track.itrf_position_m[nodes]
        velocity_m_s = track.itrf_velocity_m_s[nodes]
        return forces.perturbation_m_s2(position_m, sky(track.tai[nodes]), 0.0, velocity_m_s)

    def lacks(self, force: Array) -> bool:
        power = self._power(self.residual)
        own = np.sum(self._bands @ np.abs(force) ** 2 / power)
        both = np.sum(self._bands @ (force * self.residual.conj()).real / power)
        return bool(-both > max(_PROBED_SHARE * own, _PROBED_SIGMAS * np.sqrt(own)))

    def gain(self, force: Array) -> float:
        """In Whittle's log likelihood, if the orbit is taken to lack the force. The taper halves the count of waves."""
        ratio = self._power(self.residual) / self._power(self.residual + force)
        return float(np.sum(self._bands.sum(axis=1) @ np.log(ratio))) / 2

    @cached_property
    def _bands(self) -> Array:
        """[band, frequency]: one for each member."""
        cycles = np.fft.rfftfreq(len(self.taper), self.track.interval_s / self.track.period_s)
        member = np.digitize(cycles, _BAND_EDGES) == np.arange(1, len(_BAND_EDGES))[:, None]
        return member[member.any(axis=1)].astype(float)

    def _power(self, waves: Array) -> Array:
        """[band, axis]"""
        floor = _FLOOR_M_S2**2 * np.sum(self.taper**2)
        return self._bands @ np.abs(waves) ** 2 / self._bands.sum(axis=1, keepdims=True) + floor

    def _spectrum(self, at_epochs: Array) -> np.ndarray:
        """[frequency, axis]"""
        return np.fft.rfft(at_epochs * self.taper[:, None], axis=0)
