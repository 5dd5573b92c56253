"""`study=background_errors`: the filter's prior, fitted to what the learned background leaves of measured density."""

from collections.abc import Mapping
from dataclasses import asdict, astuple, dataclass, replace

import numpy as np
import pandas as pd

from ....assim.error_model import ErrorModel, Term, conditions, point_growth
from ....models.arrays import Array
from ....models.atmosphere import LearnedMsis
from ....models.atmosphere.corrected import factor_shapes
from ....models.weather import bundled_weather
from ..harness.findings import Findings, Table
from ..harness.lab import Lab
from .folds import Backgrounds, left_out_backgrounds
from .likelihood import Guess, likeliest, misfit
from .residuals import Residuals, hours_apart, residuals

# Round a great circle, a random harmonic of degree 2 has 3/4 of its variance in two cycles and 1/4 in its mean.
# One of degree 4 has 35/64 in four cycles and 9/64 in its mean.
_TIDES_OVER_WAVE = 4 / 3
_MEAN_OVER_WAVE = {2: 1 / 3, 4: 9 / 35}
_LONGEST_SHOWN_HOURS = 240.0  # a storm's five days cannot tell a longer memory from this one
_INSTRUMENT = Term(0.05, 1e6)  # each one's own scale, as the filter takes it
_LEAST_NOISE = 0.003
_POWER: Guess = 0.0, -1.5, 1.5


def _sigma(first: float) -> Guess:
    return first, 1e-3, 1.0


_WAVE_GUESSES: dict[str, Guess] = {
    "slow_2": _sigma(0.03),
    "slow_4": _sigma(0.02),
    "slow_hours": (100, 24, _LONGEST_SHOWN_HOURS),
    "slow_flux": _POWER,
    "fast_2": _sigma(0.04),
    "fast_4": _sigma(0.03),
    "fast_hours": (2, 1, 12),
    "fast_ap": _POWER,
    "fast_flux": _POWER,
}
_GLOBAL_GUESSES: dict[str, Guess] = {
    "season": _sigma(0.1),
    "season_hours": (2000, 500, 8766),
    "week": _sigma(0.08),
    "week_hours": (120, 48, 500),
    "week_ap": (0.3, -1.5, 1.5),
    "week_flux": _POWER,
    "day": _sigma(0.03),
    "day_hours": (16, 3, 48),
    "day_ap": (0.7, -1.5, 1.5),
    "day_flux": (-1.0, -1.5, 1.5),
    "season_tilt": _sigma(0.1),
    "week_tilt": _sigma(0.05),
    "daily_point": _sigma(0.12),
    "swarm_noise_kg_m3": (6e-15, 1e-15, 3e-14),
}


@dataclass
class BackgroundErrors:
    def run(self, lab: Lab) -> Findings:
        errors = fit_errors(residuals(lab, left_out_backgrounds(lab)))
        formats = {"memory_hours": ".1f", "ap_power": ".2f", "flux_power": ".2f"}
        return Findings(
            "The errors of the learned background",
            "Each year's measured density is compared with the background as trained without that year. A sum of "
            "Gauss-Markov terms is fitted to the residuals by maximum likelihood. October 2024 is left out. A run "
            "takes errors.csv as model.errors=.",
            [Table("errors", "Sigmas at 450 km, at an ap of 10 and a mean flux of 120 sfu", errors.table(), formats)],
            {},
            asdict(errors),
        )


@dataclass(frozen=True)
class Priors:
    """What a run may have learned, if it is to be scored in some year. It can be part of a task."""

    backgrounds: Backgrounds
    by_parity: tuple[ErrorModel, ...]

    def background(self, year: int) -> LearnedMsis:
        return self.backgrounds.without(year)

    def errors(self, year: int) -> ErrorModel:
        """Those of the odd years for an even one, and the other way round."""
        return self.by_parity[1 - year % 2]


def left_out_priors(lab: Lab, backgrounds: Backgrounds) -> Priors:
    found = residuals(lab, backgrounds)
    fits = lab.map(_error_fit, [replace(found, parity=parity) for parity in (0, 1)], "Fitting the errors")
    return Priors(backgrounds, tuple(ErrorModel(*(Term(*row) for row in fit["terms"].tolist())) for fit in fits))


def _error_fit(found: Residuals) -> Mapping[str, Array]:
    return {"terms": np.array(astuple(fit_errors(found)))}


def fit_errors(found: Residuals) -> ErrorModel:
    """What varies round an orbit gives the error of one plane. What is left of the orbit means' error is global."""
    shapes = found.shapes()
    tides, plane, orbit = _fit_waves(shapes)
    point = _fit_point(shapes, tides, orbit.memory_hours)
    whole_plane = replace(plane, sigma=float(np.hypot(plane.sigma, tides.sigma / 2)))
    terms = _fit_global(found.means(), whole_plane, orbit, point)
    return ErrorModel(**terms, tides=tides, plane=plane, orbit=orbit, point=point)


