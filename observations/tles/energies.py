"""What element sets say of the energy that drag takes, beside what an atmosphere predicts.

A set gives it twice. Its mean motion gives the energy itself (Picone et al. 2005), but a set is a fit with constant
drag to days of orbit, so that this runs early or late whenever drag changes. Its place along the track gives the
energy's integral over time, and hardly errs in that way. docs/catalogue.md has the measurements.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from sgp4.earth_gravity import wgs72

from ...models.arrays import Array, Indices, Mask
from ...models.weather.table import SLOT_HOURS
from .fleet import Fleet
from .sets import GM_M3_S2

SLOT_DAYS = SLOT_HOURS / 24

# Until about 2013 a set was fitted to the tracking before its epoch. Since then it is fitted to a prediction.
_FITTED_AHEAD_FROM_MJD = 56_293
_MOTION_LAG_HOURS = 21.0, -6.0
_PLACE_LAG_HOURS = 8.0, 0.0


class Totals:
    """Integrals over time, in days, of `rates` [object, slot] from `start_mjd`. Beyond the slots, the rates hold."""

    def __init__(self, rates: Array, start_mjd: float) -> None:
        self._rates = rates
        self._start_mjd = start_mjd
        steps = rates * SLOT_DAYS
        self._once = np.cumsum(steps, axis=1) - steps

    def once(self, owner: Indices, mjd: Array) -> Array:
        slot, days = self._place(mjd)
        return self._once[owner, slot] + self._rates[owner, slot] * days

    def twice(self, owner: Indices, mjd: Array) -> Array:
        slot, days = self._place(mjd)
        return self._twice[owner, slot] + self._once[owner, slot] * days + self._rates[owner, slot] * days**2 / 2

    def daily(self, owner: Indices, mjd: Array) -> Array:
        """Over the day round each time."""
        return self.once(owner, mjd + 0.5) - self.once(owner, mjd - 0.5)

    @cached_property
    def _twice(self) -> Array:
        steps = self._once * SLOT_DAYS + self._rates * SLOT_DAYS**2 / 2
        return np.cumsum(steps, axis=1) - steps

    def _place(self, mjd: Array) -> tuple[Indices, Array]:
        days = mjd - self._start_mjd
        slot = np.clip(days // SLOT_DAYS, 0, self._rates.shape[1] - 1).astype(int)
        return slot, days - slot * SLOT_DAYS


@dataclass(frozen=True)
class Energies:
    """For each set of the `fleet`. `drag` totals the background's loss, in J/kg, for each m²/kg of Cd·A/m."""

    fleet: Fleet
    drag: Totals

    def __getitem__(self, rows: Mask) -> "Energies":
        return Energies(self.fleet[rows], self.drag)

    @cached_property
    def lost_j_kg(self) -> Array:
        """By the mean motion."""
        return GM_M3_S2 / (2 * self.fleet.sets.semi_major_axis_m)

    @cached_property
    def motion_mjd(self) -> Array:
        """The time for which the mean motion holds."""
        return self._lagged(*_MOTION_LAG_HOURS)

    @cached_property
    def place_mjd(self) -> Array:
        return self._lagged(*_PLACE_LAG_HOURS)

    @cached_property
    def predicted(self) -> Array:
        """`lost_j_kg` grows Cd·A/m times as fast as this."""
        return self.drag.once(self.fleet.owner, self.motion_mjd)

    @cached_property
    def span_days(self) -> Array:
        """Since the set before."""
        return self.fleet.mjd - self.fleet.mjd[self.fleet.previous]

    @cached_property
    def lead(self) -> Array:
        """How far each set lies ahead of where the mean of its mean motion and the last set's would bring the object.

        In J/kg times days: it is what the integral of the energy lost over the span exceeds that of a straight line.
        """
        sets = self.fleet.sets
        before = self.fleet.previous
        axis_m = sets.semi_major_axis_m
        cos_i = np.cos(np.radians(sets.inclination_deg))
        roundness = np.sqrt(1 - sets.eccentricity**2)
        bulge = 0.75 * wgs72.j2 * (1000 * wgs72.radiusearthkm / (axis_m * roundness**2)) ** 2
        motion_rad_day = 86_400 * np.sqrt(GM_M3_S2 / axis_m**3)
        rate_rad_day = motion_rad_day * (1 + bulge * (1 + roundness) * (3 * cos_i**2 - 1))

        from_node = np.radians(sets.mean_anomaly_deg + sets.argument_of_perigee_deg)
        node = np.radians(sets.ascending_node_deg)
        travelled = from_node - from_node[before] + _wrapped(node - node[before]) * (cos_i + cos_i[before]) / 2
        ahead = _wrapped(travelled - self.span_days * (rate_rad_day + rate_rad_day[before]) / 2)
        return 2 / 3 * self.lost_j_kg * ahead / motion_rad_day

    def _lagged(self, early_hours: float, recent_hours: float) -> Array:
        mjd = self.fleet.mjd
        fitted_ahead = mjd.max(initial=0) >= _FITTED_AHEAD_FROM_MJD
        return mjd - (recent_hours if fitted_ahead else early_hours) / 24


def _wrapped(angle: Array) -> Array:
    return (angle + np.pi) % (2 * np.pi) - np.pi
