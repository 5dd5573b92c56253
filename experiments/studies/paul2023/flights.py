"""The Monte Carlo flights of the Sat-X and Sat-D study. Each is a trial of the lab."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ....models.arrays import Array, Times
from ....models.atmosphere import Msis
from ....models.atmosphere.network import Network
from ....models.conjunction.checks import mahalanobis_consistency, normality_p_values
from ....models.conjunction.debiasing import debiased
from ....models.conjunction.encounter import closest_approach, encounter_axes, rtn_axes
from ....models.conjunction.foster import foster_pc
from ....models.conjunction.sampling import ConstantFactor, GaussMarkovFactor, IndependentDraws, MeanDensity
from ....models.conjunction.trials import UncertainOrbit, propagate_nominal, propagate_trials
from ....models.earth import GeodeticPoints, egm2008
from ....models.earth.time import DAY, duration
from ....models.orbit import ForceModel
from . import cases as paper

SAMPLINGS = {"independent": IndependentDraws, "gauss_markov": GaussMarkovFactor, "constant": ConstantFactor}
TEST_STEP_S = 300.0  # between tests of normality

_GRID_STEP_S = 10.0  # every time of closest approach that the paper prints is a multiple of this
_GRID_S = np.arange(_GRID_STEP_S, 3 * 86_400 + 1, _GRID_STEP_S)
_RESAMPLINGS = 200
_WINDOW_S = np.arange(-3 * 3600.0, 3 * 3600 + 1, 60)
_HOUR_S = 3600.0


@dataclass(frozen=True)
class Setting:
    """What all flights share. `learnt` stands for the network where a finished trial is looked up."""

    learnt: str
    trials: int
    hours: tuple[int, ...]
    seed: int
    network: Network = field(repr=False)
    objects: list[UncertainOrbit] = field(repr=False)

    def fly(self, objects: list[UncertainOrbit], start_utc: np.datetime64, elapsed_s: Array, density: Any) -> Array:
        """Every flight draws the same initial errors, so that two differ only by their atmospheres."""
        rng = np.random.default_rng(self.seed)
        utc = _after(start_utc, elapsed_s)
        return propagate_trials(objects, start_utc, utc, _forces(), density, self.trials, rng)


@dataclass(frozen=True)
class _MsisWithSigma:
    """NRLMSISE-00, with the network's sigma as a share of the mean."""

    network: Network

    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        return Msis(self.network.weather).density_kg_m3(points)

    def sigma_kg_m3(self, points: GeodeticPoints) -> Array:
        mean, sigma = self.network.moments_kg_m3(points)
        return sigma / mean * self.density_kg_m3(points)


def initial_objects(network: Network) -> list[UncertainOrbit]:
    """Sat-X and Sat-D, flown back for two days from their encounter."""
    objects = [paper.SAT_X, paper.SAT_D]
    utc = np.array([paper.REFERENCE_UTC - 2 * DAY])
    states = propagate_nominal(objects, paper.REFERENCE_UTC, utc, _forces(), network)[:, 0]
    return [replace(each, gcrf_state=state) for each, state in zip(objects, states, strict=True)]


