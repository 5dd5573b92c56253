"""Orbit files read beside georinex, and tables read and written beside pandas."""

import tempfile
from collections.abc import Iterator
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

from ...models.earth.time import HOUR, SECOND
from ...observations.densities import Observations, Status
from ...observations.formats import read_orbits, write_observations
from .timing import Comparison, timed

_START = np.datetime64("2024-10-13", "ns")
_RADIUS_M, _RATE_RAD_S = 6_878_000.0, 1.1068e-3


def comparisons() -> Iterator[Comparison]:
    with tempfile.TemporaryDirectory() as name:
        yield from _sp3(Path(name), "one satellite every 10 s, with velocities", 1, 10, "PV")
        yield from _sp3(Path(name), "68 satellites every 5 minutes", 68, 300, "P")
        yield from _fleet(Path(name))
        yield from _observations(Path(name))


def _circle(step_s: int, count: int) -> tuple[pd.DatetimeIndex, np.ndarray]:
    """The epochs, and [epoch, position or velocity, axis]."""
    time_s = step_s * np.arange(count)
    cos = np.cos(_RATE_RAD_S * time_s)
    sin = np.sin(_RATE_RAD_S * time_s)
    plane = np.array([[cos, sin], [-_RATE_RAD_S * sin, _RATE_RAD_S * cos]]).transpose(2, 0, 1)
    return pd.DatetimeIndex(_START + time_s * SECOND), _RADIUS_M * plane @ [[0.8, 0.6, 0.0], [-0.168, 0.224, 0.96]]


def _sp3(folder: Path, label: str, satellites: int, step_s: int, kinds: str) -> Iterator[Comparison]:
    times, states = _circle(step_s, 86_400 // step_s)
    names = [f"L{number:02}" for number in range(1, satellites + 1)]
    lines = [
        f"#d{kinds[-1]}2024 10 13  0  0  0.00000000 {len(times):7} ORBIT IGS20 FIT TEST",
        f"## 2336      0.00000000 {step_s:14.8f} 60596 0.0000000000000",
        *(f"+  {satellites:3}   {''.join(names[first : first + 17])}" for first in range(0, satellites, 17)),
        "%c L  cc GPS ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
    ]
    for time, state in zip(times, states * [[1e-3], [10]], strict=True):
        lines.append(f"*  {time:%Y %m %d %H %M %S}.00000000")
        vectors = ["".join(f"{value:14.6f}" for value in (*vector, 999_999.999_999)) for vector in state]
        lines += [kind + name + vector for name in names for kind, vector in zip(kinds, vectors, strict=False)]
    path = folder / "day.sp3"
    path.write_text("\n".join([*lines, "EOF\n"]))
    theirs = partial(import_module("georinex").load_sp3, path, None)
    yield from timed("georinex", theirs, {f"Reading a day of SP3, {label}": partial(read_orbits, path)})


def _fleet(folder: Path) -> Iterator[Comparison]:
    times, states = _circle(30, 30)
    orbit = pd.DataFrame(states[:, 0], columns=["x_m", "y_m", "z_m"]).assign(time=times, satellite="NAME")
    header, _, rows = orbit.to_csv(index=False).partition("\n")
    for count in 300, 3000:
        orbits = [rows.replace("NAME", f"sat{number}") for number in range(count)]
        (folder / str(count)).mkdir()
        for number, text in enumerate(orbits):
            (folder / f"{count}/{number}.csv").write_text(f"{header}\n{text}")
        (folder / f"{count}.csv").write_text(f"{header}\n{''.join(orbits)}")
    for suffix, form in ("", "a file each"), (".csv", "one file"):
        few, many = (partial(read_orbits, folder / f"{count}{suffix}") for count in (300, 3000))
        yield from timed("300 satellites", few, {f"Reading 3,000 satellites of 30 epochs from {form}": many}, 1)


def _observations(folder: Path) -> Iterator[Comparison]:
    count = 150_000
    rng = np.random.default_rng(0)
    start = _START + rng.integers(0, 86_400, count) * SECOND
    arcs = Observations.blank("", start, start + HOUR, Status.OK, "")
    arcs.satellite[:] = [f"sat{row // 15}" for row in range(count)]
    for column in arcs.density_kg_m3, arcs.sigma_kg_m3, arcs.correlation, arcs.middle_state:
        column[:] = rng.random(column.shape)
    ours = partial(write_observations, arcs, path := folder / "observations.csv")
    ours()
    theirs = partial(pd.read_csv(path, parse_dates=["start", "end"]).to_csv, path, index=False)
    yield from timed("pandas", theirs, {"Writing observations.csv with 150,000 rows": ours}, 1)
