"""One reader, and where needed a writer, for each file format."""

from ..measured import MeasuredDensity
from .attitude import read_attitude
from .cdm import Cdm, read_cdm, read_cdms
from .drivers import read_drivers
from .element_sets import read_tles
from .gridded import read_gridded
from .icgem import read_gravity_field
from .indices import read_space_weather
from .manoeuvres import read_manoeuvres
from .measured import read_densities, write_densities
from .observations import read_observations, write_observations
from .ocean_tides import read_ocean_tides
from .orbit_csv import write_orbit_csv
from .orbits import read_orbits
from .own_states import read_states
from .panels import read_panels
from .points import read_points
from .satellites import read_satellites, write_satellites
from .scenario import read_scenario

__all__ = [
    "Cdm",
    "MeasuredDensity",
    "read_attitude",
    "read_cdm",
    "read_cdms",
    "read_densities",
    "read_drivers",
    "read_gravity_field",
    "read_gridded",
    "read_manoeuvres",
    "read_observations",
    "read_ocean_tides",
    "read_orbits",
    "read_panels",
    "read_points",
    "read_satellites",
    "read_scenario",
    "read_space_weather",
    "read_states",
    "read_tles",
    "write_densities",
    "write_observations",
    "write_orbit_csv",
    "write_satellites",
]
