"""From a raw catalogue to what its objects' decay says of density, day by day."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from ...models.arrays import Array, Indices, Mask, Strings, Times
from ...models.atmosphere import Atmosphere
from ...models.earth.geodetic import GeodeticPoints
from ...models.earth.time import DAY, MJD_ZERO
from ...models.errors import InputError, warn
from ...models.orbit.spacecraft import Spacecraft
from ...models.parallel import in_order
from ...models.weather.table import SLOT
from ..densities import Observations, Status
from .calibration import stated_coefficients
from .coasts import CODE, STATUSES, USUAL_BALLISTIC_M2_KG
from .days import DAYS_AFTER, DAYS_BEFORE, Day, judge_day
from .energies import Energies, Totals
from .fleet import Fleet, quantiles
from .revolutions import Revolutions, grid, round_orbits
from .screening import DEEP_SPACE_S, PERIGEE_KM, REISSUE_S, STRAY_KM

MAX_OBJECT_DAYS = 1_500_000
CREDIBLE_RATIO = 3.0  # a stated coefficient that is further than this from the decay cannot be right

_A_DAY = int(DAY // SLOT)
_SLOTS_A_TASK = 4 * _A_DAY
_NAMED = 5


@dataclass(frozen=True)
class Decays:
    """[object, slot], from the midnight `start_utc`, as in `Day`. `height_km` is where the object meets its drag.

    The rest has a value for each object. `stated_m2_kg` and `stated_sigma` are NaN if its Cd·A/m is unknown.
    """

    start_utc: np.datetime64
    log_ballistic: Array
    sigma: Array
    thrusts: Mask
    height_km: Array
    inclination_deg: Array
    names: Strings
    stated_m2_kg: Array
    stated_sigma: Array

    def __getitem__(self, objects: Indices | Mask) -> "Decays":
        columns = {name: values[objects] for name, values in vars(self).items() if name != "start_utc"}
        return replace(self, **columns)

    @property
    def prior_m2_kg(self) -> Array:
        return np.nan_to_num(self.stated_m2_kg, nan=USUAL_BALLISTIC_M2_KG)


@dataclass(frozen=True)
class Survey:
    """`rows` has one for each set, `owner` its object, and `surprise` is as in `Day`. `orbits` are the usable sets."""

    decays: Decays
    rows: Observations
    owner: Indices
    surprise: Array
    orbits: Fleet

    def means(self, evaluate: Callable[[GeodeticPoints], Array], utc: Times, executor: Executor | None = None) -> Array:
        """[quantity, row]: means over the spans that lie within the slots whose middles are `utc`, and else NaN."""
        start_utc = utc[0] - SLOT // 2
        rows = self.rows
        inside = (rows.start_utc >= start_utc) & (rows.end_utc <= utc[-1] + SLOT // 2)
        inside &= np.isfinite(rows.middle_state[:, 0]) & ~np.isin(rows.status, [Status.NOT_LEO, Status.REENTERED])
        first_mjd = _mjd(rows.start_utc)
        last_mjd = np.where(inside, _mjd(rows.end_utc), np.nan)
        by_slot = _round_orbits(self.orbits, utc, evaluate, executor).means
        start_mjd = float(_mjd(start_utc))
        return np.array([_span_means(each, start_mjd, self.owner, first_mjd, last_mjd) for each in by_slot])

    def fitted(self, field_kg_m3: Array) -> tuple[Array, Array, Array]:
        """The rows' densities, sigmas and coefficients, once each unknown coefficient fits those means of a field."""
        rows = self.rows
        objects = len(self.decays.names)
        days = (rows.end_utc - rows.start_utc) / DAY
        sound = (rows.status == Status.OK) & np.isfinite(field_kg_m3)
        seen = np.bincount(self.owner[sound], (days * rows.density_kg_m3)[sound], objects)
        expected = np.bincount(self.owner[sound], (days * field_kg_m3)[sound], objects)
        factor = np.divide(seen, expected, out=np.full(objects, np.nan), where=seen > 0)
        factor = np.where(np.isnan(self.decays.stated_m2_kg), factor, 1)[self.owner]
        return rows.density_kg_m3 / factor, rows.sigma_kg_m3 / factor, rows.ballistic_m2_kg * factor


