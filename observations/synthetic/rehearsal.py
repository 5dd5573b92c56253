"""Quick estimates of the drag that an orbit will meet."""

import numpy as np

from ...models.arrays import Array, Times
from ...models.atmosphere import Atmosphere
from ...models.earth.frames import to_itrf
from ...models.earth.geodetic import GeodeticPoints
from ...models.earth.gravity import egm2008
from ...models.earth.time import duration, iso, seconds, tai_to_utc
from ...models.errors import InputError
from ...models.orbit.elements import to_equinoctial
from ...models.orbit.forces import drag_m_s2
from ...models.orbit.propagation import coast
from .constellation import Constellation

_NODES = 24
_PHASES = (np.arange(_NODES) + 0.5) / _NODES - 0.5  # in revolutions
_LONGEST_STAGE_S = 6 * 3600.0
_LARGEST_FALL_KM = 3.0  # in a stage
_DOOMED_KM = 130.0  # no satellite lasts more than a few revolutions from here


def mean_drag_m_s2(
    gcrf_state: Array, tai: np.datetime64, ballistic_m2_kg: float, truth: Atmosphere, span_tai: Times
) -> float:
    """Over the revolution about `tai`. The truth is asked only within `span_tai`."""
    period_s, states = _revolutions(gcrf_state[None], tai)
    utc = tai_to_utc(np.clip(tai + duration(_PHASES * period_s), *span_tai))
    density = truth.density_kg_m3(GeodeticPoints.from_itrf(utc, states[:, :3]))
    return float(np.linalg.norm(drag_m_s2(density, ballistic_m2_kg, states[:, 3:]), axis=1).mean())


def rehearse(constellation: Constellation, span_tai: Times, truth: Atmosphere) -> None:
    """Lets the first orbit of each shell sink through the span, and refuses one that re-enters.

    A truth that lacks some of the times or heights refuses them itself.
    """
    shells = constellation.shells
    (tai, end_tai) = span_tai
    period_s, states = _revolutions(np.array([shell.gcrf_states()[0] for shell in shells]), tai)
    track = GeodeticPoints.from_itrf(tai_to_utc(np.repeat(tai, len(states))), states[:, :3])
    truth.density_kg_m3(GeodeticPoints(tai_to_utc(span_tai), track.lat_deg[:2], track.lon_deg[:2], track.alt_km[:2]))
    # Hill's equations: drag lowers the opposite side of the orbit most, and its own place not at all.
    lowering = (1 - np.cos(2 * np.pi * (_PHASES - _PHASES[:, None]))) / _NODES
    alt_km = track.alt_km.reshape(-1, _NODES)
    stage_s = 0.0
    while tai < end_tai:
        # The nodes are spread over the stage just flown, so that no part of the span goes unasked.
        utc = tai_to_utc(np.tile(tai + duration((_PHASES - 0.5) * stage_s), len(shells)))
        density = truth.density_kg_m3(GeodeticPoints(utc, track.lat_deg, track.lon_deg, alt_km.ravel()))
        drag = np.linalg.norm(drag_m_s2(density, constellation.spacecraft.ballistic_m2_kg, states[:, 3:]), axis=1)
        fall_km_s = drag.reshape(-1, _NODES) @ lowering * period_s[:, None] / np.pi / 1000
        stage_s = min(_LONGEST_STAGE_S, float(seconds(end_tai - tai)))
        stage_s /= max(stage_s * fall_km_s.max() / _LARGEST_FALL_KM, 1)
        tai = tai + duration(stage_s)
        alt_km = alt_km - stage_s * fall_km_s
        if alt_km.min() < _DOOMED_KM:
            raise InputError(
                f"the orbit at height_km={shells[alt_km.min(axis=1).argmin()].height_km:g} would re-enter at about "
                f"{iso(tai_to_utc(np.array([tai]))[0])[:13]}:00Z. Start it higher, give it less area, or end earlier."
            )


def _revolutions(gcrf_states: Array, tai: np.datetime64) -> tuple[Array, Array]:
    """The period of each orbit, and the ITRF states at the nodes of one orbit after another."""
    p, f, g = to_equinoctial(gcrf_states).T[:3]
    period_s = 2 * np.pi * np.sqrt((p / (1 - f**2 - g**2)) ** 3 / egm2008().gm_m3_s2)
    itrf = np.empty_like(gcrf_states)
    itrf[:, :3], itrf[:, 3:] = to_itrf("GCRF", np.array([tai]), gcrf_states[:, :3], gcrf_states[:, 3:])
    return period_s, coast(np.repeat(itrf, _NODES, axis=0), np.outer(period_s, _PHASES).ravel())
