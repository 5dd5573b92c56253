"""The empirical laws of Constant et al. (2025, eqs. 6 to 10), fitted to tables of errors.

A table has one row a case, with the columns `method`, `tier`, `drag_m_s2`, `span`, `satellites` and `rms`.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from ....models.arrays import Array

# Eq. 7 as printed, and the rule that the paper draws from it: the error halves when the span doubles.
SPAN_LAWS = {"2^-(f-1)": lambda span: 2.0 ** (1 - span), "1/f": lambda span: 1 / span}
PAPER_LOGISTIC = {"e_max": 0.97, "e_min": 0.018, "d50_m_s2": 2.1e-7, "kappa": 1.12}
PAPER_FLEET_EXPONENT = 0.6
_PAPER_R2 = {6: {"all": 0.985}, 8: dict.fromkeys(["low", "medium", "high"], 0.97)}
_PAPER_R2[10] = {"low": 0.887, "medium": 0.892, "high": 0.894}


def logistic(drag_m_s2: Array, e_max: float, e_min: float, d50_m_s2: float, kappa: float) -> Array:
    """Eq. 6."""
    return e_min + (e_max - e_min) / (1 + (drag_m_s2 / d50_m_s2) ** kappa)


def surface(cases: pd.DataFrame, equation: int, span_law: str, b: float = 0.0, **curve: float) -> Array:
    """Eq. 6, 8 or 10. In eq. 8 the span lowers the floor too; in eq. 10 nothing does."""
    drag, span, count = cases[["drag_m_s2", "span", "satellites"]].to_numpy(float).T
    error = logistic(drag, **curve)
    gain = SPAN_LAWS[span_law](span) * count**-b
    return {6: error, 8: error * gain, 10: curve["e_min"] + (error - curve["e_min"]) * gain}[equation]


def fit_surface(cases: pd.DataFrame, error: Array, equation: int, span_law: str = "1/f") -> dict[str, float]:
    """Least squares on `error`, whose largest value is about one. Without a plateau, `e_max` ends at its bound."""

    def named(values: Array) -> dict[str, float]:
        law = dict(zip([*PAPER_LOGISTIC, "b"], map(float, values), strict=False))
        return law | {"d50_m_s2": 10 ** law["d50_m_s2"]}

    count = 5 if equation == 10 else 4
    start, lowest, highest = np.array([[1, 0.01, -7, 1, 0.5], [0, 0, -10, 0, -1], [100, 1, -4, 5, 2]])[:, :count]
    law = named(
        least_squares(
            lambda x: surface(cases, equation, span_law, **named(x)) - error, start, bounds=(lowest, highest)
        ).x
    )
    return law | goodness(error, surface(cases, equation, span_law, **law))


def goodness(error: Array, fitted: Array) -> dict[str, float]:
    """R², which the few largest errors decide, and R² of the logarithms, in which every case counts alike."""
    pairs = {"r2": (error, fitted), "r2_of_logs": (np.log(error), np.log(fitted))}
    return {name: float(1 - np.mean((y - model) ** 2) / np.var(y)) for name, (y, model) in pairs.items()}


def normalised(cases: pd.DataFrame, along: str) -> Array:
    """Each error over the largest of the cases that differ from it only in the column `along`."""
    others = [column for column in ("tier", "drag_m_s2", "span", "satellites") if column != along]
    return (cases["rms"] / cases.groupby(others)["rms"].transform("max")).to_numpy()


def exponent(cases: pd.DataFrame, along: str) -> float:
    """The p of a power law x^−p in the column `along`, fitted in logarithms."""
    return float(-np.polyfit(np.log(cases[along].to_numpy(float)), np.log(normalised(cases, along)), 1)[0])


def cases_of(errors: pd.DataFrame, method: str, along: str = "") -> pd.DataFrame:
    """One method's cases: of single satellites, unless the law runs `along` their number."""
    return errors.loc[(errors["method"] == method) & ((errors["satellites"] == 1) | (along == "satellites"))]


def fitted_laws(errors: pd.DataFrame) -> pd.DataFrame:
    paper = PAPER_LOGISTIC | {"b": PAPER_FLEET_EXPONENT}
    rows: list[dict[str, Any]] = [{"method": "paper", "equation": 6, "tier": "all", "span_law": None} | paper]
    for method in errors["method"].unique():
        cases = cases_of(errors, method)
        law = fit_surface(cases, normalised(cases, "drag_m_s2"), 6)
        rows.append({"method": method, "equation": 6, "tier": "all"} | law)
        for equation, along in (8, ""), (10, "satellites"):
            for tier, cases in cases_of(errors, method, along).groupby("tier", sort=False):
                error = cases["rms"].to_numpy()
                rows += [
                    {"method": method, "equation": equation, "tier": tier, "span_law": reading}
                    | fit_surface(cases, error / error.max(), equation, reading)
                    for reading in SPAN_LAWS
                ]
    return pd.DataFrame([row | {"paper_r2": _PAPER_R2[row["equation"]].get(row["tier"])} for row in rows])


def fitted_span_laws(errors: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {"method": method, "span_law": reading} | goodness(normalised(cases, "span"), law(cases["span"].to_numpy()))
        for method in errors["method"].unique()
        for cases in [cases_of(errors, method)]
        for reading, law in SPAN_LAWS.items()
    )
