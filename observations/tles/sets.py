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
_BLOCK = 50_000
_FAILED = (np.nan,) * 6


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
        """Brouwer's mean value, which only drag, thrust and radiation pressure change (Hoots and Roehrich 1980)."""
        kozai_rad_min = self.mean_motion_rev_day * 2 * np.pi / 1440
        oblateness = 0.75 * wgs72.j2 * (3 * np.cos(np.radians(self.inclination_deg)) ** 2 - 1)
        oblateness /= (1 - self.eccentricity**2) ** 1.5
        axis = (wgs72.xke / kozai_rad_min) ** (2 / 3)
        delta = oblateness / axis**2
        axis *= 1 - delta / 3 - delta**2 - 134 / 81 * delta**3
        return (wgs72.xke * (1 + oblateness / axis**2) / kozai_rad_min) ** (2 / 3) * _RADIUS_M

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
        states = np.empty((len(rows), 6))
        record = Satrec()
        for first in range(0, len(rows), _BLOCK):
            block = slice(first, first + _BLOCK)
            found = []
            held = None
            for elements, minutes in zip(self.sgp4_elements(rows[block]), (1440 * days[block]).tolist(), strict=True):
                if elements != held:
                    record.sgp4init(WGS72, "i", 0, *elements)
                    held = elements
                error, position_km, velocity_km_s = record.sgp4_tsince(minutes)
                found.append(_FAILED if error else position_km + velocity_km_s)
            states[block] = found
        return 1e3 * states

    def itrf_states(self, rows: Indices, utc: Times) -> Array:
        """As `teme_states`, Earth-fixed."""
        teme = self.teme_states(rows, utc)
        return np.hstack(to_itrf("TEME", utc_to_tai(utc), teme[:, :3], teme[:, 3:]))  # pyright: ignore

    def gcrf_states(self, rows: Indices, utc: Times) -> Array:
        """As `teme_states`, in the GCRF."""
        itrf = self.itrf_states(rows, utc)
        tai = utc_to_tai(utc)
        itrf[:, 3:] += np.cross(spin_rad_s(tai), itrf[:, :3])
        return rotate_back(gcrf_to_itrf(tai)[:, None], itrf.reshape(-1, 2, 3)).reshape(-1, 6)

    def sgp4_elements(self, rows: Indices) -> list[list[float]]:
        """The arguments of `sgp4init`. SGP4 does not use the derivatives of mean motion."""
        unused = np.zeros(len(rows))
        columns = [
            (self.epoch_utc[rows] - _SGP4_EPOCH) / DAY,
            self.bstar[rows],
            unused,
            unused,
            self.eccentricity[rows],
            np.radians(self.argument_of_perigee_deg[rows]),
            np.radians(self.inclination_deg[rows]),
            np.radians(self.mean_anomaly_deg[rows]),
            self.mean_motion_rev_day[rows] * 2 * np.pi / 1440,
            np.radians(self.ascending_node_deg[rows]),
        ]
        return np.column_stack(columns).tolist()
