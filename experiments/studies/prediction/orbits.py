"""Predictions from precise orbits, against the same orbits later on."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from ....assim import DensityField, Forecast, assimilate
from ....assim.prediction import Prediction, predict
from ....assim.prediction.from_orbit import ephemeris_between
from ....models.arrays import Array
from ....models.earth import utc_to_tai
from ....models.earth.time import DAY, HOUR, seconds
from ....models.errors import InputError
from ....models.orbit import Ephemeris
from ....models.orbit.catalogue import canonical_name
from ....observations import Observations, Status
from ....observations.formats import read_orbits
from ....observations.operators.orbit_mean import orbit_mean
from ....observations.retrieval import retrieve
from ..scoreboard.folds import Backgrounds
from .opponent import BareModel, ahead_m, drag_lead_m

LEAD_HOURS = np.array([6, 24, 72])

_HISTORY = 4 * DAY


@dataclass(frozen=True)
class OrbitCase:
    """A prediction starts every so many hours from `first`, and is scored up to `last`."""

    title: str
    folder: str
    predicted: str
    assimilated: str
    first: str
    last: str


# Swarm A thrusts on the evening of 15 October 2024.
ORBIT_CASES = (
    OrbitCase("Swarm B, 2024", "swarm-2024-10/orbits", "swarm_b", "swarm_a", "2024-10-03", "2024-10-15T12"),
    OrbitCase("Swarm A, 2024", "swarm-2024-10/orbits", "swarm_a", "swarm_b", "2024-10-03T12", "2024-10-15T12"),
    OrbitCase("Swarm A, 2018", "swarm-2018-10/orbits", "swarm_a", "swarm_a", "2018-10-04", "2018-10-10T23"),
    OrbitCase("GRACE-FO, 2024", "gracefo-2024-02", "grace_fo_2", "grace_fo_2", "2024-02-19T09", "2024-02-20T11"),
)


@dataclass(frozen=True)
class OrbitTask:
    data: Path
    case: OrbitCase
    start_utc: np.datetime64
    indices: str
    backgrounds: Backgrounds


def orbit_errors(task: OrbitTask) -> dict[str, Array]:
    """Along the track, at each lead that the true orbit reaches."""
    case = task.case
    orbits = _orbits(task.data / case.folder)
    first_tai, start_tai = utc_to_tai(np.array([task.start_utc - _HISTORY, task.start_utc]))
    known = {name: ephemeris_between(orbits[name], first_tai, start_tai) for name in {case.predicted, case.assimilated}}
    arcs = {name: retrieve([each]) for name, each in known.items()}
    hours = LEAD_HOURS[task.start_utc + LEAD_HOURS * HOUR <= np.datetime64(case.last)]
    field = assimilate(
        arcs[case.assimilated],
        end_utc=task.start_utc,
        forecast=Forecast(int(hours[-1]), task.indices),
        background=task.backgrounds.without(task.start_utc.astype("datetime64[Y]").item().year),
    ).field
    (prediction,) = predict(field, [known[case.predicted]], hours=float(hours[-1]))
    if not isinstance(prediction, Prediction):
        raise InputError(f"{task.data / case.folder}: the status is {prediction.status}. Restore the orbit files.")

    truth = orbits[case.predicted]
    rows = np.searchsorted(truth.tai, prediction.orbit.epoch_tai + hours * HOUR, side="right") - 1
    elapsed_s = seconds(truth.tai[rows] - prediction.orbit.epoch_tai)
    error_m = ahead_m(prediction.track(elapsed_s), truth.position_m[rows])
    return {
        "lead_hours": hours,
        "rhocast_m": error_m,
        "sigma_m": prediction.columns(elapsed_s)["along_track_sigma_m"],
        "msis_m": error_m + _opponents_lead_m(prediction, arcs[case.predicted], field, elapsed_s),
    }


@lru_cache(maxsize=1)
def _orbits(folder: Path) -> dict[str, Ephemeris]:
    return {canonical_name(each.satellite): each for each in read_orbits(folder)}


def _opponents_lead_m(prediction: Prediction, arcs: Observations, field: DensityField, elapsed_s: Array) -> Array:
    """It starts from the same state, so it differs from the prediction only by what its drag does."""
    bare = BareModel(field)
    day = arcs[(arcs.status == Status.OK) & (arcs.middle_utc > field.span.observed_until_utc - DAY)]
    ballistic_m2_kg = (day.ballistic_m2_kg @ day.density_kg_m3) / orbit_mean(day).predict(bare).sum()
    orbit = prediction.orbit
    ours = prediction.revolutions
    theirs = orbit.revolutions(prediction.track, ours.edges_s, bare)
    our_ballistic_m2_kg = np.diff(prediction.decay_m) / np.diff(ours.edges_s) / ours.fall_m_s
    own_m = drag_lead_m(orbit, ours, our_ballistic_m2_kg, elapsed_s)
    return drag_lead_m(orbit, theirs, ballistic_m2_kg, elapsed_s) - own_m
