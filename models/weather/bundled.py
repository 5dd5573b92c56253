"""CelesTrak's table of indices since 1957, in the copy that brahe installs."""

from functools import cache
from importlib.metadata import version

import brahe
import numpy as np

from ..earth.time import MJD_ZERO
from .assembly import Published, assemble
from .table import SpaceWeather


@cache
def bundled_weather() -> SpaceWeather:
    """Every caller gets the same table, so its arrays are read-only."""
    provider = brahe.FileSpaceWeatherProvider.from_default_file()
    day_zero = MJD_ZERO.astype("datetime64[D]")
    # brahe answers for any date by holding an earlier row, and makes up the ap of monthly rows.
    # So ask only for the dates that have a row, and for ap only on the daily ones.
    daily = np.arange(int(provider.mjd_min()), int(provider.mjd_last_daily_predicted()) + 1)
    last_month = (day_zero + int(provider.mjd_max())).astype("datetime64[M]")
    months = last_month - np.arange(provider.len() - len(daily))[::-1]
    mjd = np.concatenate([daily, (months.astype("datetime64[D]") - day_zero).astype(int)])
    ap = np.full((len(mjd), 8), np.nan)
    ap[: len(daily)] = [provider.get_ap_all(day) for day in daily.tolist()]
    rows = Published(
        days=day_zero + mjd,
        ap=ap,
        f107_sfu=np.array([provider.get_f107_observed(day) for day in mjd.tolist()]),
        f107_mean_sfu=np.array([provider.get_f107_obs_avg81(day) for day in mjd.tolist()]),
        predicted=mjd > provider.mjd_last_observed(),
    )
    weather = assemble(rows, f"bundled with brahe {version('brahe')}")
    for column in weather.days, weather.ap, weather.f107_sfu, weather.f107_mean_sfu, weather.predicted:
        column.flags.writeable = False
    return weather
