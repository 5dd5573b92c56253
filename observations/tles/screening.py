"""Which of an object's element sets show drag alone, and the densities that they imply."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import median_filter

from ...models.arrays import Array, Indices, Mask, Strings
from ...models.atmosphere import Atmosphere
from ...models.earth.time import iso, seconds
from ...models.errors import warn
from ...models.orbit.spacecraft import Spacecraft
from ...models.robust import robust_sigma
from ..densities import Observations, Status
from .agreement import SIGMAS, Agreement, agreement
from .decay import Decay, decay
from .faults import manoeuvres, runs, sound_sets
from .sets import ElementSets

REISSUE_S = 900.0
PERIGEE_KM = 150.0, 1000.0
DEEP_SPACE_S = 225 * 60.0
STRAY_KM = 10.0
_GAP_DAYS = 4.0
_LEAST_COAST_DAYS = 0.75
_USUAL_BALLISTIC_M2_KG = 0.02


@dataclass(frozen=True)
class ScreenedSets:
    """`arcs` has one row a set, which spans from the last sound set before it to its own epoch.

    An `ok` set is sound and its span holds no manoeuvre. `scatter` is the robust relative scatter of the daily decay
    about the background's. Without an `ok` row it is NaN, and so is a `fitted` Cd·A/m.
    """

    sets: ElementSets
    arcs: Observations
    ballistic_m2_kg: float
    fitted: bool
    scatter: float


def screen(sets: ElementSets, spacecraft: Spacecraft | None, background: Atmosphere) -> ScreenedSets:
    """Without `spacecraft`, Cd·A/m is fitted so that the decay over the `ok` spans is that of `background`."""
    count = len(sets)
    known = None if spacecraft is None else spacecraft.ballistic_m2_kg
    status, sound = _first_look(sets)
    rows = np.flatnonzero(status == Status.OK)
    status[rows[:1]] = Status.SHORT
    drag, drag_sigma = np.full((2, count), np.nan)
    fit = scatter = np.nan
    if len(rows) > 1:
        normal = agreement(decay(sets[rows], background), known)
        kept = sound_sets(normal)
        status[np.delete(rows, kept)] = Status.OUTLIER
        sound[np.delete(rows, kept)] = False
        normal = agreement(normal.decay[kept], known)
        rows = rows[kept]
        status[rows[1:]] = _span_statuses(normal, interrupted=np.diff(np.cumsum(sound)[rows]) > 1)
        drag[rows[1:]], drag_sigma[rows[1:]] = _drag_per_m(normal)
        fit, scatter = _fit(normal.decay, runs(status[rows[1:]] == Status.OK))

    every = np.arange(count)
    ballistic = fit if known is None else known
    previous = np.r_[-1, np.maximum.accumulate(np.where(sound, every, -1))][:-1]
    start_utc = sets.epoch_utc[np.where(previous < 0, every, previous)]
    arcs = replace(
        Observations.blank(sets.satellite, start_utc, sets.epoch_utc, Status.OK, "elements"),
        density_kg_m3=drag / ballistic,
        sigma_kg_m3=drag_sigma / ballistic,
        status=np.array([str(word) for word in status], dtype=object),
        ballistic_m2_kg=np.full(count, ballistic),
        ballistic_sigma=np.full(count, 1.0 if spacecraft is None else spacecraft.ballistic_sigma),
        middle_state=sets.itrf_states(every, start_utc + (sets.epoch_utc - start_utc) // 2),
    )
    return ScreenedSets(sets, arcs, ballistic, spacecraft is None, scatter)


def _first_look(sets: ElementSets) -> tuple[Strings, Mask]:
    """The statuses that need no atmosphere, and which sets are sound so far."""
    perigee_km = sets.perigee_km
    (lowest, highest) = PERIGEE_KM
    reissued = np.r_[seconds(np.diff(sets.epoch_utc)) < REISSUE_S, False]
    heights_km = np.array([perigee_km, sets.semi_major_axis_m / 1000])
    stray = (np.abs(heights_km - median_filter(heights_km, (1, 7), mode="nearest")) > STRAY_KM).any(axis=0)
    distant = (perigee_km > highest) | (sets.period_s >= DEEP_SPACE_S)
    fails = np.isnan(sets.teme_states(np.arange(len(sets)), sets.epoch_utc)[:, 0])
    low = ((perigee_km < lowest) | fails) & ~distant
    down = np.logical_and.accumulate((low | stray)[::-1])[::-1]
    if down.any():
        warn(
            f"object {sets.satellite} is re-entering: from {iso(sets.epoch_utc[down][0])} its perigee is below "
            f"{lowest:g} km. Its element sets from then on are not used."
        )
    status = np.select(
        [down, stray | low, distant, reissued],
        [Status.REENTERED, Status.OUTLIER, Status.NOT_LEO, Status.SHORT],
        Status.OK,
    ).astype(object)
    return status, (status != Status.OUTLIER) & ~reissued


def _span_statuses(normal: Agreement, interrupted: Mask) -> Strings:
    days = normal.decay.days
    lost = normal.decay.lost_j_kg
    predicted = normal.decay.predicted
    gaps = (np.diff(days) > _GAP_DAYS) | interrupted
    status = np.select([gaps, manoeuvres(normal, gaps)], [Status.GAP, Status.MANOEUVRE], Status.OK).astype(object)
    for coast in runs(status == Status.OK):
        first = coast[0]
        last = coast[-1] + 1
        noise = SIGMAS * np.hypot(normal.noise_j_kg[first], normal.noise_j_kg[last])
        if days[last] - days[first] < _LEAST_COAST_DAYS:
            status[coast] = Status.SHORT
        elif lost[last] - lost[first] < noise:
            if _USUAL_BALLISTIC_M2_KG * (predicted[last] - predicted[first]) > 2 * noise:
                status[coast] = Status.MANOEUVRE
            else:
                status[coast] = Status.SHORT
    return status


def _drag_per_m(normal: Agreement) -> tuple[Array, Array]:
    """Each span's density times Cd·A/m, and its sigma."""
    totals = normal.decay
    per_j_kg = np.diff(totals.weighted_density) / np.diff(totals.weight) / np.diff(totals.predicted)
    return per_j_kg * np.diff(totals.lost_j_kg), per_j_kg * np.hypot(normal.sigma_j_kg[1:], normal.sigma_j_kg[:-1])


def _fit(totals: Decay, coasts: list[Indices]) -> tuple[float, float]:
    """The Cd·A/m that fits the coasts, and the scatter of the same fit over each day of them."""
    if not coasts:
        return np.nan, np.nan
    spans = np.concatenate(coasts)
    fit = np.diff(totals.lost_j_kg)[spans].sum() / np.diff(totals.predicted)[spans].sum()
    ends = np.concatenate([np.full(len(coast), coast[-1] + 1) for coast in coasts])
    daily = totals.ballistic_m2_kg(spans, np.minimum(np.searchsorted(totals.days, totals.days[spans] + 1), ends))
    return float(fit), float(robust_sigma(daily) / fit)