def _conditions(table: pd.DataFrame) -> Array:
    return conditions(bundled_weather().drivers(table["utc"].to_numpy()))


def _fit_waves(shapes: pd.DataFrame) -> tuple[Term, Term, Term]:
    """The tides, and the lasting and the passing error of a plane, if errors are alike in all directions."""
    apart_hours = hours_apart(shapes)
    weather = _conditions(shapes)
    growth = factor_shapes(shapes["alt_km"].to_numpy())[0]
    white = np.full(len(shapes), _LEAST_NOISE**2)
    waves = {cycles: shapes[f"wave_{cycles}"].to_numpy(copy=True) for cycles in _MEAN_OVER_WAVE}

    def terms(numbers: Mapping[str, float], cycles: int) -> tuple[Term, Term]:
        slow = Term(numbers[f"slow_{cycles}"], numbers["slow_hours"], 0.0, numbers["slow_flux"])
        return slow, Term(numbers[f"fast_{cycles}"], numbers["fast_hours"], numbers["fast_ap"], numbers["fast_flux"])

    def cost(numbers: Mapping[str, float]) -> float:
        parts = {cycles: [(term, growth) for term in terms(numbers, cycles)] for cycles in waves}
        return sum(misfit(values, apart_hours, weather, parts[cycles], white) for cycles, values in waves.items())

    best = likeliest(cost, _WAVE_GUESSES)
    slow, fast = terms(best, 2)
    tides = replace(slow, sigma=slow.sigma * _TIDES_OVER_WAVE**0.5)
    plane = Term(best["slow_4"] * _MEAN_OVER_WAVE[4] ** 0.5, slow.memory_hours)
    passing_variance = sum(share * best[f"fast_{cycles}"] ** 2 for cycles, share in _MEAN_OVER_WAVE.items())
    return tides, plane, replace(fast, sigma=passing_variance**0.5)


def _fit_point(shapes: pd.DataFrame, tides: Term, memory_hours: float) -> Term:
    """The spread within a revolution, less the part that the tides hold."""
    design = np.column_stack([np.ones(len(shapes)), _conditions(shapes)])
    spread = shapes["spread"].to_numpy() / point_growth(shapes["alt_km"].to_numpy())
    log_sigma, ap_power, flux_power = np.linalg.lstsq(design, np.log(spread))[0].tolist()
    variance = np.exp(2 * log_sigma) - tides.sigma**2 / _TIDES_OVER_WAVE
    return Term(max(float(variance), 0) ** 0.5, memory_hours, ap_power, flux_power)


def _global_terms(numbers: Mapping[str, float]) -> dict[str, Term]:
    season = Term(numbers["season"], numbers["season_hours"])
    week = Term(numbers["week"], numbers["week_hours"], numbers["week_ap"], numbers["week_flux"])
    return {
        "season": season,
        "week": week,
        "day": Term(numbers["day"], numbers["day_hours"], numbers["day_ap"], numbers["day_flux"]),
        "season_tilt": replace(season, sigma=numbers["season_tilt"]),
        "week_tilt": replace(week, sigma=numbers["week_tilt"]),
    }


def _fit_global(means: pd.DataFrame, plane: Term, orbit: Term, point: Term) -> dict[str, Term]:
    """All satellites go through one filter, so that those at different heights show the tilt."""
    apart_hours = hours_apart(means)
    weather = _conditions(means)
    values = means["log_ratio"].to_numpy(copy=True)
    alt_km = means["alt_km"].to_numpy()
    growth, tilt = factor_shapes(alt_km)
    is_point = means["is_point"].to_numpy()
    mission = means["satellite"].str.removesuffix("_a").str.removesuffix("_b").to_numpy()
    known = [(plane, 1.0 - is_point), (orbit, 1.0 - is_point)]
    known += [(_INSTRUMENT, 1.0 * (mission == name)) for name in np.unique(mission)]
    point_share = is_point * point_growth(alt_km) * np.exp(weather @ [point.ap_power, point.flux_power])
    swarm_share = (mission == "swarm") / means["background_kg_m3"].to_numpy()

    def cost(numbers: Mapping[str, float]) -> float:
        parts = [(term, tilt if "tilt" in name else growth) for name, term in _global_terms(numbers).items()]
        own = np.hypot(numbers["daily_point"] * point_share, numbers["swarm_noise_kg_m3"] * swarm_share)
        return misfit(values, apart_hours, weather, parts + known, own**2 + _LEAST_NOISE**2)

    return _global_terms(likeliest(cost, _GLOBAL_GUESSES))
