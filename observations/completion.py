"""Filling in what a table of densities from elsewhere leaves out."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..models.earth.time import utc_to_tai
from ..models.errors import InputError
from ..models.orbit.catalogue import canonical_name, find_spacecraft
from ..models.orbit.ephemeris import Ephemeris
from ..models.orbit.spacecraft import Spacecraft
from .densities import Observations, Status
from .retrieval.prepare.sampling import states_at


def completed(
    observations: Observations, ephemerides: Sequence[Ephemeris], satellites: Mapping[str, Spacecraft]
) -> Observations:
    """Tracks come from `ephemerides`. A row of `satellites` replaces a ballistic coefficient, and rescales by it."""
    result = observations[np.arange(len(observations))]
    orbits = {canonical_name(ephemeris.satellite): ephemeris for ephemeris in ephemerides}
    listed = {canonical_name(name) for name in satellites}
    from_drag = result.flags != "measured"  # an instrument's density owes nothing to a ballistic coefficient
    for name, rows in result.rows_by_satellite(from_drag).items():
        if not (result.status[rows] == Status.OK).any():
            continue
        key = canonical_name(name)
        if key in orbits:
            states = states_at(orbits[key], utc_to_tai(result.middle_utc[rows]))
            result.middle_state[rows] = np.where(np.isnan(states), result.middle_state[rows], states)
        elif np.isnan(result.middle_state[rows]).all():
            raise InputError(
                f"the observations do not say where {name} was. Give its orbit with orbits=, or use a file that "
                "rhocast retrieve wrote."
            )
        if key in listed or np.isnan(result.ballistic_m2_kg[rows] + result.ballistic_sigma[rows]).all():
            spacecraft = find_spacecraft(name, satellites)
            ratio = np.nan_to_num(result.ballistic_m2_kg[rows] / spacecraft.ballistic_m2_kg, nan=1.0)
            result.density_kg_m3[rows] *= ratio
            result.sigma_kg_m3[rows] *= ratio
            result.ballistic_m2_kg[rows] = spacecraft.ballistic_m2_kg
            result.ballistic_sigma[rows] = spacecraft.ballistic_sigma
    return result
