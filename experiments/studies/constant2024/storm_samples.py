"""Every retrieval, model and measurement at the same points, through the window of a storm."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ....assim.scores import on_track
from ....models.arrays import Array, Times
from ....models.atmosphere import Atmosphere, Dtm2000, Jb2008, Msis
from ....models.earth import GeodeticPoints
from ....models.earth.time import HOUR, seconds, utc_to_tai
from ....models.errors import InputError, warn
from ....models.orbit import Ephemeris, Spacecraft
from ....models.progress import silent
from ....models.weather import SpaceWeather
from ....models.weather.storms import Storm
from ....observations import Observations, Status
from ....observations.formats import MeasuredDensity
from ....observations.retrieval import Retrieval
from ....observations.retrieval.fleet import retrieve_fleet
from ....observations.retrieval.prepare.sampling import select
from ..harness.lab import Lab

BEFORE, AFTER = 24 * HOUR, 32 * HOUR  # the peak (Constant et al. 2024, §2.2)
RETRIEVALS = "accelerometry", "smoother", "auto", "edr"
MODELS = "NRLMSISE-00", "JB2008", "DTM2000"
DENSITIES = [*RETRIEVALS, *MODELS, "measured"]
PLACE = ["utc", "lat_deg", "lon_deg", "alt_km"]

_MARGIN = 3 * HOUR  # of orbit, so that the arcs at the window's ends are whole
_MAX_HOLE_S = 300.0


def sample_storm(
    storm: Storm,
    orbits: Sequence[Ephemeris],
    satellites: Mapping[str, Spacecraft],
    measured: Sequence[MeasuredDensity],
    lab: Lab,
) -> list[pd.DataFrame]:
    """For each satellite, a row for each point of accelerometry's series. `auto` and `edr` give their arc's mean."""
    first, last = utc_to_tai(np.array([storm.peak_utc - BEFORE - _MARGIN, storm.peak_utc + AFTER + _MARGIN]))
    flying = [select(each, rows) for each in orbits if (rows := (each.tai >= first) & (each.tai <= last)).any()]
    found = {
        retrieval.method: retrieve_fleet(
            flying, satellites, retrieval, None, silent, lab.executor, retrieval.gives_series
        )
        for retrieval in map(Retrieval, RETRIEVALS)
    }
    tables = []
    for track in found["accelerometry"][1]:
        sound = {
            method: arcs[(arcs.satellite == track.satellite) & (arcs.status == Status.OK)]
            for method, (arcs, _) in found.items()
        }
        arcs = sound["accelerometry"]
        points = track.points
        arc = np.searchsorted(arcs.start_utc, points.utc, side="right") - 1
        columns: dict[str, Any] = {"peak": storm.peak_utc, "satellite": track.satellite}
        columns |= {name: getattr(points, name) for name in PLACE}
        columns |= {"arc": arcs.middle_utc[arc], "weight": _speed_cubed(points)}
        columns["phase"] = (points.utc - arcs.start_utc[arc]) / (arcs.end_utc - arcs.start_utc)[arc]
        for method, (_, series) in found.items():
            own = [each for each in series if each.satellite == track.satellite]
            columns[method] = _interpolated(own, points.utc) if own else _arc_means(sound[method], points.utc)
        columns["measured"] = _interpolated([each for each in measured if on_track(arcs, each).any()], points.utc)
        table = pd.DataFrame(columns)
        tables.append(table[table["arc"].between(storm.peak_utc - BEFORE, storm.peak_utc + AFTER)])
    return [table for table in tables if len(table)]


def add_models(samples: pd.DataFrame, weather: SpaceWeather) -> list[str]:
    """Adds a column for each model. Gives the names of those that cannot be had, after a warning of the reason."""
    points = GeodeticPoints(*(samples[name].to_numpy() for name in PLACE))
    missing = []

    def model(name: str) -> Atmosphere:
        return Jb2008() if name == "JB2008" else Dtm2000(weather)

    samples[MODELS[0]] = Msis(weather).density_kg_m3(points)
    for name in MODELS[1:]:
        try:
            samples[name] = model(name).density_kg_m3(points)
        except InputError as error:
            warn(f"{name} is left out of the comparison: {error}")
            samples[name] = np.nan
            missing.append(name)
    return missing


def orbit_means(samples: pd.DataFrame) -> pd.DataFrame:
    """A row for each arc, weighted by speed cubed. A density that lacks a tenth of the arc's points has no mean."""
    keys = ["peak", "satellite", "arc"]
    arcs = samples.drop_duplicates(keys)
    arc = samples.groupby(keys, sort=False).ngroup().to_numpy()
    density = samples[DENSITIES].to_numpy().T
    weight = samples["weight"].to_numpy()
    mass, total, known = (
        np.array([np.bincount(arc, column) for column in columns])
        for columns in (np.nan_to_num(density) * weight, np.isfinite(density) * weight, np.isfinite(density))
    )
    means = mass / np.where(known > 0.9 * np.bincount(arc), total, np.nan)
    return pd.DataFrame({key: arcs[key].to_numpy() for key in keys} | dict(zip(DENSITIES, means, strict=True)))


def _speed_cubed(points: GeodeticPoints) -> Array:
    time_s = seconds(points.utc - points.utc[0])
    step_s = np.diff(time_s)
    chord_m = np.linalg.norm(np.diff(points.to_itrf(), axis=0), axis=1)
    near = step_s < _MAX_HOLE_S
    return np.interp(time_s, (time_s[1:] - step_s / 2)[near], (chord_m / step_s)[near]) ** 3


def _arc_means(arcs: Observations, utc: Times) -> Array:
    arc = np.searchsorted(arcs.end_utc, utc, side="right")
    return np.where(np.searchsorted(arcs.start_utc, utc, side="right") > arc, np.r_[arcs.density_kg_m3, 0][arc], np.nan)


def _interpolated(series: Sequence[MeasuredDensity], utc: Times) -> Array:
    """NaN beyond the series, and in their holes."""
    values = np.full(len(utc), np.nan)
    for each in series:
        if (known := np.isfinite(each.density_kg_m3)).any():
            time_s = seconds(each.points.utc[known] - utc[0])
            wanted_s = seconds(utc - utc[0])
            before = np.r_[-np.inf, time_s][np.searchsorted(time_s, wanted_s, side="right")]
            near = np.r_[time_s, np.inf][np.searchsorted(time_s, wanted_s)] - before <= _MAX_HOLE_S
            values[near] = np.interp(wanted_s[near], time_s, each.density_kg_m3[known])
    return values
