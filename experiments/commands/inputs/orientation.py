"""The table of Earth orientation that a command's `earth_orientation=` names, or that lies beside its indices."""

from pathlib import Path
from typing import Protocol

from ....models.earth.orientation import FILE_NAME, OrientationTable, bundled_file, bundled_orientation
from ....observations.formats.orientation import read_orientation


class OrientationKeys(Protocol):
    earth_orientation: str | None
    space_weather: str | None


def orientation_of(settings: OrientationKeys) -> OrientationTable | None:
    """None stands for the bundled table. One that was only found beside the indices must be newer than that."""
    if settings.earth_orientation:
        return read_orientation(settings.earth_orientation)
    for path in _beside_indices(settings):
        table = read_orientation(path)
        if table.measured_until_utc > bundled_orientation().measured_until_utc:
            return table
    return None


def orientation_files(settings: OrientationKeys) -> list[Path]:
    """Those on which the table depends."""
    named = [Path(settings.earth_orientation)] if settings.earth_orientation else _beside_indices(settings)
    return [*named, bundled_file()]


def _beside_indices(settings: OrientationKeys) -> list[Path]:
    if not settings.space_weather:
        return []
    path = Path(settings.space_weather).expanduser().parent / FILE_NAME
    return [path] if path.is_file() else []
