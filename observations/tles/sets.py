"""The mean elements of one object, and the states that SGP4 gives for them."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from sgp4.api import WGS72, Satrec
from sgp4.earth_gravity import wgs72

from ...models.arrays import Array, Indices, Mask, Times
from ...models.earth.frames import gcrf_to_itrf, rotate_back, spin_rad_s, to_itrf
from ...models.earth.time import DAY, seconds, utc_to_tai

GM_M3_S2 = wgs72.mu * 1e9

_RADIUS_M = wgs72.radiusearthkm * 1e3
_SGP4_EPOCH = np.datetime64("1949-12-31", "ns")


@dataclass(frozen=True)
class ElementSets:
    """One row a set, in order of epoch, as a TLE gives it. `bstar` is in inverse Earth radii."""

    satellite: str
    epoch_utc: Times
    mean_motion_rev_day: Array
    eccentricity: Array
    inclination_deg: Array
    ascending_node_deg: Array
    argument_of_perigee_deg: Array
    mean_anomaly_deg: Array
    bstar: Array

    def __len__(self) -> int:
        return len(self.epoch_utc)

    def __getitem__(self, rows: Indices | Mask | slice) -> "ElementSets":
        return ElementSets(self.satellite, *(getattr(self, column.name)[rows] for column in fields(self)[1:]))

    @cached_property
    def semi_major_axis_m(self) -> Array:
        """Brouwer's mean value, which only drag, thrust and radiation pressure change."""
        return np.array([self._record(row).a for row in range(len(self))]) * _RADIUS_M

    @property
    def perigee_km(self) -> Array:
        """Mean height above the equatorial radius."""
        return (self.semi_major_axis_m * (1 - self.eccentricity) - _RADIUS_M) / 1000

    @property
    def period_s(self) -> Array:
        return 86_400 / self.mean_motion_rev_day

    def teme_states(self, rows: Indices, utc: Times) -> Array:
        """Set `rows[i]` at `utc[i]`, as [n, 6] in m and m/s. NaN where SGP4 fails."""
        rows = np.asarray(rows)
        days = seconds(utc_to_tai(utc) - utc_to_tai(self.epoch_utc[rows])) / 86_400
        states, order = np.empty((len(rows), 6)), np.argsort(rows, kind="stable")
        distinct, firsts = np.unique(rows[order], return_index=True)
        for row, at in zip(distinct, np.split(order, firsts[1:]), strict=False):
            record = self._record(row)
            errors, *vectors = record.sgp4_array(np.full(len(at), record.jdsatepoch), record.jdsatepochF + days[at])
            states[at] = np.where(errors[:, None], np.nan, 1e3 * np.hstack(vectors))
        return states

    def itrf_states(self, rows: Indices, utc: Times) -> Array:
        """As `teme_states`, Earth-fixed."""
        teme = self.teme_states(rows, utc)
        return np.hstack(to_itrf("TEME", utc_to_tai(utc), teme[:, :3], teme[:, 3:]))  # pyright: ignore

    def gcrf_states(self, rows: Indices, utc: Times) -> Array:
        """As `teme_states`, in the GCRF."""
        itrf, tai = self.itrf_states(rows, utc), utc_to_tai(utc)
        itrf[:, 3:] += np.cross(spin_rad_s(tai), itrf[:, :3])
        return rotate_back(gcrf_to_itrf(tai)[:, None], itrf.reshape(-1, 2, 3)).reshape(-1, 6)

    def _record(self, row: int) -> Satrec:
        record = Satrec()
        # SGP4 uses neither the catalogue number nor the derivatives of mean motion.
        record.sgp4init(
            *(WGS72, "i", 0, (self.epoch_utc[row] - _SGP4_EPOCH) / DAY),
            *(self.bstar[row], 0.0, 0.0, self.eccentricity[row]),
            *np.radians([self.argument_of_perigee_deg[row], self.inclination_deg[row], self.mean_anomaly_deg[row]]),
            self.mean_motion_rev_day[row] * 2 * np.pi / 1440,
            np.radians(self.ascending_node_deg[row]),
        )
        return record
