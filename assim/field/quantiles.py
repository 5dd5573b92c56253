"""The band of a field as quantiles. In a forecast it reaches further up than down, because a storm may come."""

from collections.abc import Sequence

import numpy as np

from ...models.arrays import Array
from ...models.earth.geodetic import GeodeticPoints
from ...models.errors import check_range
from ..index_errors import standard_quantiles
from .density import DensityField
from .unobserved import UnobservedField

LEVELS = 0.025, 0.16, 0.84, 0.975


def density_quantiles(
    field: DensityField | UnobservedField, points: GeodeticPoints, levels: Sequence[float] = LEVELS
) -> Array:
    """[level, point], in kg/m³: the density stays below each with that probability, as drag feels it over an orbit."""
    for level in levels:
        check_range("the level of a quantile", level, 0.005, 0.995)
    sampled = field.sample(points)
    return quantiles_around(field, points, sampled.density_kg_m3, sampled.sigma_kg_m3, levels)


def quantiles_around(
    field: DensityField | UnobservedField,
    points: GeodeticPoints,
    density_kg_m3: Array,
    sigma_kg_m3: Array,
    levels: Sequence[float] = LEVELS,
) -> Array:
    """From what the field gave at those points. Errors are Gaussian in log density, but for those of a forecast ap."""
    relative = sigma_kg_m3 / density_kg_m3
    ap_share = np.zeros(len(points))
    if isinstance(field, DensityField):
        from_ap = field.outlook.responses(field.span, field.within(points))[1]
        np.divide(from_ap**2, relative**2, out=ap_share, where=relative > 0)
    return density_kg_m3 * np.exp(relative * standard_quantiles(tuple(levels), ap_share))


def quantile_columns(quantiles_kg_m3: Array) -> dict[str, Array]:
    """For a table. A name gives its level in thousandths."""
    return {f"q{1000 * level:03.0f}_kg_m3": row for level, row in zip(LEVELS, quantiles_kg_m3, strict=True)}
