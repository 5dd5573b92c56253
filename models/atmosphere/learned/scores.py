"""How well the correction does on years that were left out of its fit."""

import numpy as np
import pandas as pd

from ...arrays import Array, Mask
from .coefficients import Coefficients
from .rows import Rows
from .terms import INPUTS
from .training import TrainingSet

_LEADS_HOURS = 6, 24, 72
_NEAR_HOURS = 0.1
_STORM_INPUT = 1.0  # of ap_9, which a steady ap of 37 gives


def left_out_errors(training: TrainingSet) -> pd.DataFrame:
    """In percent. Each lead's error is that of holding the ratio of measured to model from so many hours before."""
    rows = training.rows
    errors = {
        "NRLMSISE-00": msis_error(rows),
        "learned": training.left_out.from_indices,
        "with Dst and solar wind": training.left_out.with_series,
    }
    return pd.DataFrame({model: _figures(rows, error) for model, error in errors.items()})


def left_out_coverage(training: TrainingSet, coefficients: Coefficients) -> pd.DataFrame:
    """The percentage of errors within one sigma."""
    rows = training.rows
    error = training.left_out.from_indices
    predictors = rows.sigma_predictors()
    storm = rows.inputs[:, INPUTS.index("ap_9")] > _STORM_INPUT

    def inside(numbers: np.ndarray, errors: Array, weights: Array) -> dict[str, float]:
        within = np.abs(errors) < np.exp(predictors[numbers] @ weights)
        return {"quiet": 100 * within[~storm[numbers]].mean(), "storm": 100 * within[storm[numbers]].mean()}

    table = {"orbit means": inside(*rows.orbit_errors(error), coefficients.orbit_sigma)}
    for name, points in _kinds_of_point(rows).items():
        table[name] = inside(points, error[points], coefficients.point_sigma)
    return pd.DataFrame(table).T


def msis_error(rows: Rows) -> Array:
    return rows.log_ratio + np.log(rows.base_kg_m3 / rows.msis_kg_m3)


def mean_percent(error: Array) -> float:
    """The mean of |model / measured - 1|."""
    return float(100 * np.abs(np.expm1(-error)).mean())


def _kinds_of_point(rows: Rows) -> dict[str, Mask]:
    return {"stretches of tracks": (rows.span_hours > 0) & ~rows.whole_orbit, "single points": rows.span_hours == 0}


def _figures(rows: Rows, error: Array) -> dict[str, float]:
    figures = {f"{name}, mean": mean_percent(error[points]) for name, points in _kinds_of_point(rows).items()}
    orbits, orbit_error = rows.orbit_errors(error)
    for name, chosen in ("storms", ~rows.whole_orbit[orbits]), ("long record", rows.whole_orbit[orbits]):
        hours = rows.hours[orbits[chosen]]
        errors = orbit_error[chosen]
        figures[f"{name}, orbit means, RMS"] = _rms_percent(errors)
        for lead in _LEADS_HOURS:
            later = np.searchsorted(hours, hours + lead - _NEAR_HOURS).clip(max=len(hours) - 1)
            paired = np.abs(hours[later] - hours - lead) <= _NEAR_HOURS
            figures[f"{name}, {lead} h ahead, RMS"] = _rms_percent((errors[later] - errors)[paired])
    return figures


def _rms_percent(error: Array) -> float:
    return float(100 * np.sqrt(np.mean(np.expm1(-error) ** 2))) if error.size else np.nan