def survey(
    fleet: Fleet,
    satellites: Mapping[str, Spacecraft],
    background: Atmosphere,
    limits_utc: tuple[np.datetime64, np.datetime64, np.datetime64],
    trusted: Mask,
    executor: Executor | None = None,
) -> Survey:
    """The limits are how far back the `background` reaches, and the start and the end of the time to survey.

    No set after the end has any effect, and nor has an object that is not `trusted`, but on itself.
    """
    since_utc, start_utc, end_utc = limits_utc
    days = np.arange((start_utc - MJD_ZERO) // DAY, (end_utc - MJD_ZERO) // DAY + 1)
    _check_size(len(fleet.names), len(days))
    since_utc = max(since_utc, MJD_ZERO + (days[0] - DAYS_BEFORE) * DAY)
    within = (fleet.sets.epoch_utc >= since_utc) & (fleet.sets.epoch_utc <= end_utc)
    code = np.full(len(fleet), CODE[Status.OUTSIDE])
    code[within] = _first_look(fleet[within])
    usable = np.flatnonzero(code == CODE[Status.OK])
    orbits = fleet[usable]

    slots = np.arange((since_utc - MJD_ZERO) // SLOT, (end_utc - MJD_ZERO - np.timedelta64(1, "ns")) // SLOT + 1)
    revolutions = _round_orbits(orbits, MJD_ZERO + slots * SLOT + SLOT // 2, background.density_kg_m3, executor)
    sigma_j_kg, surprise = np.full((2, len(fleet)), np.nan)
    judged: list[tuple[Array, Array, Mask]] = []
    tasks = _tasks(orbits, revolutions.power, slots[0], days, trusted)
    for mjd, day in zip(days.tolist(), in_order(judge_day, tasks, executor), strict=True):
        rows = usable[_window(orbits, mjd, mjd + 1)]
        own = (fleet.mjd[rows] // 1 == mjd) | ((mjd == days[0]) & (fleet.mjd[rows] < mjd))
        code[rows[own]] = day.code[own]
        sigma_j_kg[rows[own]] = day.sigma_j_kg[own]
        surprise[rows[own]] = day.surprise[own]
        judged.append(_by_slot(day))

    columns = np.clip(np.arange(_A_DAY * days[0], _A_DAY * (days[-1] + 1)) - slots[0], 0, len(slots) - 1)
    log_ballistic, sigma, thrusts = (np.hstack(parts) for parts in zip(*judged, strict=True))
    stated_m2_kg, stated_sigma = stated_coefficients(fleet.names, satellites)
    decays = Decays(
        start_utc=MJD_ZERO + days[0] * DAY,
        log_ballistic=log_ballistic,
        sigma=sigma,
        thrusts=thrusts,
        height_km=revolutions.height_km[:, columns],
        inclination_deg=revolutions.inclination_deg[:, columns],
        names=fleet.names,
        stated_m2_kg=stated_m2_kg,
        stated_sigma=stated_sigma,
    )
    _warn_of_incredible(decays)
    rows = _rows(fleet, code, decays)
    _add_densities(rows, fleet, sigma_j_kg, revolutions, slots[0] / _A_DAY)
    return Survey(decays, rows, fleet.owner, surprise, orbits)


def _check_size(objects: int, days: int) -> None:
    if objects * days > MAX_OBJECT_DAYS:
        raise InputError(
            f"the element sets of {objects:,} objects over {days:,} days are more than the limit of "
            f"{MAX_OBJECT_DAYS:,} objects times days at once. Narrow the run with start= and end=, and go on from "
            "there with a later end= and output_days=."
        )


def _first_look(fleet: Fleet) -> Indices:
    """The statuses that need no atmosphere."""
    sets = fleet.sets
    rows = np.arange(len(fleet))
    lowest_km, highest_km = PERIGEE_KM
    distant = (sets.perigee_km > highest_km) | (sets.period_s >= DEEP_SPACE_S)
    low = (sets.perigee_km < lowest_km) & ~distant
    down = low & low[fleet.later(np.inf)]
    _warn_of_reentries(fleet.names[np.unique(fleet.owner[down])])
    neighbours = fleet.previous[fleet.previous], fleet.previous, rows, fleet.following, fleet.following[fleet.following]
    heights_km = np.array([sets.perigee_km, sets.semi_major_axis_m / 1000])
    stray = (np.abs(heights_km - np.median(heights_km[:, neighbours], axis=1)) > STRAY_KM).any(axis=0)
    reissued = (fleet.following > rows) & (86_400 * (fleet.mjd[fleet.following] - fleet.mjd) < REISSUE_S)
    verdicts = Status.REENTERED, Status.NOT_LEO, Status.OUTLIER, Status.SHORT
    return np.select([down, distant, stray | low, reissued], [CODE[status] for status in verdicts], CODE[Status.OK])


def _window(fleet: Fleet, first_mjd: float, stop_mjd: float) -> Mask:
    return (fleet.mjd >= first_mjd - DAYS_BEFORE) & (fleet.mjd < stop_mjd + DAYS_AFTER)


def _tasks(fleet: Fleet, power: Array, first_slot: int, days: Indices, trusted: Mask) -> Iterator[tuple]:
    for mjd in days.tolist():
        first = max(_A_DAY * (mjd - DAYS_BEFORE) - first_slot, 0)
        stop = _A_DAY * (mjd + 1 + DAYS_AFTER) - first_slot
        yield fleet[_window(fleet, mjd, mjd + 1)], power[:, first:stop], (first_slot + first) / _A_DAY, mjd, trusted


def _by_slot(day: Day) -> tuple[Array, Array, Mask]:
    return day.log_ballistic, day.sigma, np.repeat(day.thrusts[:, None], _A_DAY, axis=1)


def _round_orbits(
    fleet: Fleet, utc: Times, evaluate: Callable[[GeodeticPoints], Array], executor: Executor | None
) -> Revolutions:
    blocks = np.split(utc, range(_SLOTS_A_TASK, len(utc), _SLOTS_A_TASK))
    reach_days = DAYS_BEFORE + DAYS_AFTER + _SLOTS_A_TASK / _A_DAY
    tasks = (
        (fleet[np.abs(fleet.mjd - _mjd(block[len(block) // 2])) < reach_days], block, evaluate) for block in blocks
    )
    parts = [vars(part).values() for part in in_order(_evaluated, tasks, executor)]
    return Revolutions(*(np.concatenate(columns, axis=-1) for columns in zip(*parts, strict=True)))


def _evaluated(fleet: Fleet, utc: Times, evaluate: Callable[[GeodeticPoints], Array]) -> Revolutions:
    return round_orbits(fleet, utc, np.atleast_2d(evaluate(grid(utc))))


def _rows(fleet: Fleet, code: Indices, decays: Decays) -> Observations:
    """Without their densities. Each spans from the last sound set before it."""
    every = np.arange(len(fleet))
    spoilt = np.isin(code, [CODE[Status.OUTLIER], CODE[Status.OUTSIDE]])
    spoilt |= (fleet.following > every) & (86_400 * (fleet.mjd[fleet.following] - fleet.mjd) < REISSUE_S)
    before = np.r_[0, np.maximum.accumulate(every * ~spoilt)[:-1]]
    spans = (fleet.owner[before] == fleet.owner) & ~spoilt[before] & (code != CODE[Status.OUTSIDE])
    end_utc = fleet.sets.epoch_utc
    rows = replace(
        Observations.blank("", end_utc[np.where(spans, before, every)], end_utc, Status.OK, "elements"),
        satellite=fleet.names[fleet.owner],
        status=STATUSES[np.where(spans | (code != CODE[Status.OK]), code, CODE[Status.SHORT])],
        ballistic_m2_kg=decays.prior_m2_kg[fleet.owner],
        ballistic_sigma=np.nan_to_num(decays.stated_sigma, nan=1)[fleet.owner],
    )
    shown = np.flatnonzero((code != CODE[Status.OUTSIDE]) & (end_utc >= decays.start_utc))
    if len(shown):
        rows.middle_state[shown] = fleet.sets.itrf_states(shown, rows.middle_utc[shown])
    return rows


def _add_densities(
    rows: Observations, fleet: Fleet, sigma_j_kg: Array, revolutions: Revolutions, start_mjd: float
) -> None:
    """By the change of mean motion over each span. The filter takes the smoother `Decays`."""
    sound = np.flatnonzero(np.isfinite(sigma_j_kg))
    energies = Energies(fleet[sound], Totals(86_400 * revolutions.power, start_mjd))
    kept = energies.fleet
    before = kept.previous
    last_mjd = np.where(energies.span_days > 0, kept.mjd, np.nan)
    background_kg_m3 = _span_means(revolutions.means[0], start_mjd, kept.owner, kept.mjd[before], last_mjd)
    predicted_j_kg = rows.ballistic_m2_kg[sound] * (energies.predicted - energies.predicted[before])
    unit = background_kg_m3 / np.where(predicted_j_kg > 0, predicted_j_kg, np.nan)
    rows.density_kg_m3[sound] = unit * (energies.lost_j_kg - energies.lost_j_kg[before])
    rows.sigma_kg_m3[sound] = unit * np.hypot(sigma_j_kg[sound], sigma_j_kg[sound][before])


def _span_means(values: Array, start_mjd: float, owner: Indices, first_mjd: Array, last_mjd: Array) -> Array:
    """Of `values` [object, slot]. NaN for a span that has no length, or no value."""
    spans = np.flatnonzero(last_mjd > first_mjd)
    totals = Totals(values, start_mjd)
    total = totals.once(owner[spans], last_mjd[spans]) - totals.once(owner[spans], first_mjd[spans])
    means = np.full(len(owner), np.nan)
    means[spans] = np.where(total > 0, total, np.nan) / (last_mjd - first_mjd)[spans]
    return means


def _mjd(utc: Times | np.datetime64) -> Array:
    return np.asarray((utc - MJD_ZERO) / DAY)


def _warn_of_reentries(names: Strings) -> None:
    if len(names):
        more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
        subject = f"object {names[0]} is" if len(names) == 1 else f"objects {', '.join(names[:_NAMED])}{more} are"
        warn(f"{subject} re-entering. Element sets with a perigee below {PERIGEE_KM[0]:g} km are not used.")


def _warn_of_incredible(decays: Decays) -> None:
    stated = decays[np.isfinite(decays.stated_m2_kg)]
    owner, slot = np.nonzero(np.isfinite(stated.log_ballistic))
    found_m2_kg = np.exp(quantiles(stated.log_ballistic[owner, slot], owner, len(stated.names)))
    wrong = np.flatnonzero(np.abs(np.log(found_m2_kg / stated.stated_m2_kg)) > np.log(CREDIBLE_RATIO))
    for index in wrong[:_NAMED]:
        warn(
            f"object {stated.names[index]}: its decay implies a Cd·A/m of about {found_m2_kg[index]:.2g} m²/kg, far "
            f"from the {stated.stated_m2_kg[index]:.2g} given, so that is estimated afresh. Check its mass and area."
        )
    if len(wrong) > _NAMED:
        warn(f"the decay of {len(wrong) - _NAMED:,} more objects is far from their given Cd·A/m.")
