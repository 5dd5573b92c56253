"""Ways of giving each trial its own density (Paul et al. 2023, §4).

The paper adds κσ to the mean, which can go below zero. Here κ drives a log-normal density of that same mean and sigma.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..arrays import Array, Indices, Times
from ..atmosphere import Atmosphere
from ..earth.geodetic import GeodeticPoints
from ..earth.time import seconds
from ..errors import InputError


class UncertainAtmosphere(Protocol):
    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        """The mean."""
        ...

    def sigma_kg_m3(self, points: GeodeticPoints) -> Array: ...


@dataclass(frozen=True)
class Track:
    """Where the trials of one object fly for some steps. Each stays near one of a few guide orbits.

    `points` holds one guide after another, each at the times `utc`, and `density_kg_m3` [guide, step] is the mean
    density there. `guide` is each trial's, and `normal` the unit normal of the orbit in the GCRF.
    """

    object: int
    utc: Times
    points: GeodeticPoints
    density_kg_m3: Array
    guide: Indices
    normal: Array


# The logarithm of each trial's density over the mean, [trial, step]. An object's tracks come in the order of flight.
Draw = Callable[[Track], Array]


class DensitySampling(Protocol):
    @property
    def atmosphere(self) -> Atmosphere:
        """What the trials scatter about."""
        ...

    def draw(self, trials: int, start_utc: np.datetime64, end_utc: np.datetime64, rng: np.random.Generator) -> Draw:
        """For one flight of all objects. It runs backwards if it ends before it starts."""
        ...


@dataclass(frozen=True)
class MeanDensity:
    """Every trial meets the mean."""

    atmosphere: Atmosphere

    def draw(self, trials: int, start_utc: np.datetime64, end_utc: np.datetime64, rng: np.random.Generator) -> Draw:
        return lambda track: np.zeros((trials, len(track.utc)))


@dataclass(frozen=True)
class IndependentDraws:
    """A new κ at every step of the integrator. The errors cancel, so the orbits spread far too little."""

    atmosphere: UncertainAtmosphere

    def draw(self, trials: int, start_utc: np.datetime64, end_utc: np.datetime64, rng: np.random.Generator) -> Draw:
        return _Factors(self.atmosphere, np.zeros_like, trials, rng)


@dataclass(frozen=True)
class ConstantFactor:
    """One κ for each trial of each object."""

    atmosphere: UncertainAtmosphere

    def draw(self, trials: int, start_utc: np.datetime64, end_utc: np.datetime64, rng: np.random.Generator) -> Draw:
        return _Factors(self.atmosphere, np.ones_like, trials, rng)


@dataclass(frozen=True)
class GaussMarkovFactor:
    """The κ of eq. 2, for each trial of each object. Its correlation halves in `half_life_s`."""

    atmosphere: UncertainAtmosphere
    half_life_s: float = 18 * 60.0

    def __post_init__(self) -> None:
        if not self.half_life_s > 0:
            raise InputError(f"half_life_s={self.half_life_s} is out of range. Give a time of more than zero.")

    def draw(self, trials: int, start_utc: np.datetime64, end_utc: np.datetime64, rng: np.random.Generator) -> Draw:
        return _Factors(self.atmosphere, lambda lag_s: 0.5 ** (lag_s / self.half_life_s), trials, rng)


def gauss_markov(before: Array, correlation: Array, rng: np.random.Generator) -> Array:
    """[step, ...]: eq. 2 from the unit normal values `before`, with each step's correlation with the last."""
    kappa = rng.standard_normal((len(correlation), *before.shape))
    for step, kept in enumerate(correlation):
        before = kappa[step] = kept * before + np.sqrt(1 - kept**2) * kappa[step]
    return kappa


class _Factors:
    """`correlation` gives that of κ over lags in seconds."""

    def __init__(
        self,
        atmosphere: UncertainAtmosphere,
        correlation: Callable[[Array], Array],
        trials: int,
        rng: np.random.Generator,
    ) -> None:
        self._atmosphere = atmosphere
        self._correlation = correlation
        self._trials = trials
        self._rng = rng
        self._last: dict[int, tuple[np.datetime64, Array]] = {}

    def __call__(self, track: Track) -> Array:
        last_utc, last = self._last.get(track.object) or (track.utc[0], self._rng.standard_normal(self._trials))
        lag_s = np.abs(np.diff(seconds(track.utc - last_utc), prepend=0))
        kappa = gauss_markov(last, self._correlation(lag_s), self._rng)
        self._last[track.object] = track.utc[-1], kappa[-1]
        sigma = self._atmosphere.sigma_kg_m3(track.points).reshape(track.density_kg_m3.shape)
        if not (np.isfinite(sigma) & (sigma >= 0)).all():
            raise InputError(
                "the atmosphere gives a sigma that is negative or not finite. Check its model and indices."
            )
        spread = np.sqrt(np.log1p((sigma / track.density_kg_m3) ** 2))[track.guide]
        return spread * (kappa.T - spread / 2)
