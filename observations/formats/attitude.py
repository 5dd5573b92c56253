"""The attitude table: time,satellite,qw,qx,qy,qz."""

from pathlib import Path

import numpy as np

from ...models.arrays import Array, Indices, Strings, Times
from ...models.earth.frames import frame_name
from ...models.earth.time import iso, tai_to_utc
from ...models.errors import InputError, warn
from ...models.orbit.attitude import ORBIT_FRAME, Attitude
from .parsing.sources import Source, read_each
from .parsing.table import read_table
from .parsing.text import fault

_QUATERNION = "qw", "qx", "qy", "qz"
_SAME_DEG = 1.0  # files that overlap may differ by this much


def read_attitude(source: Source, frame: str = "GCRF") -> dict[str, Attitude]:
    """From files, folders or globs, with rows in any order. `Attitude` states the convention."""
    try:
        frame = ORBIT_FRAME if frame.upper() == ORBIT_FRAME else frame_name(frame)
    except InputError:
        raise InputError(
            f"attitude_frame={frame} is not supported. Choose from GCRF, EME2000, TEME, TOD, ITRF, {ORBIT_FRAME}."
        ) from None
    files = read_each(source, _read_file, "attitude")
    names, tai, quaternions, lines = (np.concatenate(column) for column in zip(*files.values(), strict=True))
    paths = np.repeat(np.array(list(files), dtype=object), [len(columns[0]) for columns in files.values()])
    if not len(names):
        raise InputError(f"{next(iter(files))}: every quaternion is blank or zero. Export the attitude again.")
    by_satellite: dict[str, list[int]] = {}
    for row in np.argsort(tai, kind="stable").tolist():
        by_satellite.setdefault(str(names[row]), []).append(row)
    found = {}
    for name, listed in by_satellite.items():
        rows = np.array(listed)
        repeats = np.flatnonzero(tai[rows[1:]] == tai[rows[:-1]]) + 1
        alike = np.abs(np.vecdot(quaternions[rows[repeats]], quaternions[rows[repeats - 1]]))
        if len(conflicts := repeats[alike < np.cos(np.radians(_SAME_DEG) / 2)]):
            earlier = rows[conflicts[0] - 1]
            row = rows[conflicts[0]]
            raise fault(
                str(paths[row]),
                int(lines[row]),
                f"{name} has another attitude for {iso(tai_to_utc(tai[[row]])[0])} in {paths[earlier]}, line "
                f"{lines[earlier]}. Keep one, or check that the times have not lost their seconds.",
            )
        rows = np.delete(rows, repeats)
        found[name] = Attitude(tai[rows], quaternions[rows], frame)
    return found


def _read_file(path: Path) -> tuple[Strings, Times, Array, Indices]:
    table = read_table(path, ["time", *_QUATERNION], ["satellite"])
    quaternions = np.column_stack([table.numbers(name, blank_ok=True) for name in _QUATERNION])
    length = np.linalg.norm(np.clip(quaternions, -1e100, 1e100), axis=1)
    present = length > 0
    if (wrong := present & (np.abs(length - 1) > 0.01)).any():
        row = wrong.argmax()
        raise table.rows.fault(row, f"the quaternion has length {length[row]:.4g}, not 1. Correct or delete it.")
    if not present.all():
        warn(
            f"{path}, line {table.rows.line(present.argmin())}: {np.sum(~present)} of {len(table)} quaternions are "
            "blank or zero, and are left out."
        )
    names = table.satellites("satellite")
    tai = table.tai("time")
    lines = np.array(table.rows.lines)
    return names[present], tai[present], quaternions[present] / length[present, None], lines[present]
