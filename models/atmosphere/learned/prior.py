"""What is believed of the weights before any density is seen."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, Times
from ...earth.geodetic import GeodeticPoints
from ...weather import SpaceWeather
from .coefficients import Coefficients
from .measurements import Measurements
from .rows import Rows
from .terms import TERMS, Stage

_PROBES = 600
# Heights without measurements, and the size that the correction is expected to have there.
_UNMEASURED = {(140.0, 220.0): 0.1, (650.0, 2500.0): 0.2}
_WORTH = 50  # how many independent measurements that expectation counts for

_SCALE_SIGMA = 0.005  # a looser scale for each satellite takes the change with height away from the correction

_USER_LEVEL_SIGMAS = {("one", "heavy"): 0.06, ("one", "temperature"): 0.05}
_USER_SCALE_SIGMA = 0.03


@dataclass(frozen=True)
class Prior:
    """A Gaussian for the weights, and the sigma of each satellite's own scale about that of all."""

    mean: Array
    precision: Array
    scale_sigma: float


def prior_from(learned: Coefficients) -> Prior:
    """What was learned, with room for another scale of drag or instrument, and for warmer or cooler years."""
    assert learned.covariance_root is not None
    covariance = learned.covariance_root @ learned.covariance_root.T
    covariance += np.diag([_USER_LEVEL_SIGMAS.get((term.input, term.shape), 0) ** 2 for term in TERMS])
    return Prior(learned.weights, np.linalg.inv(covariance), _USER_SCALE_SIGMA)


def first_prior(utc: Times, weather: SpaceWeather) -> Prior:
    """Each weight is small. So is their sum below and above the measured heights, in the conditions at `utc`.

    Otherwise terms that cancel where the satellites fly would grow apart elsewhere.
    """
    rng = np.random.default_rng(0)
    times = utc[np.linspace(0, len(utc) - 1, _PROBES).astype(int)]
    probes = []
    for (low_km, high_km), size in _UNMEASURED.items():
        points = GeodeticPoints(
            utc=times,
            lat_deg=np.degrees(np.arcsin(rng.uniform(-1, 1, _PROBES))),
            lon_deg=rng.uniform(-180, 180, _PROBES),
            alt_km=rng.permutation(np.geomspace(low_km, high_km, _PROBES)),
        )
        # Of a unit density, the noise is the relative error.
        probes.append(Measurements(np.full(_PROBES, "probe"), points, np.ones(_PROBES), np.full(_PROBES, size)))
    rows = Rows.of(probes, weather)
    design = rows.design() / rows.noise_kg_m3[:, None] * [term.stage == Stage.INDICES for term in TERMS]
    precision = np.diag([term.prior**-2 for term in TERMS]) + _WORTH / _PROBES * design.T @ design
    return Prior(np.zeros(len(TERMS)), precision, _SCALE_SIGMA)
