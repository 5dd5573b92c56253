"""SWPC's live drivers, added to a folder that keeps their history."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ...models.errors import InputError
from ...models.weather.bulletin import Bulletin
from ...observations.formats.drivers import parse_drivers
from ...observations.formats.drivers.hourly import Hourly
from ...observations.formats.parsing.table import write_table
from ...observations.formats.parsing.text import as_text, read_text
from ..output.staging import staged_file
from .polite import polite_download
from .refresh import store


@dataclass(frozen=True)
class Product:
    """`path` is its place on SWPC's server, and `name` starts the name of its file."""

    path: str
    name: str
    update_hours: float


PRODUCTS = (
    Product("products/kyoto-dst.json", "dst", 0.5),
    Product("products/geospace/propagated-solar-wind.json", "solar_wind", 0.5),
    Product("text/3-day-forecast.txt", "kp_forecast", 3),
    Product("text/3-day-solar-geomag-predictions.txt", "ap_flux_forecast", 3),
)


def refresh_product(server_url: str, product: Product, folder: Path, timeout_s: float, force: bool) -> bool:
    """Returns whether it was downloaded. After any error, `folder` is as it was."""
    url = f"{server_url.rstrip('/')}/{product.path}"
    with polite_download(url, folder, product.update_hours, timeout_s, force) as content:
        if content is not None:
            parts = parse_drivers(as_text(content, url), url)
            if not parts:
                raise InputError(f"{url}: the file holds no values. Try again later.")
            if isinstance(parts[0], Bulletin):
                issue = np.datetime_as_string(parts[0].issued_utc, "m").replace(":", "")
                store(content, folder / f"{product.name}_{issue}.txt")
            else:
                _extend(folder / f"{product.name}.csv", parts[0])
    return content is not None


def _extend(path: Path, new: Hourly) -> None:
    """The live file holds a week, so its hours join those of earlier downloads."""
    values = pd.Series(new.values, new.hours.astype("datetime64[ns]"))
    for old in parse_drivers(read_text(path), path) if path.is_file() else []:
        if isinstance(old, Hourly) and old.name == new.name:
            values = values.combine_first(pd.Series(old.values, old.hours.astype("datetime64[ns]")))
    with staged_file(path) as draft:
        write_table(pd.DataFrame({"time": values.index, new.name: values.round(3).to_numpy()}), draft)
