"""A run of positions on an even grid, with every known force along it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.ndimage import convolve1d, maximum_filter1d

from ....models.arrays import Array, Indices, Mask, Times
from ....models.atmosphere.msis import msis_density_kg_m3
from ....models.earth.frames import rotate, rotate_back, spin_rad_s
from ....models.earth.geodetic import GeodeticPoints
from ....models.earth.time import duration, seconds, tai_to_utc, utc_to_tai
from ....models.errors import InputError, warn
from ....models.orbit.ephemeris import Ephemeris
from ....models.orbit.forces import ForceModel, drag_and_lift_m_s2, sky
from ....models.orbit.radiation import solar_pressure_pa
from ....models.orbit.spacecraft import Spacecraft
from .sampling import grid_interval_s

_MAX_STEP_S = 30.0  # a coarser grid would alias the short waves of the gravity field into drag
_NOMINAL_SPACING_S = 120.0
_NOMINAL_F107_SFU = 150.0
_NOMINAL_AP = 15.0
# As a share of a cannonball's, without and with panels. The Sun sees more of most spacecraft than the air does.
_SUNLIGHT_SIGMA = 2.0, 0.5
_CREDIBLE_RATIO = 5.0  # between the Cd·A/m of the panels and the stated one


@dataclass(frozen=True)
class Track:
    """One row a grid node. `local` vectors have the axes radial, along track and across track.

    The nominal atmosphere is NRLMSISE-00 at fixed, moderate indices. It supplies only the shape of the drag within
    a revolution, so retrieval needs no space weather.
    """

    tai: Times
    step_s: float
    interval_s: float  # between the reported epochs
    observed: Mask
    joins: Indices
    period_s: float
    itrf_position_m: Array
    itrf_velocity_m_s: Array
    potential_j_kg: Array
    power_w_kg: Array  # of every force in the Earth-fixed frame but static gravity and drag
    itrf_to_local: Array
    local_velocity_m_s: Array
    local_gravity_m_s2: Array
    turn_rad: Array  # to the next node
    local_residual_m_s2: Array  # the observed acceleration less every force but drag
    nominal_density_kg_m3: Array
    local_nominal_drag_m_s2: Array  # with any lift
    local_sunlight_sigma_m_s2: Array  # the push of the sunlight that the spacecraft's model may miss
    ballistic_m2_kg: Array  # Cd·A/m against the flow
    itrf_gravity_m_s2: Array
    itrf_perturbation_m_s2: Array  # every force but static gravity and drag

    def __len__(self) -> int:
        return len(self.tai)

    def node(self, tai: Times) -> Indices:
        return np.clip(np.rint(seconds(tai - self.tai[0]) / self.step_s).astype(int), 0, len(self) - 1)

    @property
    def midnights(self) -> Indices:
        """The first node of each day but the first."""
        days = np.arange(*self.tai[[0, -1]].astype("datetime64[D]") + 1).astype(self.tai.dtype)
        nodes = np.searchsorted(self.tai, utc_to_tai(days)) if len(days) else self.joins[:0]
        return nodes[nodes < len(self)]

    def turn_means(self, values: np.ndarray) -> np.ndarray:
        """Along the last axis: tapered means over two revolutions, one revolution apart."""
        nodes = round(self.period_s / self.step_s)
        rise = np.sin(np.pi / 2 * (np.arange(nodes) + 0.5) / nodes) ** 2 / nodes
        turns = values[..., : len(self) // nodes * nodes].reshape(*values.shape[:-1], -1, nodes)
        return turns[..., :-1, :] @ rise + turns[..., 1:, :] @ rise[::-1]

    @cached_property
    def bridged(self) -> Mask:
        """The nodes at which a reported epoch is missing."""
        return maximum_filter1d(self.observed, self.stride) == 0

    @property
    def stride(self) -> int:
        """Nodes from one reported epoch to the next."""
        return round(self.interval_s / self.step_s)

    def at_epochs(self, acceleration_m_s2: Array) -> Array:
        """What second differences of the reported epochs feel of an acceleration. Interpolation errors cancel."""
        if self.stride == 1:
            return acceleration_m_s2
        triangle = (self.stride - np.abs(np.arange(1 - self.stride, self.stride))) / self.stride**2
        return convolve1d(acceleration_m_s2, triangle, axis=0)[:: self.stride]

    def nominal_means_kg_m3(self, edges: Array | Indices) -> Array:
        """Weighted by speed cubed, between `edges` that may fall between nodes."""
        sums = (
            np.cumsum(each) - each / 2 for each in (self.speed_cubed * self.nominal_density_kg_m3, self.speed_cubed)
        )
        return np.divide(*(np.diff(np.interp(edges, np.arange(len(self)), each)) for each in sums))

    def slowing_m4_kg_s(self, edges: Indices) -> Array:
        """The speed that drag takes over each arc, for a unit density."""
        each = np.abs(self.local_nominal_drag_m_s2[:, 1]) * self.step_s / self.nominal_density_kg_m3
        return np.add.reduceat(each, edges)[:-1]

    @cached_property
    def speed_cubed(self) -> Array:
        return np.vecdot(self.itrf_velocity_m_s, self.itrf_velocity_m_s) ** 1.5


def track(run: Ephemeris, spacecraft: Spacecraft, forces: ForceModel, period_s: float) -> Track:
    """`run` has no gaps."""
    time_s = seconds(run.tai - run.tai[0])
    interval_s = grid_interval_s(time_s)
    step_s = interval_s / np.ceil(interval_s / _MAX_STEP_S - 1e-6)
    tai = run.tai[0] + np.arange(int(time_s[-1] / step_s + 1e-6) + 1) * duration(step_s)
    grid_s = seconds(tai - tai[0])
    observed = np.bincount(np.rint(time_s / step_s).astype(int), minlength=len(tai))[: len(tai)] > 0
    curve = make_interp_spline(time_s, run.position_m, k=7)
    position = curve(grid_s)
    velocity = curve(grid_s, nu=1)

    above = sky(tai, step_s)
    potential, gravity = forces.gravity.evaluate(position)
    perturbation = forces.on_spacecraft_m_s2(spacecraft, position, velocity, above)
    inertial_position = rotate_back(above.gcrf_to_itrf, position)
    residual = _residual_m_s2(inertial_position, rotate_back(above.gcrf_to_itrf, gravity + perturbation), step_s)

    spin = spin_rad_s(tai)
    # Precession turns the spin axis, and the Euler force of that does up to 0.06 J/kg of work a revolution.
    spin_rate = rotate(above.gcrf_to_itrf, np.gradient(rotate_back(above.gcrf_to_itrf, spin), step_s, axis=0))
    inertial_velocity = velocity + np.cross(spin, position)
    up = _unit(position)
    across = _unit(np.cross(position, inertial_velocity))
    to_local = np.stack([up, np.cross(across, up), across], axis=1)
    turn = 2 * np.arcsin(np.linalg.norm(np.diff(_unit(inertial_position), axis=0), axis=1) / 2)
    density = _nominal_density_kg_m3(tai, position, step_s)
    if run.velocity_m_s is not None:
        velocity = make_interp_spline(time_s, run.velocity_m_s, k=7)(grid_s)
    aerodynamic = forces.aerodynamic_m2_kg(spacecraft, position, velocity, above)
    ballistic = -np.vecdot(aerodynamic, _unit(velocity))
    if spacecraft.panels:
        _check_panels(run.satellite, spacecraft, tai, ballistic)
    unknown_m2_kg = spacecraft.radiation_m2_kg * _SUNLIGHT_SIGMA[bool(spacecraft.panels)] * forces.solar_radiation
    joins_tai = run.joins_tai[(run.joins_tai > tai[0]) & (run.joins_tai <= tai[-1])]
    return Track(
        tai=tai,
        step_s=step_s,
        interval_s=interval_s,
        observed=observed,
        joins=np.searchsorted(tai, joins_tai),
        period_s=period_s,
        itrf_position_m=position,
        itrf_velocity_m_s=velocity,
        potential_j_kg=potential,
        power_w_kg=np.vecdot(velocity, perturbation - np.cross(spin_rate, position)),
        itrf_to_local=to_local,
        local_velocity_m_s=rotate(to_local, inertial_velocity),
        local_gravity_m_s2=rotate(to_local, gravity),
        turn_rad=np.r_[turn, turn[-1]],
        local_residual_m_s2=rotate(to_local, rotate(above.gcrf_to_itrf, residual)),
        nominal_density_kg_m3=density,
        local_nominal_drag_m_s2=rotate(to_local, drag_and_lift_m_s2(density, aerodynamic, velocity)),
        local_sunlight_sigma_m_s2=rotate(to_local, solar_pressure_pa(position, above.sun_itrf_m)) * unknown_m2_kg,
        ballistic_m2_kg=ballistic,
        itrf_gravity_m_s2=gravity,
        itrf_perturbation_m_s2=perturbation,
    )


def _check_panels(satellite: str, spacecraft: Spacecraft, tai: Times, ballistic_m2_kg: Array) -> None:
    if spacecraft.attitude:
        spacecraft.attitude.warn_of_gaps(satellite, tai)
    if np.median(ballistic_m2_kg) <= 0:
        raise InputError(f"{satellite}: no panel faces the flow, so there is no drag. Give every side of the body.")
    if abs(np.log(ballistic_m2_kg.mean() / spacecraft.ballistic_m2_kg)) > np.log(_CREDIBLE_RATIO):
        warn(
            f"{satellite}: its panels and mass give a Cd·A/m of {ballistic_m2_kg.mean():.1g} m²/kg, far from the "
            f"{spacecraft.ballistic_m2_kg:.2g} stated. Check the areas, the attitude and its row in satellites=FILE."
        )


def _residual_m_s2(position_m: Array, acceleration_m_s2: Array, step_s: float) -> Array:
    """What Cowell's formula, δ²r = h²(1 + δ²/12 − δ⁴/240) a, leaves over. Zero at the two ends."""
    second = np.diff(acceleration_m_s2, 2, axis=0)
    fourth = np.pad(np.diff(second, 2, axis=0), ((1, 1), (0, 0)), mode="edge")
    modelled = acceleration_m_s2[1:-1] + second / 12 - fourth / 240
    return np.pad(np.diff(position_m, 2, axis=0) / step_s**2 - modelled, ((1, 1), (0, 0)))


def _nominal_density_kg_m3(tai: Times, position_m: Array, step_s: float) -> Array:
    nodes = np.unique(np.r_[0 : len(tai) : round(_NOMINAL_SPACING_S / step_s), len(tai) - 1])
    flux = np.full(len(nodes), _NOMINAL_F107_SFU)
    points = GeodeticPoints.from_itrf(tai_to_utc(tai[nodes]), position_m[nodes])
    points = replace(points, alt_km=np.maximum(points.alt_km, 0))  # bad positions can lie underground
    density = msis_density_kg_m3(points, flux, flux, np.full((len(nodes), 7), _NOMINAL_AP))
    return np.exp(np.interp(np.arange(len(tai)), nodes, np.log(density)))


def _unit(vectors: Array) -> Array:
    return vectors / np.sqrt(np.vecdot(vectors, vectors))[:, None]
