"""What a model is trained on, and at which hours."""

from typing import Protocol

import numpy as np

from ..arrays import Array, Times
from ..earth.geodetic import GeodeticPoints
from ..earth.time import HOUR, iso
from ..errors import InputError, check_choice

ANALYTIC = "msis", "jb2008"
_MINUTE = np.timedelta64(60_000_000_000, "ns")


class GriddedSource(Protocol):
    """Densities that exist only at some instants and heights, such as a physical model's output."""

    @property
    def name(self) -> str: ...

    @property
    def times_utc(self) -> Times:
        """In rising order."""
        ...

    @property
    def alt_range_km(self) -> tuple[float, float]: ...

    def density_kg_m3(self, points: GeodeticPoints) -> Array:
        """Raises `InputError` on a hole. Training asks for one instant at a time, in two passes of rising time."""
        ...


Source = str | GriddedSource


def source_name(source: Source) -> str:
    return source if isinstance(source, str) else source.name


def training_times(source: Source, start_utc: np.datetime64 | None, end_utc: np.datetime64 | None) -> Times:
    """The source's instants that lie a whole number of hours apart, from `start_utc` on and before `end_utc`."""
    if start_utc is not None and end_utc is not None and end_utc <= start_utc:
        raise InputError(f"the period ends at {iso(end_utc)}, not after its start at {iso(start_utc)}. Swap the two.")
    if isinstance(source, str):
        check_choice("source", source, ANALYTIC)
        if start_utc is None or end_utc is None:
            raise InputError(f"source={source} has no period of its own. Give a start and an end.")
        times = np.arange(start_utc.astype("datetime64[h]"), end_utc + HOUR, HOUR).astype("datetime64[ns]")
    else:
        times = _hourly(source)
    inside = (times >= (times[0] if start_utc is None else start_utc)) & (end_utc is None or times < end_utc)
    if inside.any():
        return times[inside]
    if isinstance(source, str):
        raise InputError(f"{source}: the training set is too short, with no whole hour. Train on a longer period.")
    raise InputError(
        f"{source.name}: its fields run from {iso(times[0])} to {iso(times[-1])}, and none is in the period asked "
        "for. Leave out the start and the end to use them all."
    )


def to_the_minute(utc: Times) -> Times:
    """Files that store time as a floating-point number of days miss the hour by some seconds."""
    return (utc + _MINUTE // 2).astype("datetime64[m]").astype("datetime64[ns]")


def _hourly(source: GriddedSource) -> Times:
    times = np.asarray(source.times_utc, dtype="datetime64[ns]")
    if len(times) < 2:
        raise InputError(f"{source.name}: the training set is too short, with {len(times)} field. Give more files.")
    minutes, first = np.unique(to_the_minute(times).astype("datetime64[m]").astype(int), return_index=True)
    paired = minutes[np.isin(minutes + 60, minutes)]
    if not paired.size:
        raise InputError(
            f"{source.name}: no two fields are an hour apart (the usual step is "
            f"{np.median(np.diff(times) / _MINUTE):g} minutes). The model steps by an hour: give output that is "
            "hourly, or at a step that divides the hour."
        )
    return times[first[minutes % 60 == np.bincount(paired % 60).argmax()]]
