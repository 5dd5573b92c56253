"""A spacecraft as flat plates that cast no shadows on each other."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from ..arrays import Array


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
            axis, sun = normals[:, turning], to_sun[:, None]
            facing = sun - np.vecdot(sun, axis)[..., None] * axis
            # With the Sun on the axis, any angle is as good as another.
            facing += 1e-12 * np.cross(axis, [0.36, 0.48, 0.8])
            normals[:, turning] = side[turning, None] * facing / np.linalg.norm(facing, axis=2, keepdims=True)
        return cls(normals, *properties)

    def radiation_n(self, to_source: Array, light_pa: Array, heat_pa: Array | None = None) -> Array:
        """Ray et al. (2023, eq. 2), summed over beams: unit vectors [point, beam, 3] with their pressures."""
        cosine, force = np.maximum(to_source @ self.normals.mT, 0), np.zeros((len(to_source), 3))
        for pressure_pa, specular, diffuse in zip((light_pa, heat_pa), self.specular, self.diffuse, strict=True):
            if pressure_pa is not None:
                caught = pressure_pa[..., None] * self.area_m2 * cosine
                along_normal = 2 * (caught * (diffuse / 3 + specular * cosine)).sum(axis=1)
                force -= weighted_sum(caught @ (1 - specular), to_source) + weighted_sum(along_normal, self.normals)
        return force

    def cosines(self, direction: Array) -> Array:
        """[point, face], to one unit vector a point."""
        return (self.normals @ direction[..., None])[..., 0]


def weighted_sum(weights: Array, vectors: Array) -> Array:
    """[point, 3], from [point, k] and [point, k, 3]."""
    return (weights[:, None] @ vectors)[:, 0]


@lru_cache(maxsize=64)
def _columns(panels: tuple[Panel, ...]) -> tuple[Array, ...]:
    faces, sides = zip(*((p, side) for p in panels for side in ((1, -1) if p.tracks_sun else (0,))), strict=True)
    axes = np.array([face.normal for face in faces], dtype=float)
    specular = [(p.specular, p.specular if p.specular_infrared is None else p.specular_infrared) for p in faces]
    diffuse = [(p.diffuse, p.diffuse if p.diffuse_infrared is None else p.diffuse_infrared) for p in faces]
    return (
        axes / np.linalg.norm(axes, axis=1, keepdims=True),
        np.array(sides),
        np.array([face.area_m2 for face in faces]),
        np.transpose(specular),
        np.transpose(diffuse),
    )
