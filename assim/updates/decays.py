"""Element sets as a measurement of the slow part of the density: its level, and its change with height."""

import numpy as np
from scipy.linalg import solve_triangular

from ...models.arrays import Array, Indices, Mask
from ...models.atmosphere import Atmosphere
from ...models.earth.geodetic import GeodeticPoints
from ...models.weather.table import SLOT
from ...observations.tles.energies import SLOT_DAYS
from ...observations.tles.survey import Decays
from ..filters.innovations import Innovations
from ..states.joint import Joint
from ..states.window import Window
from ..timeline import Span, storm_factor
from .decay_groups import BANDS, Groups
from .interface import State, Verdicts

# The error that all objects share in quiet times: a part that lasts, and a part for all that a day's mean hides.
_SHARED_SIGMA = 0.02
_PASSING_SIGMA = 0.03
_MEMORY_DAYS = 1.0
_WHITE_SHARE = 0.5  # of a group's own error, in addition
_SCALE_SIGMA = 0.05  # the most that all stated coefficients share, as they do a model of drag
_UNKNOWN_SIGMA = 0.4
_BAND_DRIFT = 0.005  # in a day
_STATED_MEMORY_DAYS = 90.0
_DOUBTED_SIGMAS = 2.0  # a stated coefficient that lies so far from all else is trusted less

_SHARED, _SCALE, _FIRST_GROUP = range(3)
# The corners of an icosahedron: their mean is the sphere's, for patterns up to degree 5.
_LAT_DEG = np.r_[90, -90, np.tile([26.565, -26.565], 5)]
_LON_DEG = np.r_[0, 0, np.arange(-180.0, 180, 36)]


