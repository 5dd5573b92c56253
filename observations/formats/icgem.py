"""Gravity fields in the ICGEM format, versions 1 and 2 (Förste, Barthelmes and Ince, "The ICGEM-format")."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import takewhile
from math import cos, isfinite, pi, sin
from pathlib import Path

import numpy as np
from scipy.special import gammaln

from ...models.arrays import Array
from ...models.earth.gravity import GravityField
from ...models.earth.time import iso
from ...models.errors import InputError, warn
from .parsing.numbers import parse_numbers
from .parsing.text import Rows, fault, quoted, read_text

MAX_DEGREE = 360

# The permanent tide's share of C20: A0·H0 directly, and k20 times that by deformation (IERS Conventions 2010, 6.2.2).
_DIRECT_TIDE_C20 = 4.4228e-8 * -0.31460
_K20 = 0.30190
_TIDE_IN_C20 = {"tide_free": 0.0, "zero_tide": _K20 * _DIRECT_TIDE_C20, "mean_tide": (1 + _K20) * _DIRECT_TIDE_C20}
# EGM2008's. The Earth's own C20 strays from it by a tenth of the difference between tide systems.
_TIDE_FREE_C20 = -4.841651e-4
_YEAR = timedelta(days=365.25)
_WAVES = {"acos": cos, "asin": sin}


@dataclass(frozen=True)
class _Head:
    """`entries` maps a keyword to its value and line."""

    path: str | Path
    entries: dict[str, tuple[str, int]]
    last_line: int

    def word(self, keyword: str, default: str) -> str:
        return self.entries.get(keyword, (default, 0))[0]

    def number(self, keyword: str, low: float, high: float) -> float:
        if keyword not in self.entries:
            raise fault(self.path, self.last_line, f"the header has no {keyword}. Download the file again.")
        cell, line = self.entries[keyword]
        value = parse_numbers([cell], Rows(self.path, [line])).item()
        if not low <= value <= high:
            raise fault(self.path, line, f"{keyword} is {value:g}, not {low:g} to {high:g}. Give a field of the Earth.")
        return value

    def choice(self, keyword: str, choices: list[str]) -> str:
        """The first choice is the default."""
        value = self.word(keyword, choices[0]).lower().replace("-", "_")
        if value not in choices:
            message = f"{keyword} is {quoted(value)}. Give a file in which it is {' or '.join(choices)}."
            raise fault(self.path, self.entries[keyword][1], message)
        return value


def read_gravity_field(path: str | Path, epoch_utc: np.datetime64) -> GravityField:
    """The field at an epoch, fully normalised and tide-free, to degree 360 at most."""
    text = read_text(path)
    end = re.search(r"(?mi)^[ \t]*end_of_head.*\n?", text)
    if not end:
        raise InputError(f"{path}: there is no end_of_head line. Give a gravity field in the ICGEM format (.gfc).")
    head = _head(text[: end.start()], path)
    head.choice("product_type", ["gravity_field"])
    gm_m3_s2 = head.number("gravity_constant", 3.98e14, 3.99e14)
    radius_m = head.number("radius", 6.35e6, 6.39e6)
    degree = min(int(head.number("max_degree", 2, 1e5)), MAX_DEGREE)
    lines = (match[0] for match in re.compile(r".*\n|.+").finditer(text, end.end()))
    c, s = _coefficients(lines, head, degree, epoch_utc)
    if head.choice("norm", ["fully_normalized", "unnormalized"]) == "unnormalized":
        c = _normalised(c)
        s = _normalised(s)
    c[2, 0] -= _TIDE_IN_C20[_tide_system(head, c[2, 0])]
    return GravityField(head.word("modelname", Path(path).name), gm_m3_s2, radius_m, c, s)


def _head(text: str, path: str | Path) -> _Head:
    """Free text may come first, so the last line that starts with a keyword counts."""
    entries: dict[str, tuple[str, int]] = {}
    lines = text.split("\n")
    for number, words in enumerate(map(str.split, lines), start=1):
        if words and words[0].lower() == "begin_of_head":
            entries.clear()
        elif len(words) > 1:
            keyword = words[0].lower()
            entries["gravity_constant" if keyword.endswith("gravity_constant") else keyword] = words[1], number
    return _Head(path, entries, len(lines))


def _coefficients(lines: Iterator[str], head: _Head, degree: int, epoch_utc: np.datetime64) -> Array:
    """C and S, stacked."""
    epoch = epoch_utc.astype("datetime64[us]").item()
    has_spans = head.word("format", "").lower().startswith("icgem2")
    static = np.where(np.tri(degree + 1, dtype=bool), np.full((2, 1, 1), np.nan), 0.0)
    static[:, :2] = 0
    static[0, 0, 0] = 1
    varying = np.zeros_like(static)
    references: dict[tuple[int, int], datetime] = {}
    expired: set[tuple[int, int]] = set()
    number = head.last_line
    for number, line in enumerate(lines, start=head.last_line + 1):
        if not (words := line.lower().split()) or words[0].startswith("#"):
            continue
        try:
            key = words[0]
            n = int(words[1])
            m = int(words[2])
            if n > degree:
                continue
            values = np.array([float(words[column].replace("d", "e")) for column in (3, 4)])
            if not (0 <= m <= n and (np.abs(values) < 1e3).all()):
                raise ValueError
            if key == "gfc":
                static[:, n, m] = values
                continue
            # Words after a record's last number are a comment.
            words[5:] = takewhile(lambda word: word[0] in "+-.0123456789", words[5:])
            period = float(words.pop().replace("d", "e")) if key in _WAVES else 1.0
            if has_spans:
                references[n, m] = _date(words[-2])
                if not references[n, m] <= epoch < _date(words[-1]):
                    expired.add((n, m))
                    continue
            elif key == "gfct":
                references[n, m] = _date(words[-1])
            years = (epoch - references[n, m]) / _YEAR
            if key == "gfct":
                # Of two spans that hold the epoch, the later one counts.
                static[:, n, m] = values
                varying[:, n, m] = 0
            elif isfinite(period):
                varying[:, n, m] += values * (years if key in ("trnd", "dot") else _WAVES[key](2 * pi * years / period))
            else:
                raise ValueError
        except (ValueError, LookupError, ArithmeticError):
            message = f"{quoted(line.strip())} is not a valid coefficient record. Download the file again."
            raise fault(head.path, number, message) from None
    if np.isnan(static).any():
        n, m = np.argwhere(np.isnan(static[0]))[0].tolist()
        if (n, m) in expired:
            raise InputError(
                f"{head.path}: no span of degree {n}, order {m} holds {iso(epoch_utc)}. Give a field for that date."
            )
        raise fault(head.path, number, f"the file ends without degree {n}, order {m}. Download it again.")
    return static + varying


@lru_cache(maxsize=1024)
def _date(text: str) -> datetime:
    """From yyyymmdd or yyyymmdd.hhmm. Published fields have minute 60."""
    if not (parts := re.fullmatch(r"(\d{8})(?:\.(\d*))?", text)):
        raise ValueError
    clock = (parts[2] or "").ljust(4, "0")
    return datetime.strptime(parts[1], "%Y%m%d") + timedelta(hours=int(clock[:2]), minutes=int(clock[2:4]))


def _normalised(coefficients: Array) -> Array:
    n, m = np.nonzero(coefficients)
    log_factor = (gammaln(n + m + 1) - gammaln(n - m + 1) - np.log((2 * n + 1) * np.where(m == 0, 1, 2))) / 2
    result = np.zeros_like(coefficients)
    # Past exp(700) an unnormalised coefficient is too small for a float to have held it.
    result[n, m] = coefficients[n, m] * np.exp(np.minimum(log_factor, 700))
    return result


def _tide_system(head: _Head, c20: float) -> str:
    if head.word("tide_system", "unknown").lower() != "unknown":
        return head.choice("tide_system", list(_TIDE_IN_C20))
    system = min(_TIDE_IN_C20, key=lambda name: abs(c20 - _TIDE_IN_C20[name] - _TIDE_FREE_C20))
    warn(f"{head.path}: the header states no tide_system. By its C20, the field is taken as {system}.")
    return system