def encounter(task: tuple[Setting, str, str]) -> dict[str, Any]:
    """One space weather under one density model. What the trials give has a leading axis for U1 and U2."""
    setting, weather, model = task
    start_utc = paper.START_UTC[weather]
    objects = setting.objects
    atmosphere = setting.network
    if model == "A2":
        atmosphere = _MsisWithSigma(setting.network)
        objects = debiased(objects, start_utc, _forces(), setting.network, atmosphere)
    nominal = propagate_nominal(objects, start_utc, _after(start_utc, _GRID_S), _forces(), atmosphere)
    on_grid_m = np.linalg.norm(nominal[1, :, :3] - nominal[0, :, :3], axis=-1)
    (tca_s,), (relative,) = _nearest(nominal[:, None], _GRID_S)
    window_s = tca_s + _WINDOW_S
    found = []
    for density in MeanDensity(atmosphere), GaussMarkovFactor(atmosphere):
        flown = setting.fly(
            objects, start_utc, np.append(window_s, np.arange(TEST_STEP_S, tca_s, TEST_STEP_S)), density
        )
        window, before = np.split(flown, [len(window_s)], axis=2)
        at_tca = window[:, :, len(window_s) // 2]
        (passed_s, passes) = _nearest(window, window_s)
        off_grid_s = np.round(passed_s / _GRID_STEP_S) * _GRID_STEP_S - passed_s
        found.append(
            {
                "foster": _foster(relative, at_tca[..., :3], np.random.default_rng([setting.seed, 2])),
                "least_m": np.linalg.norm(passes[:, :3], axis=-1),
                "grid_least_m": np.linalg.norm(passes[:, :3] + off_grid_s[:, None] * passes[:, 3:], axis=-1),
                "plane_m": (at_tca[1] - at_tca[0])[:, :3] @ encounter_axes(relative[:3], relative[3:]).T,
                "along_sigma_m": [_along_sigma_m(each) for each in at_tca],
                "normality": normality_p_values(before[1, :, :, :3]),
            }
        )
    return {name: np.array([each[name] for each in found]) for name in found[0]} | {
        "tca_s": tca_s,
        "miss_m": np.linalg.norm(relative[:3]),
        "grid_tca_s": _GRID_S[on_grid_m.argmin()],
        "grid_miss_m": on_grid_m.min(),
        "drag_coefficients": [each.spacecraft.drag_coefficient for each in objects],
    }


def density_spread(task: tuple[Setting, str]) -> dict[str, Any]:
    """The sigma of Sat-X along its track on storm day 2, from density alone."""
    setting, sampling = task
    exact = replace(setting.objects[0], covariance=np.zeros((6, 6)))
    elapsed_s = np.array(setting.hours) * _HOUR_S
    (flown,) = setting.fly([exact], paper.START_UTC["storm_day_2"], elapsed_s, SAMPLINGS[sampling](setting.network))
    return {"hours": elapsed_s / _HOUR_S, "sigma_m": [_along_sigma_m(each) for each in flown.swapaxes(0, 1)]}


def consistency(setting: Setting) -> dict[str, Any]:
    """[claim, epoch, pair]: ephemerides A and B of §2, with B's covariance claimed as nominal and as optimistic.

    The covariances come from other trials than the pairs do. The paper names no date, so it is that of Table 7.
    """
    objects = [paper.SATELLITE_1[name] for name in ("a", "nominal", "a", "nominal", "optimistic")]
    hours = np.array(setting.hours)
    density = MeanDensity(setting.network)
    first, second, *others = setting.fly(objects, paper.START_UTC["storm_day_2"], hours * _HOUR_S, density)
    own, *claims = (np.array([np.cov(states.T) for states in each.swapaxes(0, 1)]) for each in others)
    found = mahalanobis_consistency(first, own, second, np.array(claims)[:, None])
    return {"hours": hours} | {name: values.swapaxes(1, 2) for name, values in vars(found).items()}


def _forces() -> ForceModel:
    return ForceModel(egm2008().truncated(12), solid_tides=False, earth_radiation=False)


def _after(start_utc: np.datetime64, elapsed_s: Array) -> Times:
    return start_utc + duration(elapsed_s)


def _foster(relative: Array, positions_m: Array, rng: np.random.Generator) -> list[float]:
    """From the covariance of the trials [2, trial, 3], and the 95% interval that resampling them gives."""
    count = positions_m.shape[1]
    whole, *resampled = (
        foster_pc(relative[:3], relative[3:], np.add(*(np.cov(each[rows].T) for each in positions_m)), paper.RADIUS_M)
        for rows in [np.arange(count), *rng.integers(count, size=(_RESAMPLINGS, count))]
    )
    return [whole, *np.percentile(resampled, [2.5, 97.5])]


def _along_sigma_m(states: Array) -> float:
    return float(np.std(states[:, :3] @ rtn_axes(states.mean(axis=0))[1], ddof=1))


def _nearest(states: Array, elapsed_s: Array) -> tuple[Array, Array]:
    """The time and the relative state of each trial's closest pass, from states [2, trial, epoch, 6]."""
    distance = np.linalg.norm(states[1, ..., :3] - states[0, ..., :3], axis=-1)
    trial, epoch = np.nonzero((distance[:, 1:-1] <= distance[:, :-2]) & (distance[:, 1:-1] < distance[:, 2:]))
    offset_s, first, second = closest_approach(*states[:, trial, epoch + 1])
    order = np.lexsort((np.linalg.norm((second - first)[:, :3], axis=-1), trial))
    best = order[np.unique(trial[order], return_index=True)[1]]
    return (elapsed_s[epoch + 1] + offset_s)[best], (second - first)[best]
