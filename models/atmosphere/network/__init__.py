"""A probabilistic density model: small networks that give a mean and a sigma (Paul et al. 2023, section 3)."""

from .calibration import Calibration, calibration_curve
from .model import Network
from .samples import Samples, draw_samples
from .store import load_network, save_network
from .training import NetworkTraining, train_network

__all__ = [
    "Calibration",
    "Network",
    "NetworkTraining",
    "Samples",
    "calibration_curve",
    "draw_samples",
    "load_network",
    "save_network",
    "train_network",
]
