"""Orbit products that hold less than the true flight: what their producers would make of it."""

from dataclasses import dataclass, replace

import numpy as np
from sgp4.api import WGS72, Satrec

from ...models.arrays import Array, Times
from ...models.atmosphere import Atmosphere
from ...models.atmosphere.msis import Msis, msis_density_kg_m3
from ...models.earth.frames import to_itrf
from ...models.earth.geodetic import GeodeticPoints
from ...models.earth.time import DAY, HOUR, julian_date, seconds, tai_to_utc
from ...models.errors import InputError, check_choice, check_range
from ...models.orbit import ForceModel, Spacecraft
from ...models.orbit.elements import to_equinoctial
from ...models.orbit.propagation import propagate
from ...models.progress import Progress, silent
from .flight import Flight, inertial_states

KINDS = "tracked", "coarse", "pieces", "predicted", "sgp4"
MODELS = "constant", "static", "msis"

_BSTAR_PER_M2_KG = 1 / 12.741621  # Vallado, Fundamentals of Astrodynamics and Applications
_SGP4_ZERO = np.datetime64("1949-12-31", "ns")
_SGP4_GM_M3_S2 = 3.986008e14
_SGP4_STEPS = 10


@dataclass(frozen=True)
class Product:
    """`coarse` is flown under a field of `degree`. `pieces` has one drag term on its `model` for each so many `hours`.

    `predicted` is flown through the `model` as it is, and `sgp4` comes from an element set.
    """

    kind: str = "tracked"
    degree: int = 20
    hours: float = 12.0
    model: str = "msis"

    def __post_init__(self) -> None:
        check_choice("product.kind", self.kind, KINDS)
        check_range("product.degree", self.degree, 2, 120)
        check_range("product.hours", self.hours, 1, 240)
        check_choice("product.model", self.model, MODELS)
        for key, kinds in ("degree", ["coarse"]), ("hours", ["pieces"]), ("model", ["pieces", "predicted"]):
            if getattr(self, key) != getattr(Product, key) and self.kind not in kinds:
                raise InputError(f"product.{key} acts only with product.kind={kinds[0]}. Choose that, or leave it out.")

    def forces(self) -> ForceModel:
        """Those of the flight through the true atmosphere."""
        full = ForceModel()
        return replace(full, gravity=full.gravity.truncated(self.degree)) if self.kind == "coarse" else full

    def states(self, flight: Flight, spacecraft: Spacecraft, progress: Progress = silent) -> Array:
        """As reported, like `flight.states`."""
        if self.kind == "sgp4":
            return np.array([_from_element_set(flight.tai, states[0], spacecraft) for states in flight.states])
        if self.kind not in ("pieces", "predicted"):
            return flight.states
        model = Msis() if self.model == "msis" else _Unchanging(uniform=self.model == "constant")
        start = inertial_states("GCRF", flight.tai[:1], flight.states[:, 0])
        scaling = _Scaling(flight, model, self.hours) if self.kind == "pieces" else None
        fleet = [spacecraft] * len(start)
        return propagate(start, fleet, flight.tai, ForceModel(), model, progress, disturbance=scaling)


@dataclass(frozen=True)
class _Unchanging:
    """NRLMSISE-00 at fixed indices, or one density everywhere."""

    uniform: bool

    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        if self.uniform:
            return np.full(len(points), 1e-12)
        flux_sfu = np.full(len(points), 120.0)
        return msis_density_kg_m3(points, flux_sfu, flux_sfu, np.full((len(points), 7), 7.0))


class _Scaling:
    """The further acceleration that gives each piece, counted from midnight, its true mean drag."""

    def __init__(self, flight: Flight, model: Atmosphere, hours: float) -> None:
        first_utc = tai_to_utc(flight.tai[:1])[0]
        self._first_s = (first_utc - first_utc.astype("datetime64[D]")) / HOUR % hours * 3600
        self._length_s = 3600 * hours
        piece = (self._first_s + seconds(flight.tai - flight.tai[0])) // self._length_s
        starts = np.flatnonzero(np.diff(piece, prepend=-1))
        modelled_kg_m3 = Flight.through(model, flight.names, flight.tai, flight.states).density_kg_m3
        self._factor = np.add.reduceat(flight.density_kg_m3, starts, 1) / np.add.reduceat(modelled_kg_m3, starts, 1)

    def __call__(self, elapsed_s: float, velocity_m_s: Array, drag_m_s2: Array) -> Array:
        piece = np.clip(int((self._first_s + elapsed_s) // self._length_s), 0, self._factor.shape[1] - 1)
        return (self._factor[:, piece, None] - 1) * drag_m_s2


def _from_element_set(tai: Times, itrf_state: Array, spacecraft: Spacecraft) -> Array:
    """Under SGP4, from the mean elements that give the first state."""
    wanted = to_equinoctial(inertial_states("TEME", tai[:1], itrf_state[None]))[0]
    mean = wanted.copy()
    for _ in range(_SGP4_STEPS):
        miss = wanted - to_equinoctial(_sgp4_states(mean, spacecraft, tai[:1]))[0]
        miss[5] = (miss[5] + np.pi) % (2 * np.pi) - np.pi
        mean += miss
    states = _sgp4_states(mean, spacecraft, tai)
    return np.hstack(to_itrf("TEME", tai, states[:, :3], states[:, 3:]))  # type: ignore[arg-type]


def _sgp4_states(mean: Array, spacecraft: Spacecraft, tai: Times) -> Array:
    """In TEME, from equinoctial `mean` elements at the first instant."""
    p, f, g, h, k, longitude = mean
    eccentricity = np.hypot(f, g)
    node = np.arctan2(k, h)
    perigee = np.arctan2(g, f)
    motion_rad_min = 60 * np.sqrt(_SGP4_GM_M3_S2 * ((1 - eccentricity**2) / p) ** 3)
    utc = tai_to_utc(tai)
    record = Satrec()
    record.sgp4init(
        *(WGS72, "i", 0, (utc[0] - _SGP4_ZERO) / DAY, _BSTAR_PER_M2_KG * spacecraft.ballistic_m2_kg, 0.0, 0.0),
        *(eccentricity, perigee - node, 2 * np.arctan(np.hypot(h, k)), longitude - perigee, motion_rad_min, node),
    )
    errors, position_km, velocity_km_s = record.sgp4_array(*julian_date(utc[0] + (tai - tai[0])))
    if errors.any():
        raise InputError("SGP4 cannot follow this orbit to the end. Start it higher, or end earlier.")
    return 1000 * np.hstack([position_km, velocity_km_s])
