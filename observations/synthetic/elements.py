"""Simulated hourly elements."""

import itertools

import numpy as np

from ...models.arrays import Array, Times
from ...models.atmosphere import Atmosphere
from ...models.earth.frames import to_itrf
from ...models.earth.gravity import egm2008
from ...models.earth.time import duration, elapsed_s, utc_to_tai
from ...models.orbit.batch import propagate_members
from ...models.orbit.elements import to_equinoctial
from ...models.orbit.forces import ForceModel
from ..densities import Observations, Status
from ..tles.elements import ElementSeries


def simulated_series(
    gcrf_states: Array,
    ballistic_m2_kg: Array,
    ballistic_sigma: float,
    utc: Times,
    forces: ForceModel,
    truth: Atmosphere,
    sigma: Array,
    rng: np.random.Generator,
) -> list[ElementSeries]:
    """Objects "1", "2", ... at the whole hours `utc`, with white errors of `sigma` and no radiation pressure.

    The coefficients that they state are off by `ballistic_sigma`. Their arcs are a revolution about every other hour.
    """
    states = [gcrf_states[:, None]]
    no_radiation = np.zeros(len(gcrf_states))
    for start_utc, end_utc in itertools.pairwise(utc):
        hour = start_utc, elapsed_s(start_utc, end_utc)
        states.append(propagate_members(states[-1], ballistic_m2_kg[:, None], no_radiation, *hour, forces, truth))
    stated_m2_kg = ballistic_m2_kg * np.exp(ballistic_sigma * rng.standard_normal(len(gcrf_states)))
    middle_utc = utc[1:-1:2]
    series = []
    arc = np.minimum(np.arange(len(utc)) // 2, len(middle_utc) - 1)
    for number, track in enumerate(np.concatenate(states, axis=1)):
        elements = to_equinoctial(track)
        middle = track[1:-1:2]
        half_period = duration(np.pi * np.sqrt(elements[0, 0] ** 3 / egm2008().gm_m3_s2))
        position_m, velocity_m_s = to_itrf("GCRF", utc_to_tai(middle_utc), middle[:, :3], middle[:, 3:])
        arcs = Observations.blank(
            f"{number + 1:0{len(str(len(gcrf_states)))}}",
            middle_utc - half_period,
            middle_utc + half_period,
            Status.OK,
            "elements",
        )
        arcs.ballistic_m2_kg[:], arcs.ballistic_sigma[:] = stated_m2_kg[number], ballistic_sigma
        arcs.middle_state[:, :3], arcs.middle_state[:, 3:] = position_m, velocity_m_s
        measured = elements + sigma * rng.standard_normal(elements.shape)
        errors = np.tile(sigma, (len(utc), 1))
        series.append(ElementSeries(arcs, utc, measured, errors, 0 * errors, arc, 0 * arc, 0.0, fitted=False))
    return series
