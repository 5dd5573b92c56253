"""Values on a grid from fewer longitudes. Round a circle of latitude, log density has only a few harmonics."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import block_diag, csr_array

from ...models.arrays import Array

_HARMONICS = 7  # at the equator: NRLMSISE-00 is then right to 0.04% RMS
_POLAR_HARMONICS = 2


@dataclass(frozen=True)
class LongitudeInterpolator:
    """The places at which to evaluate. `spread` takes their values to the grid's, with longitude fastest."""

    lat_deg: Array
    lon_deg: Array
    spread: csr_array

    @classmethod
    def of(cls, latitude: Array, longitude: Array, exact: bool) -> Self:
        rise = (_HARMONICS - _POLAR_HARMONICS + 0.5) * np.cos(np.radians(latitude))
        harmonics = np.minimum(_POLAR_HARMONICS + np.ceil(rise - 1e-9), _HARMONICS).astype(int).tolist()
        rings = {count: _ring(longitude, len(longitude) if exact else count) for count in set(harmonics)}
        nodes, weights = zip(*(rings[count] for count in harmonics), strict=True)
        return cls(np.repeat(latitude, [*map(len, nodes)]), np.concatenate(nodes), csr_array(block_diag(weights)))


def _ring(longitude: Array, harmonics: int) -> tuple[Array, csr_array]:
    if (count := 2 * harmonics + 1) >= len(longitude):
        return longitude, csr_array(np.eye(len(longitude)))
    nodes = np.linspace(-180, 180, count, endpoint=False)
    waves = np.cos(np.radians(longitude[:, None] - nodes)[..., None] * np.arange(-harmonics, harmonics + 1))
    return nodes, csr_array(waves.mean(axis=-1))
