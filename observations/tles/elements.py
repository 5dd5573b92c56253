"""Element sets as hourly measurements of the osculating orbit (Gondelach and Linares 2020, section 2.2.2)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import convolve1d

from ...models.arrays import Array, Indices, Mask, Times
from ...models.atmosphere import Atmosphere
from ...models.earth.time import HOUR, MJD_ZERO
from ...models.errors import warn
from ...models.orbit.catalogue import known_spacecraft
from ...models.orbit.elements import to_equinoctial
from ...models.orbit.spacecraft import Spacecraft
from ..densities import Observations, Status
from . import ElementSets, ScreenedSets, screen

_RADIATION_OVER_DRAG = 1.3 / 2.2  # Cr over Cd, for an object of which nothing is known
_HOURLY = "utc", "elements", "sigma", "mismatch", "arc", "coast"
_CREDIBLE_RATIO = 3.0
_LEAST_COASTING = 0.25  # of the time spent in manoeuvres


@dataclass(frozen=True)
class ElementSeries:
    """One object's modified equinoctial `elements` [hour, 6], with their `sigma`, at the whole hours `utc`.

    `mismatch` is how far neighbouring sets disagree. `arcs` has a row for each element set, and `arc` says from which
    one each measurement comes. Measurements with the same `coast` are an hour apart, with no manoeuvre between them.
    A `fitted` ballistic coefficient makes the background give the object's decay, so it cannot anchor the density.
    """

    arcs: Observations
    utc: Times
    elements: Array
    sigma: Array
    mismatch: Array
    arc: Indices
    coast: Indices
    radiation_m2_kg: float
    fitted: bool

    def __getitem__(self, hours: Mask) -> "ElementSeries":
        return replace(self, **{name: getattr(self, name)[hours] for name in _HOURLY})


def element_series(sets: ElementSets, satellites: Mapping[str, Spacecraft], background: Atmosphere) -> ElementSeries:
    """Each hour's state comes from the nearest newer set, run backwards (Algorithm 2, step 7)."""
    spacecraft = known_spacecraft(sets.satellite, satellites)
    screened = _screened(sets, spacecraft, background)
    arcs = screened.arcs
    usable = np.flatnonzero(screened.arcs.status == Status.OK)
    first, last = ((utc[usable] - MJD_ZERO) // HOUR for utc in (arcs.start_utc, arcs.end_utc))
    coasts = np.cumsum(arcs.start_utc[usable] != np.roll(arcs.end_utc[usable], 1))
    arc = np.repeat(usable, last - first)
    coast = np.repeat(coasts, last - first)
    utc = MJD_ZERO + (np.repeat(last + 1 - np.cumsum(last - first), last - first) + np.arange(len(arc))) * HOUR
    elements = to_equinoctial(sets.gcrf_states(arc, utc)) if len(arc) else np.empty((0, 6))
    radiation_m2_kg = _RADIATION_OVER_DRAG * screened.ballistic_m2_kg
    if spacecraft and not screened.fitted:
        radiation_m2_kg = spacecraft.radiation_m2_kg
    sigma = measurement_sigma(sets.eccentricity[arc])
    mismatch = np.repeat(_mismatch(sets, usable, arcs.start_utc[usable]), last - first, axis=0)
    return ElementSeries(arcs, utc, elements, sigma, mismatch, arc, coast, radiation_m2_kg, screened.fitted)


def _screened(sets: ElementSets, spacecraft: Spacecraft | None, background: Atmosphere) -> ScreenedSets:
    """A given coefficient anchors the level of the whole field, so one that cannot be right is replaced by a fit."""
    fitted = screen(sets, None, background)
    if spacecraft and not abs(np.log(spacecraft.ballistic_m2_kg / fitted.ballistic_m2_kg)) > np.log(_CREDIBLE_RATIO):
        return screen(sets, spacecraft, background)
    if spacecraft:
        warn(
            f"object {sets.satellite}: its decay implies a Cd·A/m of about {fitted.ballistic_m2_kg:.2g} m²/kg, far "
            f"from the {spacecraft.ballistic_m2_kg:.2g} given, so that is estimated afresh. Check its mass and area."
        )
    # A fit to a few quiet hours between burns cannot be told from gentle thrust.
    arcs = fitted.arcs
    usable = arcs.status == Status.OK
    length = arcs.end_utc - arcs.start_utc
    if length[usable].sum() < _LEAST_COASTING * length[arcs.status == Status.MANOEUVRE].sum():
        arcs.status[usable] = Status.MANOEUVRE.value
    return fitted


def _mismatch(sets: ElementSets, rows: Indices, start_utc: Times) -> Array:
    """How far each set, run back, lies from the set before it: the RMS over it and its two neighbours."""
    if not len(rows):
        return np.empty((0, 6))
    earlier = np.searchsorted(sets.epoch_utc, start_utc)
    jump = to_equinoctial(sets.gcrf_states(rows, start_utc)) - to_equinoctial(sets.gcrf_states(earlier, start_utc))
    jump[:, 5] = (jump[:, 5] + np.pi) % (2 * np.pi) - np.pi
    return np.sqrt(convolve1d(np.nan_to_num(jump) ** 2, np.full(3, 1 / 3), axis=0))


def measurement_sigma(eccentricity: Array) -> Array:
    """Eq. 36. The variance of p is read as max(4e, 0.0023) km², which is what Table 6 implies."""
    shape = 3e-10 * np.maximum(eccentricity / 0.004, 1)
    return np.sqrt(
        np.column_stack(np.broadcast_arrays(1e6 * np.maximum(4 * eccentricity, 0.0023), shape, shape, 1e-9, 1e-9, 1e-8))
    )
