"""`rhocast export`: a space-weather file under which another tool's NRLMSISE-00 gives a run's density along a track."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...assim import DensityField
from ...assim.field.density import HEIGHT_RANGE_KM
from ...assim.prediction.equivalent_indices import TrackMeans, equivalent_indices, leftovers
from ...assim.scores import rms
from ...models.earth import GeodeticPoints
from ...models.earth.time import iso
from ...models.errors import InputError, warn
from ...observations.formats import read_points
from ...observations.formats.cssi import write_cssi
from ..cli.config import Settings
from ..cli.job import Job
from ..output.staging import staged_file
from .inputs.runs import field_of

_MOST_SATELLITES = 20
_GOOD_RMS = 0.03


@dataclass
class ExportSettings(Settings):
    run: str
    points: str
    frame: str
    scenario: str | None
    out: str


def run(settings: ExportSettings, job: Job) -> str:
    with staged_file(settings.out) as path:
        field = field_of(settings.run, settings.scenario)
        means = TrackMeans.along(_tracks(settings, field))
        indices = equivalent_indices(field, means)
        span = f"{iso(means.points.utc.min())} to {iso(means.points.utc.max())}"
        comment = f"These are not measured indices: they are fitted for NRLMSISE-00 along one track, {span}."
        write_cssi(indices.weather, indices.daily_ap, comment, path)
        left = leftovers(field, means, indices)
    if rms(left["three_hourly"]) > _GOOD_RMS:
        warn(
            f"no indices bring NRLMSISE-00 within {_GOOD_RMS:.0%} RMS of the field along these points. It steps every "
            "three hours, so it cannot follow the onset of a great storm; and one file suits only one orbit."
        )
    return (
        f"Wrote {settings.out}, fitted from {span}. Against the run's orbit means, NRLMSISE-00 leaves over:\n"
        f"  {rms(left['three_hourly']):.1%} RMS, and {np.abs(left['three_hourly']).max():.1%} at most, with this "
        "file's three-hourly ap\n"
        f"  {rms(left['daily']):.1%} RMS with its daily Ap alone, as some tools have by default\n"
        f"  {rms(left['unchanged']):.1%} RMS with the run's own indices, without this file"
    )


def _tracks(settings: ExportSettings, field: DensityField) -> list[GeodeticPoints]:
    """One for each satellite, within the run."""
    points, table = read_points(settings.points, settings.frame)
    covered = (points.utc >= field.start_utc) & (points.utc <= field.end_utc)
    run_span = f"the run, which covers {iso(field.start_utc)} to {iso(field.end_utc)}"
    if not covered.any():
        raise InputError(f"{settings.points}: every point is outside {run_span}. Give a track within that time.")
    if not covered.all():
        warn(f"{settings.points}: {(~covered).sum():,} points are outside {run_span}. Nothing is fitted for them.")
    rows = np.flatnonzero(covered & (points.alt_km <= HEIGHT_RANGE_KM[1]))
    if not len(rows):
        raise InputError(f"{settings.points}: every point is above {HEIGHT_RANGE_KM[1]:g} km. Give a low orbit.")
    names = table["satellite"].to_numpy()[rows] if "satellite" in table else np.zeros(len(rows))
    satellite, distinct = pd.factorize(names, use_na_sentinel=False)
    chosen = np.unique(np.linspace(0, len(distinct) - 1, _MOST_SATELLITES).round())
    if len(chosen) < len(distinct):
        warn(f"{settings.points}: the file is fitted to {len(chosen)} of these {len(distinct):,} satellites.")
    return [points[rows[satellite == number]] for number in chosen]
