"""`rhocast indices`: fresh space-weather indices, further drivers, and the Earth's orientation."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

from ...models.earth.orientation import FILE_NAME as ORIENTATION_FILE
from ...models.earth.time import iso
from ...models.errors import InputError, warn
from ...models.weather.outlook import observed_until
from ..cli.config import Settings
from ..cli.job import Job
from ..downloads.refresh import refresh_indices, refresh_orientation, stored_file
from ..downloads.swpc import PRODUCTS, refresh_product

_CELESTRAK = "celestrak.org"
_SWPC_URL = "https://services.swpc.noaa.gov"
_IERS_URL = "https://datacenter.iers.org/data/9/finals2000A.all"
_DRIVERS_FOLDER = "drivers"


@dataclass
class IndicesSettings(Settings):
    url: str
    drivers_url: str | None
    orientation_url: str | None
    timeout_s: float
    force: bool
    out: str


def run(settings: IndicesSettings, job: Job) -> str:
    """If the indices fail, that is an error. If anything else does, it is a warning."""
    weather, downloaded = refresh_indices(settings.url, settings.out, settings.timeout_s, settings.force)
    lines = []
    keys = f"space_weather={shlex.quote(settings.out)}"
    beside = Path(settings.out).parent
    if url := _address(settings.orientation_url, _IERS_URL, settings):
        path = beside / ORIENTATION_FILE
        if _tried(partial(refresh_orientation, url, path, settings.timeout_s, settings.force)):
            lines.append(f"Wrote {path}, the Earth's orientation, which space_weather= finds beside its own file.")
    if url := _address(settings.drivers_url, _SWPC_URL, settings):
        folder = beside / _DRIVERS_FOLDER
        refresh = partial(refresh_product, url, folder=folder, timeout_s=settings.timeout_s, force=settings.force)
        if names := [product.name for product in PRODUCTS if _tried(partial(refresh, product))]:
            lines.append(f"Added to {folder}: {', '.join(names)}.")
        if folder.is_dir():
            keys += f" drivers={shlex.quote(str(folder))}"
    done = f"Wrote {settings.out}" if downloaded else f"Kept {settings.out}, which is current"
    return "\n".join([*lines, f"{done}, observed until {iso(observed_until(weather))}. To use it, add {keys}"])


def _address(given: str | None, public_url: str, settings: IndicesSettings) -> str | None:
    """Whoever names another server for the indices, or sends them to a pipe, gets nothing else unasked."""
    if given != "auto":
        return given
    return public_url if urlsplit(settings.url).hostname == _CELESTRAK and stored_file(settings.out) else None


def _tried(refresh: Callable[[], bool]) -> bool:
    try:
        return refresh()
    except InputError as error:
        warn(str(error))
        return False
