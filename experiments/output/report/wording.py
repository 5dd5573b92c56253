"""How the report writes times, densities and the kinds of estimate."""

import numpy as np
import pandas as pd

from ....assim import DensityField
from ....assim.field.density import KINDS
from ....models.arrays import Times
from ..plotting import power_of_ten


def instant(utc: np.datetime64 | str, style: str = "%b %Y, %H:%M UTC") -> str:
    """`style` is for all that follows the day of the month."""
    time = pd.Timestamp(utc)
    return f"{time.day} {time:{style}}"


def scientific(value: float) -> str:
    digits, _, power = f"{value:.2e}".partition("e")
    return f"{digits} × {power_of_ten(int(power))}"


def percent(share: float | None, style: str = ".1%") -> str:
    return "–" if share is None else format(share, style).replace("-", "−")


def distance(metres: float, sign: str = "") -> str:
    """With `sign` as "+", a positive one has its sign too."""
    value, unit = (metres, "m") if abs(metres) < 1000 else (metres / 1000, "km")
    return f"{value:{sign},.{1 if abs(value) < 20 else 0}f}\N{NO-BREAK SPACE}{unit}".replace("-", "−")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def kinds(field: DensityField, utc: Times) -> list[str]:
    return [KINDS[kind] for kind in field.kind(utc)]
