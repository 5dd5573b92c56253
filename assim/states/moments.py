"""What an estimate says of some points."""

from typing import NamedTuple

from ...models.arrays import Array


class Moments(NamedTuple):
    """Variances of the natural logarithm: of the mean round a circular orbit through the point, and at the point.

    `msis_kg_m3` is NRLMSISE-00 under the run's indices, if the estimate had to evaluate it.
    """

    median_kg_m3: Array
    orbit_variance: Array
    point_variance: Array
    msis_kg_m3: Array | None = None