class DecayUpdate:
    """Each group of objects measures the global mean of the correction to the `background`, at its height.

    The states are two errors that groups share, the offset of each group's log coefficients, and each group's passing
    error. The stated coefficients of the `anchors` tie their groups' offsets, and so the level. The offsets of the
    others are free, so that they show only how density changes.
    """

    reach = 0

    def __init__(
        self,
        decays: Decays,
        anchors: Mask,
        verdicts: Verdicts,
        background: Atmosphere,
        span: Span,
        raise_published: bool,
    ) -> None:
        self._decays = decays
        self._verdicts = verdicts
        self._background = background
        self._span = span
        self._first_column = int((span.start_utc - decays.start_utc) // SLOT)
        self._storm_factor = storm_factor(span.drivers)
        self._groups = groups = Groups(decays, anchors, raise_published)
        self._seen = np.zeros(groups.count, dtype=bool)
        self._on_scale = np.r_[np.zeros(BANDS), np.minimum(groups.stated_sigma / np.sqrt(2), _SCALE_SIGMA)]
        self._prior_sigma = np.sqrt(np.r_[np.full(BANDS, _UNKNOWN_SIGMA), groups.stated_sigma] ** 2 - self._on_scale**2)
        self._offset = _FIRST_GROUP + np.arange(groups.count)
        self._error = self._offset + groups.count

        self.satellites = decays.names
        self.exact_states = self.noise_terms = _FIRST_GROUP + 2 * groups.count
        self.members: Array = np.zeros((1, self.exact_states))

    @property
    def part(self) -> "DecayUpdate":
        return self

    def assimilate(self, slot: int, joint: Joint, window: Window) -> Array:
        """It returns no innovations: its errors last, so their size says nothing of the model's noise."""
        groups = self._groups
        f107_mean_sfu = self._span.drivers.f107_mean_sfu[slot]
        present = groups.present(self._first_column + slot, f107_mean_sfu, self._offsets().mean(axis=0))
        active = np.unique(present.group)
        new = ~self._seen[active]
        self._advance(joint, active[new])
        if not len(active):
            return np.empty(0)

        height_km = groups.mean(present, present.height_km, present.weight)[active]
        expected = np.full(groups.count, np.nan)
        signal = self._signal(slot, window, active, height_km)
        expected[active] = joint.filter.moments(signal)[0]
        measured, sigma = (values[active] for values in groups.measure(present, expected))

        passing = _PASSING_SIGMA * self._storm_factor[slot]
        noise_root = np.linalg.cholesky(np.diag((_WHITE_SHARE * sigma) ** 2) + passing**2)
        whitening = solve_triangular(noise_root, np.eye(len(active)), lower=True)
        predicted = signal + sigma * self.members[:, self._error[active]]
        if self._doubt(joint, predicted, measured, whitening, active, new):
            predicted = self._signal(slot, window, active, height_km) + sigma * self.members[:, self._error[active]]
        joint.fit(predicted, measured, whitening)
        return np.empty(0)

    def coefficients(self, joint: Joint) -> tuple[Array, Array]:
        groups = self._groups
        offsets = self._offsets()
        seen = groups.group >= 0
        log_ratio = groups.logs + offsets.mean(axis=0)[groups.group] - np.log(self._decays.prior_m2_kg)
        sigma = np.sqrt(groups.variance + joint.variance(offsets)[groups.group])
        return log_ratio * seen, np.where(seen, sigma, np.nan_to_num(self._decays.stated_sigma, nan=1))

    def verdicts(self) -> Verdicts:
        return self._verdicts

    def state(self) -> State:
        own = {"members": self.members, "seen": self._seen, "designs": self._groups.designs}
        return own | self._groups.state()

    def follows(self, slot: int, state: State) -> bool:
        """The run itself goes back to before any set that has changed."""
        return np.array_equal(state["designs"], self._groups.designs)

    def restore(self, slot: int, state: State, members: int) -> None:
        self.members = state["members"]
        self._seen = state["seen"].copy()
        self._groups.restore(state)

    def _offsets(self) -> Array:
        """[member, group]."""
        return self.members[:, self._offset] + self.members[:, [_SCALE]] * self._on_scale

    def _advance(self, joint: Joint, new: Indices) -> None:
        """Moves the states through a slot, and gives the `new` groups their priors."""
        kept = np.ones(self.exact_states)
        kept[[_SHARED, *self._error]] = np.exp(-SLOT_DAYS / _MEMORY_DAYS)
        kept[self._offset[BANDS:]] = np.exp(-SLOT_DAYS / _STATED_MEMORY_DAYS)
        prior = np.r_[1, 1, self._prior_sigma, np.ones(len(self._error))]
        noise = prior * np.sqrt(1 - kept**2)
        noise[self._offset[:BANDS]] = _BAND_DRIFT * np.sqrt(SLOT_DAYS)

        begun = self._begun()
        self._seen[new] = True
        noise = np.where(begun, noise, prior * self._begun())
        self.members = self.members * kept
        if noise.any():
            joint.perturb(self, np.diag(noise)[noise > 0])

    def _begun(self) -> Mask:
        """The states that have a spread."""
        return np.r_[self._seen.any(), self._seen.any(), self._seen, self._seen]

    def _signal(self, slot: int, window: Window, active: Indices, height_km: Array) -> Array:
        """[member, group]: what the `active` groups would measure, but for their passing errors."""
        utc = np.full(len(active) * len(_LAT_DEG), self._span.start_utc + slot * SLOT + SLOT // 2)
        lat_deg, lon_deg = np.tile([_LAT_DEG, _LON_DEG], len(active))
        points = GeodeticPoints(utc, lat_deg, lon_deg, np.repeat(height_km, len(_LAT_DEG)))
        logs = np.log(window.atmosphere().density_kg_m3(points) / self._background.density_kg_m3(points))
        shared = _SHARED_SIGMA * self._storm_factor[slot] * self.members[:, [_SHARED]]
        return logs.reshape(len(logs), len(active), -1).mean(axis=2) + self._offsets()[:, active] + shared

    def _doubt(
        self, joint: Joint, predicted: Array, measured: Array, whitening: Array, active: Indices, new: Mask
    ) -> bool:
        """Loosens the offset of each group that all else contradicts, as after a change of attitude.

        Returns whether there was one.
        """
        expected, spread = joint.filter.moments(predicted)
        score, information, _ = Innovations(spread, measured - expected, whitening).evidence()
        limit = np.where(new, _DOUBTED_SIGMAS, joint.filter.outlier_sigma)
        excess = (score**2 / information - limit**2) / information
        doubted = excess > 0
        if not doubted.any():
            return False
        directions = np.eye(self.exact_states)[self._offset[active[doubted]]]
        joint.perturb(self, np.sqrt(excess[doubted])[:, None] * directions)
        return True
