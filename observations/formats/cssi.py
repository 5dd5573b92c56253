"""CelesTrak's space-weather text file, which GMAT, STK and Orekit know as the CSSI format."""

from pathlib import Path

import erfa
import numpy as np
import pandas as pd

from ...models.arrays import Array, Times
from ...models.earth.time import julian_date
from ...models.weather import SpaceWeather
from ...models.weather.assembly import MEAN_DAYS
from ...models.weather.storms import AP_STEPS

FORMAT_VERSION = 1  # of what rhocast puts into the file

_BARTELS_ZERO = np.datetime64("1832-02-08")
_ROTATION_DAYS = 27
_MONTHS = 2
# The daily sums of ap above which Cp rises by 0.1, and the tenths of Cp at which C9 rises, as CelesTrak has them.
_CP_SUMS = 22, 34, 44, 55, 66, 78, 90, 104, 120, 139, 164, 190, 228, 273, 320, 379, 453, 561, 729, 1119, 1399, 1699
_CP_SUMS += 1999, 2399, 3199
_C9_TENTHS = 2, 4, 6, 8, 10, 12, 15, 19, 20
_HEADER = """\
DATATYPE CssiSpaceWeather
VERSION 1.2
UPDATED {updated:%Y %b %d %H:%M:%S} UTC
# Written by rhocast export, format_version: {version}
# {comment}
#
# FORMAT(I4,I3,I3,I5,I3,8I3,I4,8I4,I4,F4.1,I2,I4,F6.1,I2,5F6.1)
#                                                                                             Adj     Adj   Adj   Obs   Obs   Obs
# yy mm dd BSRN ND Kp Kp Kp Kp Kp Kp Kp Kp Sum Ap  Ap  Ap  Ap  Ap  Ap  Ap  Ap  Avg Cp C9 ISN F10.7 Q Ctr81 Lst81 F10.7 Ctr81 Lst81
#"""  # noqa: E501


def write_cssi(weather: SpaceWeather, daily_ap: Array, comment: str, path: str | Path) -> None:
    """A table with no gaps. The days from its first predicted one are written as daily predictions.

    Orekit needs every block of AGI's edition, and every cell of a row. So the last day also stands for the next
    months, and the sunspot number is zero.
    """
    trailing_sfu = np.asarray(pd.Series(weather.f107_sfu).rolling(MEAN_DAYS, min_periods=1).mean())
    flux_sfu = np.column_stack([weather.f107_sfu, weather.f107_mean_sfu, trailing_sfu])
    daily = _rows(weather.days, weather.ap, daily_ap, flux_sfu)
    months = (weather.days[-1].astype("datetime64[M]") + 1 + np.arange(_MONTHS)).astype("datetime64[D]")
    last = np.full(_MONTHS, -1)
    monthly = _rows(months, weather.ap[last], daily_ap[last], flux_sfu[last])
    observed = int(np.argmax(np.r_[weather.predicted, True]))
    blocks = {
        "OBSERVED": daily[:observed],
        "DAILY_PREDICTED": daily[observed:],
        "MONTHLY_PREDICTED": monthly,
        "MONTHLY_FIT": monthly,
    }
    lines = [_HEADER.format(updated=pd.Timestamp.now("UTC"), version=FORMAT_VERSION, comment=comment)]
    for name, block in blocks.items():
        lines += [f"NUM_{name}_POINTS {len(block)}", f"BEGIN {name}", *block, f"END {name}", ""]
    Path(path).write_text("\n".join(lines), encoding="ascii")


def _rows(days: Times, ap: Array, daily_ap: Array, flux_sfu: Array) -> list[str]:
    columns = _dates(days), map(_activity, ap, daily_ap), _fluxes(days, flux_sfu)
    return ["".join(parts) for parts in zip(*columns, strict=True)]


def _dates(days: Times) -> list[str]:
    """With the Bartels rotation, and the day within it."""
    rotations, within = np.divmod((days - _BARTELS_ZERO).astype(int), _ROTATION_DAYS)
    parts = zip(days, rotations, within, strict=True)
    return [f"{str(day).replace('-', ' ')}{rotation + 1:5d}{place + 1:3d}" for day, rotation, place in parts]


def _activity(ap: Array, daily_ap: float) -> str:
    """Kp is in tenths, at the nearest third."""
    whole_ap = np.rint(ap).astype(int)
    thirds = np.rint(np.interp(ap, AP_STEPS, np.arange(len(AP_STEPS))))
    kp = "".join(f"{round(third * 10 / 3):3d}" for third in thirds) + f"{round(thirds.sum() * 10 / 3):4d}"
    cp_tenths = np.searchsorted(_CP_SUMS, whole_ap.sum())
    c9 = np.searchsorted(_C9_TENTHS, cp_tenths, side="right")
    return kp + "".join(f"{value:4d}" for value in [*whole_ap, round(daily_ap)]) + f"{cp_tenths / 10:4.1f}{c9:2d}"


def _fluxes(days: Times, observed_sfu: Array) -> list[str]:
    """The sunspot number, the three fluxes as they would be at 1 AU with a quality flag, and then as observed."""
    earth_au = erfa.epv00(*julian_date(days.astype("datetime64[ns]"), 20 * 3600))[0]["p"]
    adjusted_sfu = observed_sfu * np.vecdot(earth_au, earth_au)[:, None]
    rows = np.hstack([adjusted_sfu, observed_sfu])
    return [f"   0{row[0]:6.1f} 0" + "".join(f"{value:6.1f}" for value in row[1:]) for row in rows]
