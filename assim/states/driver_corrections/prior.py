"""Corrections to the drivers of NRLMSISE-00."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....models.arrays import Array
from ....models.atmosphere import Atmosphere, Msis
from ....models.atmosphere.corrected import CORRECTIONS, CorrectedMsis
from ....models.errors import check_range
from ....models.weather import ap_history
from ....models.weather.table import EARLIER_SLOTS, SLOT, SLOT_HOURS
from ...timeline import Span
from .posterior import DriverEstimate, OnBackground

_AP, _F107, _TILT, _SCALE_MIDDLE, _SCALE_END = range(5)
_MAX_AP = 400.0


@dataclass(frozen=True)
class MsisCorrections:
    """The prior of each correction: a Gauss-Markov process with a 1-sigma size and a memory.

    The sigma of an ap correction is `ap_sigma` plus `ap_sigma_fraction` of that slot's ap. `f107_sigma` is a
    fraction of the 81-day mean, about `f107_offset_sfu`. The scale and the tilt are logarithms.
    """

    ap_sigma: float = 3.0
    ap_sigma_fraction: float = 0.4
    ap_memory_hours: float = 9.0
    f107_offset_sfu: float = 0.0
    f107_sigma: float = 0.15
    scale_sigma: float = 0.2
    tilt_sigma: float = 0.08
    memory_hours: float = 720.0

    unresolved_share: ClassVar[float] = 1.0  # of the cycle's local sigma: the corrections are global

    def __post_init__(self) -> None:
        check_range("model.ap_sigma", self.ap_sigma, 0, _MAX_AP)
        check_range("model.f107_offset_sfu", self.f107_offset_sfu, -200, 200)
        for name in "ap_sigma_fraction", "f107_sigma", "scale_sigma", "tilt_sigma":
            check_range(f"model.{name}", getattr(self, name), 0, 1)
        for name in "ap_memory_hours", "memory_hours":
            check_range(f"model.{name}", getattr(self, name), 0, 1e6)

    def process(self, span: Span, planes: int = 1, background: Atmosphere | None = None) -> "DriverProcess":
        return DriverProcess(self, span, background or Msis(span.weather))


class DriverProcess:
    """Each correction is kept in units of its own sigma."""

    def __init__(self, prior: MsisCorrections, span: Span, background: Atmosphere) -> None:
        self.depth = np.array([EARLIER_SLOTS, 0, 0, 0, 1])
        self.prior_root = np.eye(5)[[_AP, _F107, _TILT, _SCALE_END]]
        self._prior = prior
        self._span = span
        self._background = background
        self._ap = span.weather.ap_slots(span.start_utc + np.arange(-EARLIER_SLOTS, span.slots) * SLOT)
        self._f107_sigma_sfu = prior.f107_sigma * span.drivers.f107_mean_sfu

    def step(self, slot: int, boost: float) -> tuple[Array, Array]:
        prior = self._prior
        ap, slow, half = (
            np.exp(-hours / memory) if memory else 0.0
            for hours, memory in [
                (SLOT_HOURS, prior.ap_memory_hours),
                (SLOT_HOURS, prior.memory_hours),
                (SLOT_HOURS / 2, prior.memory_hours),
            ]
        )
        jump = self._span.flux_jump[slot] / prior.f107_sigma if prior.f107_sigma else 0.0
        scale = np.sqrt(1 - half**2) * boost * self._span.unrest[slot]
        transition = np.diag([ap, slow, slow, 0, half**2])
        root = np.diag([np.sqrt(1 - ap**2), np.sqrt(1 - slow**2 + jump**2), np.sqrt(1 - slow**2), scale, scale])
        transition[_SCALE_END, _SCALE_MIDDLE], root[_SCALE_MIDDLE, _SCALE_END] = half, half * scale
        return transition, root

    def atmosphere(self, rows: Array, slot: int) -> OnBackground:
        return OnBackground(self._corrected(rows, slot), self._background)

    def _corrected(self, rows: Array, slot: int) -> CorrectedMsis:
        prior, given = self._prior, self._ap[slot : slot + rows.shape[1]]
        ap = given + (prior.ap_sigma + prior.ap_sigma_fraction * given) * rows[..., _AP]
        before, now = rows[:, EARLIER_SLOTS - 1 : -1], rows[:, EARLIER_SLOTS:]
        return CorrectedMsis(
            weather=self._span.weather,
            start_utc=self._span.start_utc + slot * SLOT,
            ap=ap_history(sliding_window_view(np.clip(ap, 0, _MAX_AP), EARLIER_SLOTS + 1, axis=1)),
            f107_offset_sfu=prior.f107_offset_sfu + self._f107_sigma_sfu[slot : slot + now.shape[1]] * now[..., _F107],
            log_scale=prior.scale_sigma * np.concatenate([before[..., _SCALE_END:], now[..., _SCALE_MIDDLE:]], axis=-1),
            log_tilt=prior.tilt_sigma * now[..., _TILT],
        )

    def kept(self, rows: Array, slot: int) -> list[Array]:
        final = self._corrected(rows, slot)
        return [getattr(final, name) for name in CORRECTIONS]

    def estimates(self, kept: Sequence[Sequence[Array]], span: Span) -> tuple[DriverEstimate, ...]:
        corrections = ([values[:, -span.slots :] for values in each] for each in kept)
        ensembles = (CorrectedMsis(span.weather, span.start_utc, *each) for each in corrections)
        return tuple(DriverEstimate(ensemble, self._background) for ensemble in ensembles)
