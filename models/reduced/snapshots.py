"""One pass over a source's hourly fields, which keeps only their coefficients on a generous basis."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices, Times
from ..atmosphere import Atmosphere
from ..earth.time import iso
from ..errors import InputError
from ..progress import Progress
from .grid import Grid
from .pod import History, probe_nodes, spanning_modes
from .sources import to_the_minute

_POINTS_A_CALL = 20_000
_STORM_SHARE = 0.1
_SPANNING_RANK = 150
PROBES_A_MODE = 1.6


@dataclass(frozen=True)
class Effort:
    """How many whole fields give the basis, and how many nodes give each hour's coefficients (0 for all)."""

    samples: int
    probes: int


@dataclass(frozen=True)
class Snapshots:
    """log10 density: every hour in `history`, and as whole `fields` at its `rows`, which are an unbiased sample."""

    history: History
    rows: Indices
    fields: Array


def take_snapshots(
    atmosphere: Atmosphere,
    name: str,
    grid: Grid,
    times_utc: Times,
    ap: Array,
    effort: Effort,
    rng: np.random.Generator,
    progress: Progress,
) -> Snapshots:
    """`ap`, one value an hour, tells where the storms are."""
    spread, rows = _sample(ap, effort.samples, rng)
    fields = np.empty((len(rows), np.prod(grid.shape)))
    for index in progress(range(len(rows)), f"{name}: whole fields"):
        fields[index] = _log10_density(atmosphere, name, grid, times_utc[rows[[index]]], None)
    mean, modes = spanning_modes(fields, int(effort.probes / PROBES_A_MODE) if effort.probes else _SPANNING_RANK)

    coefficients = np.empty((len(times_utc), modes.shape[1]))
    coefficients[rows] = (fields - mean) @ modes
    rest = np.setdiff1d(np.arange(len(times_utc)), rows)
    nodes = probe_nodes(modes, effort.probes) if effort.probes else np.arange(len(mean))
    fit = np.linalg.pinv(modes[nodes]).T
    block = max(_POINTS_A_CALL // len(nodes), 1) if effort.probes else 1
    for first in progress(range(0, len(rest), block), f"{name}: every hour"):
        some = rest[first : first + block]
        coefficients[some] = (_log10_density(atmosphere, name, grid, times_utc[some], nodes) - mean[nodes]) @ fit
    return Snapshots(
        History(to_the_minute(times_utc), mean, modes, coefficients), spread, fields[np.searchsorted(rows, spread)]
    )


def _sample(ap: Array, count: int, rng: np.random.Generator) -> tuple[Indices, Indices]:
    """A random hour from each of equal parts of the period; and those with the peaks of storms, which they miss."""
    if len(ap) <= count:
        return np.arange(len(ap)), np.arange(len(ap))
    storms = int(count * _STORM_SHARE)
    edges = np.linspace(0, len(ap), count - storms + 1).astype(int)
    spread = rng.integers(edges[:-1], edges[1:])
    peaks = np.array([part[ap[part].argmax()] for part in np.array_split(np.arange(len(ap)), max(len(ap) // 12, 1))])
    return spread, np.union1d(spread, peaks[np.argsort(-ap[peaks], kind="stable")[:storms]])


def _log10_density(atmosphere: Atmosphere, name: str, grid: Grid, utc: Times, nodes: Indices | None) -> Array:
    """[instant, node]."""
    points = grid.points(utc, nodes)
    density = atmosphere.density_kg_m3(points)
    if (holes := ~(np.isfinite(density) & (density > 0))).any():
        hole = points[holes]
        raise InputError(
            f"{name}: the grid has a hole at {iso(hole.utc[0])}, latitude {hole.lat_deg[0]:.1f}°, longitude "
            f"{hole.lon_deg[0]:.1f}° and {hole.alt_km[0]:g} km, where the density is {density[holes][0]:g}. Training "
            "needs a positive density everywhere: fill the hole, or leave that time out."
        )
    return np.log10(density).reshape(len(utc), -1)
