"""The panel table: satellite,area_m2,normal_x,normal_y,normal_z,specular,diffuse."""

from pathlib import Path

import numpy as np

from ...models.errors import warn
from ...models.orbit.panels import Panel
from .parsing.table import Table, read_table
from .parsing.text import quoted

MAX_PANELS = 200  # a satellite

_NORMAL = "normal_x", "normal_y", "normal_z"
_LIGHT = ("specular", "diffuse")
_HEAT = ("specular_infrared", "diffuse_infrared")
_ANSWERS = dict.fromkeys(["true", "yes", "y", "1", "1.0"], True) | dict.fromkeys(
    ["false", "no", "n", "0", "0.0", ""], False
)
_OPEN_SHARE = 0.2


def read_panels(path: str | Path) -> dict[str, tuple[Panel, ...]]:
    """One row for each side of a plate. `specular_infrared`, `diffuse_infrared` and `tracks_sun` are optional."""
    table = read_table(path, ["satellite", "area_m2", *_NORMAL, *_LIGHT], [*_HEAT, "tracks_sun"])
    area_m2 = table.numbers("area_m2")
    normals = np.column_stack([table.numbers(name) for name in _NORMAL])
    light = np.column_stack([table.numbers(name) for name in _LIGHT])
    heat = np.column_stack([table.numbers(name, blank_ok=True) for name in _HEAT])
    heat = np.where(np.isnan(heat), light, heat)
    shares = np.clip([light, heat], -1, 2)
    length = np.linalg.norm(np.clip(normals, -2, 2), axis=1)
    faults = {
        "area_m2 is not between 0 and 10,000. Give the area of one side in m².": (area_m2 <= 0) | (area_m2 > 1e4),
        "the normal is not of length 1. Give a unit vector in the body's axes.": np.abs(length - 1) > 0.02,
        "the specular and diffuse shares are negative, or add up to more than 1. Give fractions: 0.2 for 20%.": (
            (shares < 0).any(axis=(0, 2)) | (shares.sum(axis=2) > 1.001).any(axis=0)
        ),
    }
    for message, wrong in faults.items():
        if wrong.any():
            raise table.rows.fault(wrong.argmax(), message)

    found: dict[str, list[Panel]] = {}
    for row, name in enumerate(table.text("satellite")):
        x, y, z = normals[row].tolist()
        panel = Panel(area_m2[row].item(), (x, y, z), *light[row].tolist(), *heat[row].tolist(), _tracks(table, row))  # type: ignore[call-arg]
        found.setdefault(name, []).append(panel)
        if len(found[name]) > MAX_PANELS:
            raise table.rows.fault(row, f"{name} has more than the limit of {MAX_PANELS} panels. Merge parallel ones.")
    for name, panels in found.items():
        fixed = [panel.area_m2 * np.array(panel.normal) for panel in panels if not panel.tracks_sun]
        if np.linalg.norm(np.sum(fixed, axis=0)) > _OPEN_SHARE * sum(map(np.linalg.norm, fixed)):
            warn(f"{path}: the panels of {name} enclose no body. A row is one side of a plate: is a back side missing?")
    return {name: tuple(panels) for name, panels in found.items()}


def _tracks(table: Table, row: int) -> bool:
    cell = table.cells["tracks_sun"][row] if "tracks_sun" in table else ""
    if cell.casefold() not in _ANSWERS:
        raise table.rows.fault(row, f"tracks_sun {quoted(cell)} is not understood. Write true or false.")
    return _ANSWERS[cell.casefold()]
