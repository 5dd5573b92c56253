"""What a fleet's element sets say of one day. It depends on no set but those of the days round it."""

from dataclasses import dataclass

import numpy as np

from ...models.arrays import Array, Indices, Mask
from ..densities import Status
from .coasts import CODE, Normal, bad_sets, span_codes
from .energies import SLOT_DAYS, Energies, Totals
from .fleet import Fleet, quantiles
from .local_fits import LocalFits

DAYS_BEFORE = 12
DAYS_AFTER = 2

_USUAL_SCATTER = 0.04
_USUAL_WEIGHT = 2.0  # days of evidence that this guess is worth
_MOST_SCATTER = 0.2
_WITNESSES = 3
_CONSTELLATION = 20  # objects
_SAME_SHELL_DEG = 0.04  # of inclination
# Sunlight gives or takes so many J/kg a day for each m²/kg: on a circle, and for each unit of eccentricity.
_SUNLIGHT = 10.0, 600.0
_MOST_SUNLIGHT = 0.3  # of the drag


@dataclass(frozen=True)
class Day:
    """`log_ballistic` [object, slot] is that with which the background gives the decay round the slot, or NaN.

    `sigma` is its error, but for what other objects share. `thrusts` marks the objects that have done so lately.
    The rest has a value for each set that was given: the code of its status, the error of its energy, and by how
    many sigmas the loss in its span differs from the usual one.
    """

    log_ballistic: Array
    sigma: Array
    thrusts: Mask
    code: Indices
    sigma_j_kg: Array
    surprise: Array


def judge_day(fleet: Fleet, power: Array, first_mjd: float, mjd: int, trusted: Mask) -> Day:
    """`power` [object, slot] starts at `first_mjd`. Only `trusted` objects are a measure of the others."""
    energies = Energies(fleet, Totals(86_400 * power, first_mjd))
    sound = ~bad_sets(Normal(energies))
    normal = Normal(energies[sound])
    kept = normal.energies.fleet
    objects = len(fleet.names)
    codes = span_codes(normal)
    free = codes == CODE[Status.OK]
    thrusts = _thrusting(kept, codes == CODE[Status.MANOEUVRE], trusted)

    fits = LocalFits(normal, free)
    daily = np.stack([fits.at(mjd + day + 0.5) for day in range(-DAYS_BEFORE, DAYS_AFTER + 1)], axis=-1)
    scatter = _scatter(daily[0], daily[1], trusted & ~thrusts)
    sunlight = quantiles(_sunlight_share(normal), kept.owner, objects)
    faint = np.isnan(daily[0]).all(axis=1) | ~(sunlight < _MOST_SUNLIGHT)
    unsteady = scatter > _MOST_SCATTER
    codes[free & unsteady[kept.owner]] = CODE[Status.DEPARTURE]
    codes[free & faint[kept.owner]] = CODE[Status.SHORT]

    logs, noise = np.stack([fits.at(middle) for middle in mjd + np.arange(SLOT_DAYS / 2, 1, SLOT_DAYS)], axis=-1)
    logs[faint | unsteady] = np.nan
    sigma = np.sqrt(noise**2 + (scatter**2 + sunlight**2)[:, None])

    code = np.full(len(fleet), CODE[Status.OUTLIER])
    sigma_j_kg, surprise = np.full((2, len(fleet)), np.nan)
    code[sound] = codes
    sigma_j_kg[sound] = normal.sigma_j_kg
    surprise[sound] = normal.surprise(kept.previous, np.arange(len(kept)))
    return Day(logs, sigma, thrusts, code, sigma_j_kg, surprise)


def _thrusting(fleet: Fleet, manoeuvre: Mask, trusted: Mask) -> Mask:
    """The objects that manoeuvre, and those of a constellation that mostly does: steady thrust looks like drag."""
    objects = len(fleet.names)
    thrusts = np.bincount(fleet.owner, manoeuvre, objects) > 0
    inclination_deg = quantiles(fleet.sets.inclination_deg, fleet.owner, objects)
    shell = np.rint(np.nan_to_num(inclination_deg) / _SAME_SHELL_DEG).astype(int)
    members = np.bincount(shell, trusted & np.isfinite(inclination_deg))
    driven = np.bincount(shell, trusted & thrusts)
    return thrusts | ((driven >= _CONSTELLATION) & (driven > members / 2))[shell]


def _sunlight_share(normal: Normal) -> Array:
    circular, eccentric = _SUNLIGHT
    sunlight = circular + eccentric * normal.energies.fleet.sets.eccentricity
    return sunlight * normal.ballistic_m2_kg / normal.daily_j_kg


def _scatter(logs: Array, noise: Array, witness: Mask) -> Array:
    """How far each object's `logs` [object, day] wander, beyond their noise and the ups and downs of the witnesses."""
    owner, day = np.nonzero(np.isfinite(logs))
    objects, days = logs.shape
    values = logs[owner, day]
    heard = witness[owner]
    own = np.zeros(objects)
    common = np.zeros(days)
    for _ in range(2):
        own = quantiles(values - common[day], owner, objects)
        common = np.nan_to_num(quantiles((values - own[owner])[heard], day[heard], days))
    # Too few witnesses cannot tell an object's own changes from the atmosphere's.
    judged = np.bincount(day[heard], minlength=days)[day] >= _WITNESSES
    excess = (values - common[day] - own[owner]) ** 2 - noise[owner, day] ** 2
    total = np.maximum(np.bincount(owner, excess * judged, objects), 0) + _USUAL_WEIGHT * _USUAL_SCATTER**2
    return np.sqrt(total / (np.bincount(owner, judged, objects) + _USUAL_WEIGHT))
