"""Experiments. Each is a dataclass of its settings, whose `run(lab)` gives its `Findings`."""

from .reduced_error import ReducedError
from .simulated_tles import SimulatedTles
from .swarm import SwarmForecast, SwarmPairs
from .tles_2002 import Tles2002
from .tles_2024 import Tles2024

STUDIES: dict[str, type] = {
    "rom_error": ReducedError,
    "simulated_tles": SimulatedTles,
    "tles_2002": Tles2002,
    "tles_2024": Tles2024,
    "swarm_pairs": SwarmPairs,
    "swarm_forecast": SwarmForecast,
}
