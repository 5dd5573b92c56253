"""A predicted orbit with its errors, or the reason why there is none."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import numpy as np
from scipy.interpolate import PchipInterpolator

from ...models.arrays import Array
from ...models.earth import egm2008, utc_to_tai
from ...models.earth.frames import rotate_back, rotation_to_itrf, spin_rad_s
from ...models.earth.time import duration
from .drag import OFFSETS, Belief, DragModel
from .revolutions import Orbit, Revolutions, Track

DAY_S = 86_400.0

_UNEVEN_DRAG = 0.2  # the error of the ellipse's shape, for each metre of error in its size


class Outcome(StrEnum):
    OK = "ok"
    UNFITTED = "unfitted"
    MANOEUVRE = "manoeuvre"
    RUN_ENDS = "run_ends"
    REENTERS = "reenters"
    OUTSIDE_RUN = "outside_run"
    NOT_LEO = "not_leo"
    SHORT = "short"
    BAD_ORBIT = "bad_orbit"


MEANINGS = {
    Outcome.OK: "the state and Cd·A/m were fitted",
    Outcome.UNFITTED: "too little decay was seen to fit Cd·A/m, so it leans on the given or a usual value",
    Outcome.MANOEUVRE: "it thrusted within the fitted span. That part was left out, and no further thrust is assumed",
    Outcome.RUN_ENDS: "the run ends before the hours that were asked for, and the prediction with it",
    Outcome.REENTERS: "it comes down, and the prediction ends shortly before",
    Outcome.OUTSIDE_RUN: "its orbit does not end within the run",
    Outcome.NOT_LEO: "it is not in low Earth orbit",
    Outcome.SHORT: "it has too few positions at the end of its orbit",
    Outcome.BAD_ORBIT: "no orbit fits its last positions or elements",
}


@dataclass(frozen=True)
class Unpredicted:
    satellite: str
    status: Outcome


@dataclass(frozen=True)
class Fit:
    """What the past gave. `recent_kg_m3` is the field's mean along the orbit in the last day.

    `scatter_m` is the error that comes and goes round the orbit, and `scatter_growth_m_s` how fast that grows.
    """

    orbit: Orbit
    model: DragModel
    belief: Belief
    recent_kg_m3: float
    scatter_m: float
    scatter_growth_m_s: float


@dataclass(frozen=True)
class Prediction:
    """From the epoch of `orbit` until `end_s` seconds later. `track(seconds)` gives Earth-fixed states [n, 6].

    `decay_m` is the fall of the semi-major axis at each edge of the `revolutions`, and `covariance_m2` [edge, 2, 2]
    that of the semi-major axis and of the place along the track. `shift_m` is how far ahead the satellite ends up,
    beside where it would be if the air stayed as in its last day.
    """

    satellite: str
    status: Outcome
    orbit: Orbit
    track: Track
    revolutions: Revolutions
    relative_density_sigma: Array
    decay_m: Array
    covariance_m2: Array
    scatter_m: Array
    shift_m: float
    recent_kg_m3: float
    ballistic_m2_kg: float
    ballistic_sigma: float

    @classmethod
    def of(cls, satellite: str, status: Outcome, fit: Fit, track: Track, revolutions: Revolutions) -> "Prediction":
        """`revolutions` are those to come, as far as the satellite lasts."""
        belief = fit.belief
        ahead = fit.model.past + np.arange(len(revolutions.fall_m_s))
        unknowns = np.r_[:OFFSETS, OFFSETS + ahead]
        responses = fit.orbit.responses(revolutions, revolutions.edges_s)
        covariance = responses @ belief.covariance[np.ix_(unknowns, unknowns)] @ responses.mT
        by_drag = responses[..., OFFSETS:] * belief.ballistic_m2_kg[ahead]
        uneven_m = _UNEVEN_DRAG * np.sqrt(covariance[:, 0, 0])
        return cls(
            satellite=satellite,
            status=status,
            orbit=fit.orbit,
            track=track,
            revolutions=revolutions,
            relative_density_sigma=fit.model.field_sigma[ahead],
            decay_m=np.abs(by_drag[:, 0].sum(axis=1)),
            covariance_m2=covariance,
            scatter_m=np.hypot(fit.scatter_m + fit.scatter_growth_m_s * revolutions.edges_s, uneven_m),
            shift_m=float(by_drag[-1, 1] @ (1 - fit.recent_kg_m3 / revolutions.density_kg_m3)),
            recent_kg_m3=fit.recent_kg_m3,
            ballistic_m2_kg=belief.constant_m2_kg,
            ballistic_sigma=belief.constant_sigma_m2_kg / belief.constant_m2_kg,
        )

    @property
    def end_s(self) -> float:
        return float(self.revolutions.edges_s[-1])

    def steps_s(self, step_s: float) -> Array:
        """Even steps from the epoch, and the end. One that falls within a leap second has no label, and is left out."""
        steps_s = np.r_[np.arange(0, max(self.end_s - 1e-3, 1e-9), step_s), self.end_s]
        return steps_s[utc_to_tai(self.orbit.utc(steps_s)) == self.orbit.epoch_tai + duration(steps_s)]

    def columns(self, elapsed_s: Array) -> dict[str, np.ndarray]:
        """Those of prediction.csv, at so many seconds after the epoch."""
        states = self.track(elapsed_s)
        edges_s = self.revolutions.edges_s
        axis_m, along_m, _, scatter_m = self._errors(elapsed_s).T
        middle_s = (edges_s[1:] + edges_s[:-1]) / 2
        density = np.interp(elapsed_s, middle_s, self.revolutions.density_kg_m3)
        return {
            "time": self.orbit.utc(elapsed_s),
            "satellite": np.full(len(elapsed_s), self.satellite, dtype=object),
            **dict(zip(["x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s"], states.T, strict=True)),
            "along_track_sigma_m": np.hypot(along_m, 2 * scatter_m),
            "radial_sigma_m": np.hypot(axis_m, scatter_m),
            "cross_track_sigma_m": scatter_m,
            "decay_m": np.interp(elapsed_s, edges_s, self.decay_m),
            "decay_sigma_m": axis_m,
            "density_kg_m3": density,
            "density_sigma_kg_m3": density * np.interp(elapsed_s, middle_s, self.relative_density_sigma),
        }

    def inertial_states(self, elapsed_s: Array, frame: str) -> Array:
        tai = self.orbit.epoch_tai + duration(elapsed_s)
        states = self.track(elapsed_s)
        velocity = states[:, 3:] + np.cross(spin_rad_s(tai), states[:, :3])
        rotation = rotation_to_itrf(frame, tai)
        return np.hstack([rotate_back(rotation, states[:, :3]), rotate_back(rotation, velocity)])

    def covariances(self, elapsed_s: Array, frame: str) -> Array:
        """[time, 6, 6] in an inertial frame, in m and m/s. Each independent error is a change to a nearby orbit."""
        states = self.inertial_states(elapsed_s, frame)
        position, velocity = states[:, :3], states[:, 3:]
        radius_m = np.linalg.norm(position, axis=1, keepdims=True)
        radial = position / radius_m
        normal = np.cross(position, velocity)
        normal /= np.linalg.norm(normal, axis=1, keepdims=True)
        forward = np.cross(normal, radial)
        rate = self.orbit.motion_rad_s

        gravity = -egm2008().gm_m3_s2 * radial / radius_m**2
        ahead = np.hstack([velocity, gravity]) / (rate * self.orbit.axis_m)
        larger = np.hstack([position, -velocity / 2]) / self.orbit.axis_m
        reshaped = [np.hstack([-radial, rate * forward]), np.hstack([2 * forward, -rate * radial])]
        tilted = [np.hstack([normal, 0 * normal]), np.hstack([0 * normal, rate * normal])]
        axis_m, along_m, correlation, scatter_m = self._errors(elapsed_s).T[..., None]
        errors = [along_m * ahead + correlation * axis_m * larger, np.sqrt(1 - correlation**2) * axis_m * larger]
        errors += [scatter_m * change for change in reshaped + tilted]
        root = np.stack(errors, axis=1)
        return root.mT @ root

    @cached_property
    def _errors(self) -> PchipInterpolator:
        """The sigmas of the semi-major axis and along the track, their correlation, and the scatter."""
        axis_m, along_m = np.sqrt(np.diagonal(self.covariance_m2, axis1=1, axis2=2)).T
        correlation = np.clip(self.covariance_m2[:, 0, 1] / (axis_m * along_m), -0.9999, 0.9999)
        columns = np.column_stack([axis_m, along_m, correlation, self.scatter_m])
        return PchipInterpolator(self.revolutions.edges_s, columns)
