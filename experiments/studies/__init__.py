"""Experiments. Each is a dataclass of its settings, whose `run(lab)` gives its `Findings`."""

from .density_network import DensityNetwork
from .departures import Departures
from .drag_and_span import DragAndSpan
from .fleet_size import FleetSize
from .joint_vs_per_satellite import JointVsPerSatellite
from .nasa_conjunctions import NasaConjunctions
from .neighbouring_arcs import NeighbouringArcs
from .orbit_noise import OrbitNoise
from .paul_conjunction import PaulConjunction
from .reduced_error import ReducedError
from .simulated_tles import SimulatedTles
from .swarm import SwarmForecast, SwarmPairs
from .swarm_prediction import SwarmPrediction
from .tles_2002 import Tles2002
from .tles_2024 import Tles2024

STUDIES: dict[str, type] = {
    "rom_error": ReducedError,
    "simulated_tles": SimulatedTles,
    "tles_2002": Tles2002,
    "tles_2024": Tles2024,
    "swarm_pairs": SwarmPairs,
    "swarm_forecast": SwarmForecast,
    "drag_and_span": DragAndSpan,
    "orbit_noise": OrbitNoise,
    "fleet_size": FleetSize,
    "joint_vs_per_satellite": JointVsPerSatellite,
    "departures": Departures,
    "neighbouring_arcs": NeighbouringArcs,
    "density_network": DensityNetwork,
    "paul_conjunction": PaulConjunction,
    "swarm_prediction": SwarmPrediction,
    "nasa_conjunctions": NasaConjunctions,
}
