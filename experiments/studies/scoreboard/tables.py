"""Cases, and their scores. A case is one row: a `measured` density, and each estimate of it under its name."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from ....assim.scores import rms, score_of
from ....models.arrays import Strings, Times
from ....models.weather import bundled_weather
from ....models.weather.table import SLOT
from ..harness.lab import Result

_STORM_AP = 48  # Kp 5
_STORM_SLOTS = 8


def as_arrays(tables: Iterable[pd.DataFrame]) -> dict[str, np.ndarray]:
    """The rows of all, as a trial returns them."""
    tables = list(tables)
    return {str(name): column.to_numpy() for name, column in pd.concat(tables).items()} if tables else {}


def joined(results: Iterable[Result]) -> pd.DataFrame:
    return pd.concat([pd.DataFrame(arrays) for result in results if (arrays := result.arrays())], ignore_index=True)


def weather_at(utc: Times) -> Strings:
    """`storm` if Kp has reached 5 in the last 24 hours, and else `quiet`."""
    ap = bundled_weather().ap_slots(utc[:, None] - np.arange(_STORM_SLOTS) * SLOT)
    return np.where(ap.max(axis=1) >= _STORM_AP, "storm", "quiet").astype(object)


def scored(cases: pd.DataFrame, keys: Sequence[str], opponents: Sequence[str] = ()) -> pd.DataFrame:
    """For each group, in the order of `cases`: the score of `rhocast` and its `sigma`, and each opponent's RMS error.

    An opponent that lacks any of a group's cases has none.
    """
    rows: list[dict[str, Any]] = []
    for _, group in cases.groupby(list(keys), sort=False):
        measured = group["measured"].to_numpy()
        error = group["rhocast"].to_numpy() - measured
        score = score_of(error / measured, np.abs(error) < group["sigma"].to_numpy())
        others = {name: rms(group[name].to_numpy() / measured - 1) for name in opponents if name in group}
        rows.append(dict(group[list(keys)].iloc[0]) | {"cases": len(group)} | asdict(score) | others)
    return pd.DataFrame(rows)


def by_weather(cases: pd.DataFrame) -> pd.DataFrame:
    """With a column `weather`, and the quiet cases first."""
    return cases.assign(weather=weather_at(cases["utc"].to_numpy())).sort_values("weather", kind="stable")
