"""Retrieval for a fleet, in which some ephemerides may be of no use."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor

import numpy as np
from threadpoolctl import threadpool_limits

from ...models.earth.geodetic import EQUATORIAL_RADIUS_M
from ...models.earth.gravity import egm2008
from ...models.earth.time import seconds
from ...models.errors import InputError, warn
from ...models.orbit.catalogue import find_spacecraft
from ...models.orbit.ephemeris import Ephemeris
from ...models.orbit.forces import ForceModel
from ...models.orbit.spacecraft import Spacecraft
from ...models.parallel import in_order
from ...models.progress import Progress, silent
from ..densities import Observations, Status
from .arcs import revolutions
from .sampling import MAX_INTERVAL_S, runs
from .satellite import blank_rows, retrieve_satellite
from .settings import Retrieval
from .spans import least_span

_LEAD_IN = np.timedelta64(5, "m")  # before the first common epoch: the very end of an orbit is its worst known part
_LEO_HEIGHT_M = 50e3, 2000e3


def retrieve(
    ephemerides: Sequence[Ephemeris],
    satellites: Mapping[str, Spacecraft] | None = None,
    retrieval: Retrieval | None = None,
    forces: ForceModel | None = None,
    progress: Progress = silent,
    executor: Executor | None = None,
) -> Observations:
    """Densities along each ephemeris. A spacecraft that `satellites` lacks is looked up in the catalogue."""
    retrieval, forces = retrieval or Retrieval(), forces or ForceModel()
    faults = [_fault(ephemeris, least_span(retrieval.fit_span)) for ephemeris in ephemerides]
    reasons = [f"{e.satellite}: {fault[1]}" for e, fault in zip(ephemerides, faults, strict=True) if fault]
    usable = [ephemeris for ephemeris, fault in zip(ephemerides, faults, strict=True) if not fault]
    if not usable:
        more = f" Nor is any of the {len(reasons) - 1} other satellites usable." if len(reasons) > 1 else ""
        raise InputError(f"{reasons[0]}{more}" if reasons else "there is no orbit to retrieve from.")
    spacecraft = {ephemeris.satellite: find_spacecraft(ephemeris.satellite, satellites) for ephemeris in usable}
    for reason in reasons:
        warn(reason)

    clock = revolutions(usable[0]) if retrieval.arcs == "common" else None
    common = (clock.tai[0] + _LEAD_IN, clock.period_s) if clock else None
    tasks = ((ephemeris, spacecraft[ephemeris.satellite], retrieval, forces, common) for ephemeris in usable)
    parts, found = [], in_order(retrieve_satellite, tasks, executor)
    with threadpool_limits(1):  # the matrices are tiny: threads would only wait for each other
        for ephemeris, fault in progress(list(zip(ephemerides, faults, strict=True)), "Retrieving densities"):
            if fault:
                parts.append(blank_rows(ephemeris.satellite, ephemeris.tai[[0, -1]], fault[0], None))
                continue
            rows, _ = next(found)
            parts.append(rows)
    return Observations.concatenate(parts)


def _fault(ephemeris: Ephemeris, fit_span: int) -> tuple[Status, str] | None:
    """Why a whole ephemeris is of no use, if so."""
    height_m = np.median(np.linalg.norm(ephemeris.position_m, axis=1)) - EQUATORIAL_RADIUS_M
    if not _LEO_HEIGHT_M[0] < height_m < _LEO_HEIGHT_M[1]:
        return Status.NOT_LEO, (
            f"at a height of {height_m / 1000:,.0f} km this is not a low Earth orbit. "
            f"Drag can be measured below {_LEO_HEIGHT_M[1] / 1000:,.0f} km."
        )
    interval_s = seconds(np.diff(ephemeris.tai))
    if len(interval_s) and np.median(interval_s) > MAX_INTERVAL_S:
        return Status.SPARSE, (
            f"its epochs are {np.median(interval_s):,.0f} s apart. "
            f"Export the orbit at intervals of {MAX_INTERVAL_S:.0f} s or less."
        )
    period_s = 2 * np.pi * np.sqrt((height_m + EQUATORIAL_RADIUS_M) ** 3 / egm2008().gm_m3_s2)
    if not runs(ephemeris.tai) or interval_s.sum() < fit_span * period_s:
        return Status.SHORT, (
            f"its {len(ephemeris.tai)} epochs over {interval_s.sum() / 60:,.0f} minutes hold no whole arc. "
            f"Give at least {(fit_span + 1) * period_s / 60:.0f} minutes of orbit without gaps."
        )
    return None
