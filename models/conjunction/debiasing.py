"""A drag coefficient belongs to the density model that it was fitted with (Paul et al. 2023, §6)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..atmosphere import Atmosphere
from ..earth.frames import gcrf_to_itrf, rotate
from ..earth.geodetic import GeodeticPoints
from ..earth.time import duration, utc_to_tai
from ..errors import InputError, check_range
from ..orbit import ForceModel
from .trials import UncertainOrbit, propagate_nominal

_STEP_S = 120.0


def debiased(
    objects: Sequence[UncertainOrbit],
    start_utc: np.datetime64,
    forces: ForceModel,
    reference: Atmosphere,
    other: Atmosphere,
    days: float = 2.0,
) -> list[UncertainOrbit]:
    """The objects, whose drag coefficients suit `reference`, with coefficients that suit `other`.

    Each is scaled by the mean of `reference` over `other` along the object's path in the `days` before `start_utc`.
    """
    check_range("days", days, 0.05, 30)
    utc = start_utc - duration(np.arange(_STEP_S / 2, days * 86_400, _STEP_S))
    rotation = gcrf_to_itrf(utc_to_tai(utc))
    scaled = []
    for each, path in zip(objects, propagate_nominal(objects, start_utc, utc, forces, reference), strict=True):
        points = GeodeticPoints.from_itrf(utc, rotate(rotation, path[:, :3]))
        if not ((density := other.density_kg_m3(points)) > 0).all():
            raise InputError("the model to debias has no density on a part of the path. Choose one that covers it.")
        coefficient = each.spacecraft.drag_coefficient * float(np.mean(reference.density_kg_m3(points) / density))
        scaled.append(replace(each, spacecraft=replace(each.spacecraft, drag_coefficient=coefficient)))
    return scaled
