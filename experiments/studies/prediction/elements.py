"""Predictions from element sets, against each object's later sets."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from ....assim import DensityField, Forecast, assimilate
from ....assim.prediction import Prediction, predict
from ....assim.prediction.from_elements import ShiftedSet
from ....assim.prediction.results import DAY_S, Outcome
from ....models.earth.time import DAY, HOUR, seconds
from ....observations.formats import read_tles
from ....observations.tles import ElementSets
from ..scoreboard.folds import Backgrounds
from .opponent import BareModel, ahead_m, drag_lead_m
from .orbits import LEAD_HOURS

_HISTORY = 6 * DAY
_FRESH = DAY  # an object whose newest set is older at the start is not predicted
_LEAD_TOLERANCE = 0.35  # a later set serves a lead if its epoch is within this share of it
_BURN_M = 50.0  # a rise of the semi-major axis from one set to the next
_COLUMNS = "lead_hours", "rhocast_m", "sigma_m", "msis_m", "sgp4_m"


@dataclass(frozen=True)
class ElementCase:
    """Of each `stride` objects, the first is assimilated and the second predicted."""

    title: str
    file: str
    first: str
    last: str
    stride: int


ELEMENT_CASES = (
    ElementCase("Element sets, April 2025", "tle/2025-04.tle.gz", "2025-04-10", "2025-04-21", 4),
    ElementCase("Element sets, October 2024", "tle/2024-10.tle", "2024-10-02", "2024-10-14", 2),
)


@dataclass(frozen=True)
class ElementTask:
    data: Path
    case: ElementCase
    start_utc: np.datetime64
    indices: str
    backgrounds: Backgrounds


def element_errors(task: ElementTask) -> dict[str, np.ndarray]:
    """Along the track, for each object and lead. Objects that thrust, before the start or after it, are left out."""
    start_utc = task.start_utc
    objects = _objects(task.data / task.case.file)
    known = [sets[sets.epoch_utc <= start_utc] for sets in objects]
    field = assimilate(
        tles=[sets for sets in known[:: task.case.stride] if len(sets)],
        start_utc=start_utc - _HISTORY,
        end_utc=start_utc,
        forecast=Forecast(96, task.indices),
        background=task.backgrounds.without(start_utc.astype("datetime64[Y]").item().year),
    ).field
    fresh = [sets for sets in known[1 :: task.case.stride] if len(sets) and sets.epoch_utc[-1] > start_utc - _FRESH]
    whole = {sets.satellite: sets for sets in objects}
    rows = []
    for prediction, sets in zip(predict(field, tles=fresh, hours=96), fresh, strict=True):
        if isinstance(prediction, Prediction) and prediction.status == Outcome.OK:
            rows += _errors(prediction, sets, whole[sets.satellite], field)
    table = pd.DataFrame(rows, columns=_COLUMNS).dropna()
    return {name: table[name].to_numpy(dtype=float) for name in _COLUMNS}


@lru_cache(maxsize=1)
def _objects(path: Path) -> list[ElementSets]:
    return read_tles(path)


def _errors(prediction: Prediction, known: ElementSets, whole: ElementSets, field: DensityField) -> list[tuple]:
    later = whole[len(known) - 1 :]
    lead_hours = (later.epoch_utc - later.epoch_utc[0]) / HOUR
    thrusted = np.r_[False, np.diff(later.semi_major_axis_m) > _BURN_M].cumsum() > 0
    nearest = np.abs(lead_hours[:, None] - LEAD_HOURS).argmin(axis=0)
    served = np.abs(lead_hours[nearest] / LEAD_HOURS - 1) < _LEAD_TOLERANCE
    served &= ~thrusted[nearest] & (3600 * lead_hours[nearest] <= prediction.end_s)
    if not served.any():
        return []
    rows = nearest[served]
    utc = later.epoch_utc[rows]
    elapsed_s = 3600 * lead_hours[rows]
    true_m = later.itrf_states(rows, utc)[:, :3]
    first = np.zeros(len(rows), dtype=int)
    free = replace(later[:1], bstar=np.zeros(1))
    columns = (
        LEAD_HOURS[served],
        ahead_m(prediction.track(elapsed_s), true_m),
        prediction.columns(elapsed_s)["along_track_sigma_m"],
        ahead_m(free.itrf_states(first, utc), true_m) + _opponents_lead_m(prediction, known, field, elapsed_s),
        ahead_m(later.itrf_states(first, utc), true_m),
    )
    return list(zip(*columns, strict=True))


def _opponents_lead_m(
    prediction: Prediction, known: ElementSets, field: DensityField, elapsed_s: np.ndarray
) -> np.ndarray:
    """Its Cd·A/m gives the decay since the newest set that is at least a day old."""
    orbit = prediction.orbit
    ages_s = seconds(known.epoch_utc[-1] - known.epoch_utc)
    earlier = max(int((ages_s >= DAY_S).sum()) - 1, 0)
    fall_m = known.semi_major_axis_m[earlier] - orbit.axis_m
    free = replace(known[-1:], bstar=np.zeros(1))
    track = ShiftedSet(free, orbit, np.array([-ages_s[earlier], 0]), np.array([fall_m, 0]))
    bare = BareModel(field)
    past = orbit.revolutions(track, orbit.edges_s(-ages_s[earlier], 0), bare)
    ballistic_m2_kg = fall_m / orbit.responses(past, -ages_s[[earlier]])[0, 0, 2:].sum()
    ahead = orbit.revolutions(prediction.track, prediction.revolutions.edges_s, bare)
    return drag_lead_m(orbit, ahead, ballistic_m2_kg, elapsed_s)
