"""The tables of the study of Paul et al. (2023), from its trials."""

import numpy as np
import pandas as pd

from ....models.arrays import Array
from ..harness.findings import Table
from ..harness.lab import Result
from . import cases as paper
from .flights import SAMPLINGS, TEST_STEP_S

UNCERTAINTIES = "U1", "U2"
SIGNIFICANCE = 0.01
Encounters = dict[tuple[str, str], Result]


def tables_of(encounters: Encounters, spreads: list[Result], checked: Result) -> list[Table]:
    return [
        _approaches(encounters),
        _probabilities(encounters),
        _brute_force(encounters),
        _samplings(spreads),
        _normality(encounters),
        _consistency(checked),
    ]


def shares_within(least_m: Array) -> Array:
    """[uncertainty, threshold]"""
    return np.mean(least_m[:, :, None] <= paper.THRESHOLDS_M, axis=1)


def normality_of(encounters: Encounters) -> dict[str, Array]:
    return {weather: found["normality"][1] for (weather, model), found in encounters.items() if model == "A1"}


def hours_tested(p_values: Array) -> Array:
    return (np.arange(len(p_values)) + 1) * TEST_STEP_S / 3600


def _labels(case: tuple[str, str]) -> dict[str, str]:
    return {"weather": case[0], "model": case[1]}


def _approaches(encounters: Encounters) -> Table:
    rows = pd.DataFrame(
        _labels(case)
        | dict(zip(["cd_sat_x", "cd_sat_d"], found["drag_coefficients"], strict=True))
        | {name: float(found[name]) for name in ("tca_s", "miss_m", "grid_tca_s", "grid_miss_m")}
        | dict(zip(["paper_tca_s", "paper_miss_m"], paper.APPROACHES[case], strict=True))
        for case, found in encounters.items()
    )
    formats = dict.fromkeys(rows.columns[4:], ".0f") | {"cd_sat_x": ".2f", "cd_sat_d": ".2f", "tca_s": ".1f"}
    return Table("approaches", "Closest approach of the mean states, in seconds from the start", rows, formats)


def _probabilities(encounters: Encounters) -> Table:
    rows = pd.DataFrame(
        _labels(case)
        | {"uncertainty": name}
        | dict(zip(["pc", "pc_low", "pc_high"], found["foster"][number], strict=True))
        | {"paper_pc": paper.FOSTER[case][number]}
        | dict(zip(["along_sigma_sat_x_m", "along_sigma_sat_d_m"], found["along_sigma_m"][number], strict=True))
        for case, found in encounters.items()
        for number, name in enumerate(UNCERTAINTIES)
    )
    formats = {column: ".2e" if "pc" in column else ".0f" for column in rows.columns[3:]}
    return Table("foster", f"Foster's probability for a radius of {paper.RADIUS_M:.2f} m (95% interval)", rows, formats)


def _brute_force(encounters: Encounters) -> Table:
    rows = pd.DataFrame(
        _labels(case)
        | {"uncertainty": name}
        | {f"{threshold / 1000:g}_km": share for threshold, share in zip(paper.THRESHOLDS_M, shares, strict=True)}
        | {"grid_1_km": np.mean(on_grid_m <= 1000)}
        | {"paper_1_km": paper.WITHIN_1_KM.get(case, np.nan) if name == "U1" else np.nan}
        for case, found in encounters.items()
        for name, shares, on_grid_m in zip(
            UNCERTAINTIES, shares_within(found["least_m"]), found["grid_least_m"], strict=True
        )
    )
    return Table("brute_force", "The share of trials that pass within each distance, in TCA ± 3 hours", rows)


def _samplings(spreads: list[Result]) -> Table:
    rows = pd.DataFrame(
        {"sampling": name}
        | {f"{hours:g}_hours_m": sigma for hours, sigma in zip(found["hours"], found["sigma_m"], strict=True)}
        for name, found in zip(SAMPLINGS, spreads, strict=True)
    )
    caption = "Sigma of Sat-X along its track from density alone, on storm day 2 under A1"
    return Table("samplings", caption, rows, dict.fromkeys(rows.columns[1:], ".0f"))


def _normality(encounters: Encounters) -> Table:
    rows = []
    for weather, p_values in normality_of(encounters).items():
        hours = hours_tested(p_values)
        rejected = p_values < SIGNIFICANCE
        clear = hours[(p_values < SIGNIFICANCE / p_values.size).any(axis=1)]
        shares = {"rejected_in_10_hours": rejected[hours <= 10].mean(), "rejected_later": rejected[hours > 10].mean()}
        rows.append({"weather": weather, **shares, "first_clear_hour": min(clear, default=np.nan)})
    caption = (
        "Tests of Sat-D's x, y and z that reject normality at 1%, under A1 and U2. A clear rejection allows for the "
        "number of tests; the paper's begin at about 10 hours"
    )
    return Table("normality", caption, pd.DataFrame(rows), {"first_clear_hour": ".1f"})


def _consistency(checked: Result) -> Table:
    rows = pd.DataFrame(
        {
            "covariance_b": claim,
            "hours": int(hours),
            "median_squared_distance": np.median(checked["squared_distance"][number, epoch]),
            "rejected": np.mean(checked["probability"][number, epoch] < SIGNIFICANCE),
        }
        for number, claim in enumerate(["nominal", "optimistic"])
        for epoch, hours in enumerate(checked["hours"])
    )
    caption = "Pairs of Satellite-1's ephemerides that eq. 1 rejects at 1% (consistent ones have a median of 5.3)"
    return Table("consistency", caption, rows, {"median_squared_distance": ".1f"})
