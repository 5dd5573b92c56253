"""A spacecraft as flat plates that cast no shadows on each other."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numba
import numpy as np

from ..arrays import Array
from ..earth.bodies import dot


@dataclass(frozen=True)
class Panel:
    """One side of a plate, with its outward `normal` in the body's axes and the shares of light that it reflects.

    The shares of infrared are by default those of light. A plate that `tracks_sun` has two like sides, and `normal`
    is then the axis about which it turns.
    """

    area_m2: float
    normal: tuple[float, float, float]
    specular: float = 0.0
    diffuse: float = 0.0
    specular_infrared: float | None = None
    diffuse_infrared: float | None = None
    tracks_sun: bool = False


@dataclass(frozen=True)
class Faces:
    """Panels as they stand at each point: `normals` is [point, face, 3]. Reflectivities are [light or heat, face]."""

    normals: Array
    area_m2: Array
    specular: Array
    diffuse: Array

    @classmethod
    def of(cls, panels: tuple[Panel, ...], body_to_itrf: Array, to_sun: Array) -> Self:
        axes, side, *properties = _columns(panels)
        normals = axes @ body_to_itrf.mT
        if (turning := side != 0).any():
            axis = normals[:, turning]
            sun = to_sun[:, None]
            facing = sun - np.vecdot(sun, axis)[..., None] * axis
            # With the Sun on the axis, any angle is as good as another.
            facing += 1e-12 * np.cross(axis, [0.36, 0.48, 0.8])
            normals[:, turning] = side[turning, None] * facing / np.linalg.norm(facing, axis=2, keepdims=True)
        return cls(normals, *properties)

    def radiation_n(self, to_source: Array, pressure_pa: Array) -> Array:
        """From beams: unit vectors [point, beam, 3], and pressures [point, beam, light or heat]."""
        return _radiation_n(self.normals, self.area_m2, self.specular, self.diffuse, to_source, pressure_pa)

    def cosines(self, direction: Array) -> Array:
        """[point, face], to one unit vector a point."""
        return (self.normals @ direction[..., None])[..., 0]


def weighted_sum(weights: Array, vectors: Array) -> Array:
    """[point, 3], from [point, k] and [point, k, 3]."""
    return (weights[:, None] @ vectors)[:, 0]


@numba.njit(cache=True, fastmath=True, error_model="numpy")
def _radiation_n(
    normals: Array, area_m2: Array, specular: Array, diffuse: Array, to_source: Array, pressure_pa: Array
) -> Array:
    """Ray et al. (2023, eq. 2)."""
    force = np.zeros((len(normals), 3))
    for p, beam, face in np.ndindex(len(normals), to_source.shape[1], len(area_m2)):
        cosine = dot(to_source[p, beam], normals[p, face])
        along_beam = 0.0
        along_normal = 0.0
        if cosine > 0:
            for band in range(2):
                caught = pressure_pa[p, beam, band] * area_m2[face] * cosine
                along_beam += caught * (1 - specular[band, face])
                along_normal += 2 * caught * (diffuse[band, face] / 3 + specular[band, face] * cosine)
            for axis in range(3):
                force[p, axis] -= along_beam * to_source[p, beam, axis] + along_normal * normals[p, face, axis]
    return force


@lru_cache(maxsize=64)
def _columns(panels: tuple[Panel, ...]) -> tuple[Array, ...]:
    faces, sides = zip(*((p, side) for p in panels for side in ((1, -1) if p.tracks_sun else (0,))), strict=True)
    axes = np.array([face.normal for face in faces], dtype=float)
    specular = [(p.specular, p.specular if p.specular_infrared is None else p.specular_infrared) for p in faces]
    diffuse = [(p.diffuse, p.diffuse if p.diffuse_infrared is None else p.diffuse_infrared) for p in faces]
    return (
        axes / np.linalg.norm(axes, axis=1, keepdims=True),
        np.array(sides),
        np.array([face.area_m2 for face in faces], dtype=float),
        np.array(specular, dtype=float).T,
        np.array(diffuse, dtype=float).T,
    )
