"""A field cut down to some of its slots."""

from dataclasses import replace

from ...models.atmosphere.corrected import CORRECTIONS
from ...models.reduced import FreeRun
from ...models.weather.table import SLOT, SLOT_HOURS
from ..states.interface import DriverEstimate, Estimate, ReducedEstimate
from .density import DensityField


def excerpt(field: DensityField, first: int, stop: int) -> DensityField:
    """It gives the same densities, but for the instant at which it ends."""
    stop = min(stop, field.span.slots)
    estimates = tuple(_estimate(each, first, stop) for each in field.estimates)
    return replace(field, estimates=estimates, local_sigma=field.local_sigma[first:stop], span=field.span[first:stop])


def _estimate(estimate: Estimate, first: int, stop: int) -> Estimate:
    if isinstance(estimate, DriverEstimate):
        whole = estimate.ensemble
        corrections = {name: getattr(whole, name)[:, first:stop] for name in CORRECTIONS}
        return DriverEstimate(replace(whole, start_utc=whole.start_utc + first * SLOT, **corrections))
    median, base, hours = estimate.median, estimate.median.base, slice(SLOT_HOURS * first, SLOT_HOURS * stop + 1)
    start_utc = median.start_utc + first * SLOT
    if isinstance(base, FreeRun):
        rows = (base.times_utc >= start_utc) & (base.times_utc <= median.start_utc + stop * SLOT)
        base = replace(base, times_utc=base.times_utc[rows], coefficients=base.coefficients[rows])
    median = replace(median, base=base, start_utc=start_utc, coefficients=median.coefficients[:, hours])
    links = None if estimate.links is None else estimate.links[hours.start : hours.stop - 1]
    return ReducedEstimate(median, estimate.covariance[hours], links)
