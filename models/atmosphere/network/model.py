"""An ensemble of networks as an atmosphere with a sigma."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...earth.geodetic import GeodeticPoints
from ...errors import warn
from ...weather import SpaceWeather
from ..msis import Msis
from .inputs import NAMES, Domain, network_inputs
from .layers import activations

_UNKNOWN_SIGMA = 0.25  # NRLMSISE-00's own error, which is what remains far from the training inputs
_WARNING_DISTANCE = 0.25
_POINTS_A_CALL = 5000


@dataclass(frozen=True)
class Network:
    """NRLMSISE-00 under `weather`, times the ratio that the networks give. `source` says what they were trained on.

    Outside the `domain` the ratio stays as at its edge, and the sigma grows with the distance.
    """

    layers: tuple[Array, ...]
    domain: Domain
    source: str
    weather: SpaceWeather

    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        return self.moments_kg_m3(points)[0]

    def sigma_kg_m3(self, points: GeodeticPoints) -> Array:
        return self.moments_kg_m3(points)[1]

    def moments_kg_m3(self, points: GeodeticPoints) -> Array:
        """[2, point]: the mean and the sigma, for the cost of one."""
        ratios = np.empty((2, len(points)))
        causes = set()
        for first in range(0, len(points), _POINTS_A_CALL):
            rows = slice(first, first + _POINTS_A_CALL)
            inputs, beyond = self.domain.confined(network_inputs(points[rows], self.weather.drivers(points.utc[rows])))
            distance = np.linalg.norm(beyond, axis=1)
            ratios[:, rows] = ensemble_ratios(self.layers, inputs, distance)
            causes |= {NAMES[i] for i in np.unique(np.abs(beyond[distance > _WARNING_DISTANCE]).argmax(axis=1))}
        for cause in sorted(causes):
            warn(
                f"the network of {self.source} is used outside its training inputs in {cause}, so its sigma is widened "
                "there by assumption. Train it on data that covers these points."
            )
        return ratios * Msis(self.weather).density_kg_m3(points)


def ensemble_ratios(layers: tuple[Array, ...], inputs: Array, distance: Array) -> Array:
    """[2, point]: the mean and the sigma of the members' mixture, widened by the distance from the domain."""
    means, shares = np.exp(np.moveaxis(activations(layers, inputs)[-1], -1, 0))
    mean = means.mean(axis=0)
    unknown = (_UNKNOWN_SIGMA * mean) ** 2 * -np.expm1(-(distance**2))
    return np.array([mean, np.sqrt(np.mean((means * shares) ** 2, axis=0) + means.var(axis=0) + unknown)])
