"""Satellites that stop behaving as their catalogue entry says."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...models.arrays import Array
from ...models.errors import check_choice, check_range
from ...models.orbit.propagation import Disturbance

_SIZES = {"thrust": (-100, 100), "tumble": (0.01, 100)}
_WAVES = 4
_WAVE_AMPLITUDE = 0.14  # together 20% RMS
_WAVE_HOURS = 3.0, 12.0


@dataclass(frozen=True)
class Upset:
    """What befalls the satellite of index `satellite`, from `start_hours` into the flight until its end.

    A `thrust` is a steady acceleration along the track, of `size` times the mean drag over the revolution about its
    start: 1 cancels that drag. A `tumble` multiplies the drag area by a factor that wanders about `size`.
    """

    satellite: int
    start_hours: float
    kind: str
    size: float

    def __post_init__(self) -> None:
        check_choice("upsets.kind", self.kind, list(_SIZES))
        check_range("upsets.size", self.size, *_SIZES[self.kind])

    def area_factor(self, hours: Array | float) -> Array:
        """Of a tumble under way, `hours` into the flight."""
        rate, phase = self._waves
        return self.size * (1 + _WAVE_AMPLITUDE * np.sin(np.multiply.outer(hours, rate) + phase).sum(axis=-1))

    @cached_property
    def _waves(self) -> tuple[Array, Array]:
        rng = np.random.default_rng(np.array([self.satellite, self.start_hours, self.size], float).view(np.uint64))
        return 2 * np.pi / rng.uniform(*_WAVE_HOURS, _WAVES), rng.uniform(0, 2 * np.pi, _WAVES)


def disturbance_of(begun: Mapping[Upset, float], from_hours: float) -> Disturbance:
    """For a leg that starts `from_hours` into the flight. Each upset comes with the mean drag (m/s²) at its start."""

    def acceleration_m_s2(elapsed_s: float, velocity_m_s: Array, drag_m_s2: Array) -> Array:
        result = np.zeros_like(drag_m_s2)
        for upset, mean_drag_m_s2 in begun.items():
            row = upset.satellite
            if upset.kind == "thrust":
                result[row] += upset.size * mean_drag_m_s2 / np.linalg.norm(velocity_m_s[row]) * velocity_m_s[row]
            else:
                result[row] += (upset.area_factor(from_hours + elapsed_s / 3600) - 1) * drag_m_s2[row]
        return result

    return acceleration_m_s2
