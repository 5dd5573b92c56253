"""Where simulated satellites start."""

from dataclasses import dataclass

import numpy as np

from ...models.arrays import Array
from ...models.earth.geodetic import EQUATORIAL_RADIUS_M
from ...models.earth.gravity import egm2008
from ...models.errors import InputError, check_choice, check_range
from ...models.orbit.elements import from_keplerian
from ...models.orbit.spacecraft import Spacecraft

LOWEST_KM, HIGHEST_KM = 150.0, 2000.0
MAX_SATELLITES = 10_000

_NODE_SPREAD_DEG = {"delta": 360.0, "star": 180.0}
# Height (km), inclination and first node (degrees), in the order in which a growing fleet takes them up.
_MIXED = (500, 53, 125), (450, 87, 20), (550, 97.6, 250), (400, 43, 310), (600, 70, 185)
_MIXED_PLANES = 6


@dataclass(frozen=True)
class Shell:
    """A Walker pattern: its planes' nodes share 360° (`delta`) or 180° (`star`).

    The elements are the osculating ones of the first satellite, with `height_km` for the semi-major axis less the
    equatorial radius. Each plane leads the one before by `phasing` times 360° / `satellites`.
    """

    height_km: float
    inclination_deg: float
    satellites: int
    planes: int = 1
    phasing: int = 0
    node_deg: float = 0.0  # of the first plane
    pattern: str = "delta"  # or star
    eccentricity: float = 0.0  # of every orbit
    perigee_deg: float = 0.0  # its argument
    anomaly_deg: float = 0.0  # of the first satellite

    def __post_init__(self) -> None:
        check_range("height_km", self.height_km, LOWEST_KM, HIGHEST_KM)
        check_range("inclination_deg", self.inclination_deg, 0, 179)
        check_range("satellites", self.satellites, 1, MAX_SATELLITES)
        check_range("planes", self.planes, 1, self.satellites)
        if self.satellites % self.planes:
            raise InputError(
                f"satellites={self.satellites} cannot be shared equally by planes={self.planes}. "
                f"Give a multiple of {self.planes}, or another number of planes."
            )
        check_range("phasing", self.phasing, 0, self.satellites)
        check_choice("pattern", self.pattern, list(_NODE_SPREAD_DEG))
        for name in "node_deg", "perigee_deg", "anomaly_deg":
            check_range(name, getattr(self, name), -360, 360)
        check_range("eccentricity", self.eccentricity, 0, 1)
        swing_km = self.eccentricity * (self.height_km + EQUATORIAL_RADIUS_M / 1000)
        if round(swing_km) > min(self.height_km - LOWEST_KM, HIGHEST_KM - self.height_km):
            raise InputError(
                f"eccentricity={self.eccentricity} takes the orbit from {self.height_km - swing_km:.0f} to "
                f"{self.height_km + swing_km:.0f} km. Keep it between {LOWEST_KM:g} and {HIGHEST_KM:g} km."
            )

    def gcrf_states(self) -> Array:
        """[satellite, 6], plane by plane. All have the energy of the first, so that they keep their spacing.

        With equal osculating elements, the Earth's flattening would set their mean heights up to 20 km apart.
        """
        plane, place = np.divmod(np.arange(self.satellites), self.satellites // self.planes)
        node_deg = self.node_deg + _NODE_SPREAD_DEG[self.pattern] * plane / self.planes
        anomaly_deg = self.anomaly_deg + 360 * (place * self.planes + plane * self.phasing) / self.satellites
        angles = [np.radians(angle) for angle in (self.inclination_deg, node_deg, self.perigee_deg, anomaly_deg)]
        axis_m = EQUATORIAL_RADIUS_M + 1000 * self.height_km
        field = egm2008()
        position_m = from_keplerian(axis_m, self.eccentricity, *angles)[:, :3]
        radius_m = np.linalg.norm(position_m, axis=1)
        legendre = np.sqrt(5) * (1.5 * (position_m[:, 2] / radius_m) ** 2 - 0.5)
        bulge_1_m = field.c[2, 0] * field.radius_m**2 / radius_m**3 * legendre  # its potential over GM
        return from_keplerian(1 / (1 / axis_m - 2 * (bulge_1_m - bulge_1_m[0])), self.eccentricity, *angles)


@dataclass(frozen=True)
class Constellation:
    """Satellites of one build, by default with the A/m of 0.05 m²/kg of Constant et al. (2025, Table 2)."""

    shells: tuple[Shell, ...]
    mass_kg: float = 260.0
    area_m2: float = 13.0
    drag_coefficient: float = 2.2
    reflectivity: float = 1.3

    def __post_init__(self) -> None:
        check_range("satellites", sum(shell.satellites for shell in self.shells), 1, MAX_SATELLITES)
        check_range("mass_kg", self.mass_kg, 0.01, 1e6)
        check_range("area_m2", self.area_m2, 1e-4, 1e4)
        check_range("area_m2/mass_kg", self.area_m2 / self.mass_kg, 1e-5, 5)
        check_range("drag_coefficient", self.drag_coefficient, 0.1, 10)
        check_range("reflectivity", self.reflectivity, 0, 2)

    @property
    def names(self) -> tuple[str, ...]:
        """Each ends in its index. They go shell by shell, and are in alphabetical order too."""
        count = sum(shell.satellites for shell in self.shells)
        return tuple(f"sim_{index:0{max(len(str(count - 1)), 3)}}" for index in range(count))

    @property
    def spacecraft(self) -> Spacecraft:
        return Spacecraft(self.mass_kg, self.area_m2, self.drag_coefficient, self.reflectivity)

    def gcrf_states(self) -> Array:
        return np.concatenate([shell.gcrf_states() for shell in self.shells])


def starlink(satellites: int = 18, height_km: float = 550.0) -> Constellation:
    """Equally spaced along the orbit in Table 1 of Constant et al. (2025)."""
    shell = Shell(height_km, 53.0, satellites, node_deg=125.0, eccentricity=1e-5, perigee_deg=90.0, anomaly_deg=40.0)
    return Constellation((shell,))


def mixed_shells(satellites: int) -> Constellation:
    """Dealt in turn to five heights and inclinations, and at each to as many as six planes."""
    check_range("satellites", satellites, 1, MAX_SATELLITES)
    shells = []
    for turn, (height_km, inclination_deg, node_deg) in enumerate(_MIXED):
        count = len(range(turn, satellites, len(_MIXED)))
        planes = min(count, _MIXED_PLANES)
        for plane in range(planes):
            # An odd number of nodes round the circle: two polar planes 180° apart would see the same local times.
            node = (node_deg + 360 * plane / (planes | 1)) % 360
            members = len(range(plane, count, planes))
            anomaly = 360 * plane / count
            shells.append(Shell(height_km, inclination_deg, members, node_deg=node, anomaly_deg=anomaly))
    return Constellation(tuple(shells))


def circular_state(height_km: float, inclination_deg: float, node_deg: float, latitude_argument_deg: float) -> Array:
    """The GCRF position and velocity of an osculating circular orbit."""
    inclination, node, angle = np.radians([inclination_deg, node_deg, latitude_argument_deg])
    to_node = np.array([np.cos(node), np.sin(node), 0])
    ahead = np.array([-np.sin(node) * np.cos(inclination), np.cos(node) * np.cos(inclination), np.sin(inclination)])
    radius_m = EQUATORIAL_RADIUS_M + 1000 * height_km
    speed_m_s = np.sqrt(egm2008().gm_m3_s2 / radius_m)
    return np.r_[
        radius_m * (np.cos(angle) * to_node + np.sin(angle) * ahead),
        speed_m_s * (np.cos(angle) * ahead - np.sin(angle) * to_node),
    ]
