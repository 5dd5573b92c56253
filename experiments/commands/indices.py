"""`rhocast indices`: fresh space-weather indices, for `space_weather=`."""

import shlex
from dataclasses import dataclass

from ...models.earth.time import iso
from ...models.weather.outlook import observed_until
from ..cli.config import Settings
from ..cli.job import Job
from ..downloads.refresh import refresh_indices


@dataclass
class IndicesSettings(Settings):
    url: str
    timeout_s: float
    out: str


def run(settings: IndicesSettings, job: Job) -> str:
    weather = refresh_indices(settings.url, settings.out, settings.timeout_s)
    return (
        f"Wrote {settings.out}, observed until {iso(observed_until(weather))}. "
        f"To use it, add space_weather={shlex.quote(settings.out)}"
    )
