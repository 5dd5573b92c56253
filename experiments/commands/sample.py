"""`rhocast sample`: the field of a run, or the background alone, at the user's points."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from ...assim import DensityField, load_field
from ...assim.field.quantiles import quantile_columns, quantiles_around
from ...assim.field.unobserved import UnobservedField
from ...models.errors import InputError
from ...models.weather import bundled_weather
from ...observations.formats.parsing.table import write_tables
from ...observations.formats.points import read_point_blocks
from ..cli.config import Deferred, Settings, instance_of
from ..cli.job import Job
from ..output.staging import staged_file
from .inputs.weather import weather_of


@dataclass
class SampleSettings(Settings):
    run: str | None
    points: str
    frame: str
    space_weather: str | None
    drivers: Any
    background: Deferred
    out: str


def run(settings: SampleSettings, job: Job) -> str:
    with staged_file(settings.out) as path:
        count = write_tables(_sampled(_field(settings), settings), path)
    alone = "" if settings.run else ", from the background alone, as no run= was given"
    return f"Wrote {count} points to {settings.out}{alone}"


def _field(settings: SampleSettings) -> DensityField | UnobservedField:
    if not settings.run:
        weather = weather_of(settings.space_weather, settings.drivers) or bundled_weather()
        return UnobservedField(instance_of(settings.background, weather=weather), weather)
    other_background = settings.background["name"] != "learned" or settings.background.get("file")
    if settings.space_weather or settings.drivers or other_background:
        raise InputError(
            "a run has its own indices and background. Leave out space_weather=, drivers= and background=, or run=."
        )
    return load_field(settings.run)


def _sampled(field: DensityField | UnobservedField, settings: SampleSettings) -> Iterator[pd.DataFrame]:
    for points, table in read_point_blocks(settings.points, settings.frame):
        try:
            densities = field.sample(points)
        except InputError as error:
            raise InputError(f"{settings.points}: {error}") from error
        quantiles = quantiles_around(field, points, densities.density_kg_m3, densities.sigma_kg_m3)
        yield table.assign(**asdict(densities), time_kind=field.kind(points.utc), **quantile_columns(quantiles))
