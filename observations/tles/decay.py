"""The energy that an object's sets lose, beside the loss that an atmosphere predicts (Picone et al. 2005)."""

from dataclasses import dataclass, replace

import numpy as np

from ...models.arrays import Array, Indices, Mask
from ...models.atmosphere import Atmosphere
from ...models.earth.frames import ROTATION_RATE_RAD_S
from ...models.earth.geodetic import GeodeticPoints
from ...models.earth.time import duration, seconds
from .sets import GM_M3_S2, ElementSets

_TOP_KM = 2500.0
_SAMPLE_SPACING_S = 3 * 3600.0  # that of ap
_MAX_SAMPLES = 40
_NODES_CIRCULAR, _NODES_ECCENTRIC, _ECCENTRIC = 16, 96, 0.03


@dataclass(frozen=True)
class Decay:
    """Running totals at each set's epoch.

    `predicted` is the loss in the background for each m²/kg of Cd·A/m, so that `lost_j_kg` grows Cd·A/m times as
    fast. The background's mean density between two sets is the growth of `weighted_density` over that of `weight`.
    """

    sets: ElementSets
    days: Array
    lost_j_kg: Array
    predicted: Array
    weighted_density: Array
    weight: Array

    def __len__(self) -> int:
        return len(self.days)

    def __getitem__(self, rows: Indices | Mask) -> "Decay":
        totals = self.days, self.lost_j_kg, self.predicted, self.weighted_density, self.weight
        return Decay(self.sets[rows], *(total[rows] for total in totals))

    def ballistic_m2_kg(self, first: Indices, last: Indices) -> Array:
        """The Cd·A/m with which the background gives the loss from each of `first` to each of `last`."""
        return (self.lost_j_kg[last] - self.lost_j_kg[first]) / (self.predicted[last] - self.predicted[first])


def decay(sets: ElementSets, background: Atmosphere) -> Decay:
    """For two or more sets. Mean elements smooth the pulse of drag at perigee, so whole revolutions are sampled."""
    time_s = seconds(sets.epoch_utc - sets.epoch_utc[0])
    span_s = np.diff(time_s)
    counts = 2 * np.ceil(np.minimum(span_s / _SAMPLE_SPACING_S, _MAX_SAMPLES) / 2).astype(int)
    firsts = np.cumsum(counts) - counts
    span = np.repeat(np.arange(len(counts)), counts)
    fraction = (np.arange(len(span)) - firsts[span] + 0.5) / counts[span]
    nearest = span + (fraction > 0.5)
    rates = _revolution_means(sets, nearest, time_s[span] + fraction * span_s[span], background)
    totals = np.cumsum(np.add.reduceat(rates, firsts, axis=1) * span_s / counts, axis=1)
    return Decay(sets, time_s / 86_400, GM_M3_S2 / (2 * sets.semi_major_axis_m), *np.pad(totals, [(0, 0), (1, 0)]))


def _revolution_means(sets: ElementSets, rows: Indices, middle_s: Array, background: Atmosphere) -> Array:
    """Drag's power for each m²/kg, density times speed cubed, and speed cubed."""
    nodes = _NODES_ECCENTRIC if sets.eccentricity.max() > _ECCENTRIC else _NODES_CIRCULAR
    period_s = sets.period_s[rows]
    end_s = seconds(sets.epoch_utc[-1] - sets.epoch_utc[0])
    start_s = np.maximum(np.minimum(middle_s - period_s / 2, end_s - period_s), 0)
    offset = duration((start_s[:, None] + period_s[:, None] * (np.arange(nodes) + 0.5) / nodes).ravel())
    utc = sets.epoch_utc[0] + offset
    # A wild B* must not spoil the track, and the nearest set has the right height without it.
    states = replace(sets, bstar=np.zeros(len(sets))).itrf_states(np.repeat(rows, nodes), utc)
    position, velocity = states[:, :3], states[:, 3:]
    points = GeodeticPoints.from_itrf(np.minimum(utc, sets.epoch_utc[-1]), position)
    density = np.zeros(len(points))
    in_air = points.alt_km < _TOP_KM
    density[in_air] = background.density_kg_m3(points[in_air])
    speed = np.linalg.norm(velocity, axis=1)
    # Mean motion measures inertial energy, on which drag works at the inertial velocity.
    inertial = velocity + np.cross([0, 0, ROTATION_RATE_RAD_S], position)
    power = density * speed * np.vecdot(velocity, inertial) / 2
    return np.reshape([power, density * speed**3, speed**3], (3, -1, nodes)).mean(axis=2)
