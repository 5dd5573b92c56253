"""Densities that no atmosphere explains, and their likely cause: a wrong mass or area, or a lasting thrust."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...models.arrays import Array, Times
from ...models.earth.time import HOUR, iso, tai_to_utc, utc_to_tai
from ...models.orbit.catalogue import canonical_name, described, known_spacecraft
from ...models.orbit.spacecraft import Spacecraft
from ..densities import Observations, Status
from ..manoeuvres import overlapping
from .history import History
from .remarks import Remark, during

# The extremes of measured over NRLMSISE-00, in medians of so many revolutions, by the 81-day flux. They are those of
# Swarm A from 2014 to 2019 and of 25 storms, and are widened for the error that any Cd has.
_FLUX_SFU = 75, 100
_HIGHEST = {1: (1.5, 1.55), 15: (1.3, 1.4), 45: (0.95, 1.3)}
_LOWEST = 0.26, 0.42
_CD_FACTOR = 1.25
_THIN_KG_M3, _THIN_FACTOR = 2e-14, 1.6  # in thinner air helium matters, which the model knows less well
_UNKNOWN_WEATHER_FACTOR = 2.5  # under predicted indices, which may miss a storm or the flux
_SIGMAS = 4.0
_UNLIKE = 1.8  # between two coefficients of one satellite, or the levels of two at one height
_HEIGHT_BAND_M = 150e3
_SIDE, _LEAST_SIDE = 8, 3  # revolutions, on each side of a change
_CHANGE, _CHANGE_AT_BURN = 2.2, 1.5  # a storm's onset, or its cooling, can reach 2.1
_LASTING = 7 * HOUR
_POUND_KG = 0.4536
_KIND = "densities that suggest a wrong mass or area"
_THRUST_KIND = "a lasting change of drag, as from a steady thrust"
_CURE = "Check its row in satellites=FILE: mass in kg, area in m²."


@dataclass(frozen=True)
class Level:
    """The median of a satellite's density over NRLMSISE-00's."""

    satellite: str
    spacecraft: Spacecraft
    ratio: float
    sigma: float
    lowest: float
    highest: float
    height_m: float
    span_tai: Times

    @property
    def plausible(self) -> bool:
        return self.lowest - _SIGMAS * self.sigma < self.ratio < self.highest + _SIGMAS * self.sigma


def level_of(satellite: str, spacecraft: Spacecraft, history: History, height_m: float) -> Level | None:
    history = history[np.isfinite(history.expected_kg_m3)]
    if not len(history):
        return None
    flux_sfu = np.median(history.flux_sfu)
    slack = _CD_FACTOR * (_THIN_FACTOR if np.median(history.expected_kg_m3) < _THIN_KG_M3 else 1)
    slack *= 1 if np.isfinite(history.background_kg_m3).mean() > 0.5 else _UNKNOWN_WEATHER_FACTOR
    highest = _HIGHEST[max(count for count in _HIGHEST if count <= len(history))]
    return Level(
        satellite,
        spacecraft,
        ratio=float(np.median(history.density_kg_m3 / history.expected_kg_m3)),
        sigma=float(np.median(history.sigma_kg_m3 / history.expected_kg_m3) / np.sqrt(len(history))),
        lowest=float(np.interp(flux_sfu, _FLUX_SFU, _LOWEST) / slack),
        highest=float(np.interp(flux_sfu, _FLUX_SFU, highest) * slack),
        height_m=height_m,
        span_tai=np.array([history.start_tai[0], history.end_tai[-1]]),
    )


def wrong_levels(levels: Sequence[Level]) -> list[Remark]:
    """Each is held against the model, the catalogue, and the other satellites of its height."""
    remarks = []
    sound = [level for level in levels if level.plausible and level.ratio > 2 * _SIGMAS * level.sigma]
    ratios, heights_m = np.array([[each.ratio, each.height_m] for each in sound]).reshape(-1, 2).T
    first_tai, last_tai = np.array([each.span_tai for each in sound], "datetime64[ns]").reshape(-1, 2).T
    place = {level.satellite: index for index, level in enumerate(sound)}
    for level in levels:
        finding = _unlike_model(level) or _unlike_catalogue(level)
        if not finding and level.satellite in place:
            first, last = level.span_tai
            shared = np.minimum(last_tai, last) - np.maximum(first_tai, first)
            peers = (np.abs(heights_m - level.height_m) < _HEIGHT_BAND_M) & (2 * shared > last_tai - first_tai)
            peers &= 2 * shared > last - first
            peers[place[level.satellite]] = False
            finding = _unlike_peers(level, ratios[peers])
        if finding:
            remarks.append(Remark(level.satellite, _KIND, f"with {described(level.spacecraft)}, {finding} {_CURE}"))
    return remarks


def _unlike_model(level: Level) -> str | None:
    if level.plausible:
        return None
    factor = level.ratio / np.sqrt(level.lowest * level.highest)
    return f"its densities are {level.ratio:.3g} times NRLMSISE-00's, which the air does not explain. {_cause(factor)}"


def _unlike_catalogue(level: Level) -> str | None:
    listed = known_spacecraft(level.satellite, {})
    if not listed or level.spacecraft.panels:
        return None
    factor = listed.ballistic_m2_kg / level.spacecraft.ballistic_m2_kg
    if 1 / _UNLIKE < factor < _UNLIKE:
        return None
    name = canonical_name(level.satellite)
    return (
        f"its densities are {factor:.2g} times those for the catalogue's {name} ({described(listed)}). {_cause(factor)}"
    )


def _unlike_peers(level: Level, ratios: Array) -> str | None:
    if not len(ratios):
        return None
    factor = level.ratio / float(np.median(ratios))
    if abs(np.log(factor)) < max(np.log(_UNLIKE), 3 * level.spacecraft.ballistic_sigma) + level.sigma / level.ratio:
        return None
    others = (
        f"{len(ratios)} other satellites" if len(ratios) > 1 else "the other satellite, which may be the wrong one,"
    )
    return f"its densities are {factor:.2g} times what {others} near its height would suggest. {_cause(factor)}"


def _cause(factor: float) -> str:
    """Of densities that are too large by about that factor."""
    if factor > 300:
        return "Is the mass in grams?"
    if factor > 2 / _POUND_KG:
        return "The mass is probably too large, or the area too small."
    if factor > 1:
        return "Is the mass in pounds, or the area too small?"
    if factor < 1 / 300:
        return "Is the mass in tonnes, or the area in cm²? A steady thrust also hides drag."
    return "The mass is probably too small or the area too large, or a steady thrust hides drag."


def lasting_change(satellite: str, history: History, burns_tai: Times) -> list[Remark]:
    """The sharpest change of the drag's ratio to the model's that is sudden, and stays. `burns_tai` is [burn, 2]."""
    count = len(history)
    if count < 2 * _LEAST_SIDE + 1:
        return []
    model_kg_m3 = history.background_kg_m3 if np.isfinite(history.background_kg_m3).all() else history.nominal_kg_m3
    rows = np.arange(_LEAST_SIDE, count - _LEAST_SIDE)  # each may hold a change, and is on neither side
    ratio = history.density_kg_m3 / model_kg_m3
    before, after = _side_medians(ratio, rows)
    sigma = np.hypot(*_side_medians(history.sigma_kg_m3 / model_kg_m3, rows)) / np.sqrt(_LEAST_SIDE)
    burnt = overlapping(history.end_tai[rows - 1], history.start_tai[rows + 1], burns_tai)
    high = np.maximum(before, after)
    low = np.minimum(before, after)
    # Without indices a storm is not in the model, and over a long gap the air itself may change.
    limit = np.where(burnt, _CHANGE_AT_BURN, _CHANGE if model_kg_m3 is history.background_kg_m3 else np.inf)
    near = history.start_tai[rows + 1] - history.end_tai[rows - 1] < np.timedelta64(1, "D")
    changed = near & (high > 0) & (high / limit > low) & (high - low > _SIGMAS * sigma)
    if not changed.any():
        return []
    at = int(np.where(changed, np.abs(ratio[rows + 1] - ratio[rows - 1]), -np.inf).argmax())
    when = iso(tai_to_utc(history.end_tai[rows[[at]] - 1])[0])
    size = f"to {after[at] / before[at]:.2g} of what it was" if before[at] > 0 else "from nothing"
    message = (
        f"{'after a burn ' if burnt[at] else ''}near {when} its drag makes a lasting change, {size}. A steady thrust "
        "or a new attitude is likelier than the air, and the densities on one side are then wrong. List any thrust, "
        "from start to end, in manoeuvres=FILE."
    )
    return [Remark(satellite, _THRUST_KIND, message)]


def lasting_thrust(rows: Observations, listed_tai: Times) -> list[Remark]:
    """Many arcs in a row that are set aside as burns, though none of them is among those listed."""
    start_tai = utc_to_tai(rows.start_utc)
    end_tai = utc_to_tai(rows.end_utc)
    burnt = (rows.status == Status.MANOEUVRE) & ~overlapping(start_tai, end_tai, listed_tai)
    first, stop = np.flatnonzero(np.diff(burnt, prepend=False, append=False)).reshape(-1, 2).T
    spans_tai = np.column_stack([start_tai[first], end_tai[stop - 1]])
    long = spans_tai[spans_tai[:, 1] - spans_tai[:, 0] > _LASTING]
    if not len(long):
        return []
    message = (
        f"{during(long[:1])} arc after arc is set aside as a burn, which suggests a lasting thrust. Any part of it "
        "that goes unseen passes for less drag. List it, from start to end, in manoeuvres=FILE."
    )
    return [Remark(rows.satellite[0], _THRUST_KIND, message)]


def _side_medians(values: Array, rows: np.ndarray) -> tuple[Array, Array]:
    """Before and after each of the `rows`. Near an end, a side is shorter."""
    windows = np.sort(sliding_window_view(np.pad(values, _SIDE, constant_values=np.nan), _SIDE))
    known = np.isfinite(windows).sum(axis=1)
    medians = np.take_along_axis(windows, np.column_stack([(known - 1) // 2, known // 2]), axis=1).mean(axis=1)
    return medians[rows], medians[rows + _SIDE + 1]
