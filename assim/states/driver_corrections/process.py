"""The corrections to the drivers, as the filter steps them from slot to slot."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import block_diag

from ....models.arrays import Array
from ....models.atmosphere import Atmosphere
from ....models.atmosphere.corrected import CORRECTIONS, CorrectedMsis
from ....models.weather import ap_history
from ....models.weather.table import EARLIER_SLOTS, SLOT, SLOT_HOURS
from ...error_model import SCALE_SIGMA, ErrorModel, Term
from ...timeline import Span
from .posterior import DriverEstimate, OnBackground

MAX_AP = 400.0

_AP, _F107, _TILT, _SCALE_MIDDLE, _SCALE_END, _FIRST_TERM = range(6)


@dataclass(frozen=True)
class Sigmas:
    """The settings of `MsisCorrections` that go by these names, with none left open."""

    ap_sigma: float
    ap_sigma_fraction: float
    ap_memory_hours: float
    f107_offset_sfu: float
    f107_sigma: float
    scale_sigma: float
    tilt_sigma: float
    memory_hours: float


class DriverProcess:
    """Each correction is kept in units of its own sigma."""

    def __init__(self, prior: Sigmas, span: Span, background: Atmosphere) -> None:
        self.depth = np.array([EARLIER_SLOTS, 0, 0, 0, 1])
        self.prior_root = np.eye(5)[[_AP, _F107, _TILT, _SCALE_END]]
        self.level_root: Array | None = None
        self._prior = prior
        self._span = span
        self._background = background
        self._ap = span.weather.ap_slots(span.start_utc + np.arange(-EARLIER_SLOTS, span.slots) * SLOT)
        self._f107_sigma_sfu = prior.f107_sigma * span.drivers.f107_mean_sfu

    def step(self, slot: int, boost: float) -> tuple[Array, Array]:
        prior = self._prior
        ap = _kept(SLOT_HOURS, prior.ap_memory_hours)
        slow = _kept(SLOT_HOURS, prior.memory_hours)
        half = _kept(SLOT_HOURS / 2, prior.memory_hours)
        jump = self._span.flux_jump[slot] / prior.f107_sigma if prior.f107_sigma else 0.0
        scale = np.sqrt(1 - half**2) * boost * self._span.unrest[slot]
        transition = np.diag([ap, slow, slow, 0, half**2])
        root = np.diag([np.sqrt(1 - ap**2), np.sqrt(1 - slow**2 + jump**2), np.sqrt(1 - slow**2), scale, scale])
        transition[_SCALE_END, _SCALE_MIDDLE] = half
        root[_SCALE_MIDDLE, _SCALE_END] = half * scale
        return transition, root

    def atmosphere(self, rows: Array, slot: int) -> OnBackground:
        return OnBackground(self._corrected(rows, slot), self._background)

    def _corrected(self, rows: Array, slot: int) -> CorrectedMsis:
        prior = self._prior
        given = self._ap[slot : slot + rows.shape[1]]
        ap = given + (prior.ap_sigma + prior.ap_sigma_fraction * given) * rows[..., _AP]
        before = rows[:, EARLIER_SLOTS - 1 : -1]
        now = rows[:, EARLIER_SLOTS:]
        knots = np.stack([before[..., _SCALE_END], now[..., _SCALE_MIDDLE], now[..., _SCALE_END]], axis=-1)
        return CorrectedMsis(
            weather=self._span.weather,
            start_utc=self._span.start_utc + slot * SLOT,
            ap=ap_history(sliding_window_view(np.clip(ap, 0, MAX_AP), EARLIER_SLOTS + 1, axis=1)),
            f107_offset_sfu=prior.f107_offset_sfu + self._f107_sigma_sfu[slot : slot + now.shape[1]] * now[..., _F107],
            log_scale=prior.scale_sigma * knots,
            log_tilt=prior.tilt_sigma * now[..., _TILT],
        )

    def kept(self, rows: Array, slot: int) -> list[Array]:
        final = self._corrected(rows, slot)
        return [getattr(final, name) for name in CORRECTIONS]

    def estimates(self, kept: Sequence[Sequence[Array]], span: Span) -> tuple[DriverEstimate, ...]:
        corrections = ([values[:, -span.slots :] for values in each] for each in kept)
        ensembles = (CorrectedMsis(span.weather, span.start_utc, *each) for each in corrections)
        return tuple(DriverEstimate(ensemble, self._background) for ensemble in ensembles)


class MeasuredProcess(DriverProcess):
    """The factor is the sum of `factor_terms`, which follow the other columns, and the tilt is `tilt_term`.

    The background does not step with the daily flux, so that step brings no noise.
    """

    def __init__(self, prior: Sigmas, span: Span, background: Atmosphere, errors: ErrorModel) -> None:
        super().__init__(prior, span, background)
        terms = factor_terms(errors)
        tilt = tilt_term(errors)
        self._terms = terms
        self._tilt = tilt
        self._unrest = np.column_stack([term.unrest(span.drivers) for term in (tilt, *terms)])
        self._share = np.array([term.sigma for term in terms]) / prior.scale_sigma
        self.depth = np.r_[self.depth, np.full(len(terms), -1)]
        self.prior_root = np.asarray(block_diag(np.eye(_SCALE_MIDDLE), self._rows(0.0, 1.0)))
        self.level_root = np.r_[np.zeros(_SCALE_MIDDLE), self._rows(1.0, 1.0)[0]] * errors.level_sigma / terms[0].sigma

    def step(self, slot: int, boost: float) -> tuple[Array, Array]:
        prior = self._prior
        memories = prior.ap_memory_hours, prior.memory_hours, self._tilt.memory_hours
        kept = np.array([_kept(SLOT_HOURS, memory) for memory in memories])
        half = np.array([term.kept(SLOT_HOURS / 2) for term in self._terms])
        transition = np.zeros((len(self.depth), len(self.depth)))
        transition[:_SCALE_MIDDLE, :_SCALE_MIDDLE] = np.diag(kept)
        transition[_FIRST_TERM:, _SCALE_MIDDLE:] = self._rows(half, half**2)

        unrest = boost * self._unrest[slot]
        fresh = unrest[1:] * np.sqrt(1 - half**2)
        halves = np.vstack([self._rows(fresh, half * fresh)[fresh > 0], self._rows(0.0, fresh)[fresh > 0]])
        return transition, np.asarray(block_diag(np.diag(np.sqrt(1 - kept**2) * [1, 1, unrest[0]]), halves))

    def _rows(self, middle: Array | float, end: Array | float) -> Array:
        """[term, column from the factor's on]: for a term that has those values at the slot's middle and end."""
        return np.column_stack([middle * self._share, end * self._share, end * np.eye(len(self._share))])


def factor_terms(errors: ErrorModel) -> list[Term]:
    """The first is constant. The flux takes the season's error."""
    return [Term(SCALE_SIGMA, np.inf), errors.week, errors.day]


def tilt_term(errors: ErrorModel) -> Term:
    """With the variance of both tilts, and the noise of both."""
    tilts = errors.season_tilt, errors.week_tilt
    variance = sum(tilt.sigma**2 for tilt in tilts)
    rate = sum(tilt.sigma**2 / tilt.memory_hours for tilt in tilts)
    return replace(errors.week_tilt, sigma=variance**0.5, memory_hours=variance / rate) if rate else errors.week_tilt


def _kept(hours: float, memory_hours: float) -> float:
    return float(np.exp(-hours / memory_hours)) if memory_hours else 0.0
