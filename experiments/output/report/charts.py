"""Charts against time, as SVG paths that stretch with the page. Their labels are HTML, and so keep their size."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from ....models.arrays import Array, Times
from ....models.earth.time import DAY, HOUR

_SIDE = 1000  # of the square in which the paths are drawn
_MOST_POINTS = 300
_MOST_TICKS = 5
_TICK_STEPS = np.r_[[1, 2, 3, 6, 12] * np.array(HOUR), [1, 2, 3, 4, 7, 14, 28, 56, 112, 365, 3650] * np.array(DAY)]
_EPOCH = np.datetime64(0, "ns")


@dataclass(frozen=True)
class Curve:
    """`style` is a class in style.css. A curve with a `sigma` has a band."""

    label: str
    style: str
    values: Array
    sigma: Array | None = None


@dataclass(frozen=True)
class Trace:
    label: str
    style: str
    path: str
    band: str = ""


@dataclass(frozen=True)
class Chart:
    """A tick is its place, in percent from the left or the top, and its label."""

    title: str
    traces: list[Trace]
    time_ticks: list[tuple[float, str]]
    value_ticks: list[tuple[float, str]]


def chart(
    title: str,
    utc: Times,
    curves: Sequence[Curve],
    *,
    from_zero: bool = True,
    marks: tuple[str, Times] | None = None,
    shade: tuple[str, np.datetime64] | None = None,
) -> Chart:
    """`marks` are labelled instants along the foot, and `shade` covers all after its instant.

    Long series are averaged in bins. A curve of style `observed` is dots, whose outliers do not set the scale.
    """
    first, last = (utc.min(), utc.max()) if utc.max() > utc.min() else (utc.min() - HOUR, utc.max() + HOUR)

    def across(instants: Times) -> Array:
        return (instants - first) / (last - first) * _SIDE

    bins = across(utc) // (_SIDE / _MOST_POINTS) if len(utc) > _MOST_POINTS else across(utc)
    columns = [across(utc), *(curve.values for curve in curves)]
    columns += [np.zeros(len(utc)) if curve.sigma is None else curve.sigma for curve in curves]
    x, *means = np.asarray(pd.DataFrame(np.transpose(columns)).groupby(bins).mean()).T
    drawn = [each for each in zip(curves, means, means[len(curves) :], strict=False) if np.isfinite(each[1]).any()]
    ticks = _value_ticks(drawn, from_zero)

    def down(values: Array) -> Array:
        return (ticks[-1] - values) / (ticks[-1] - ticks[0]) * _SIDE

    traces = []
    if shade and shade[1] < last:
        left = max(across(np.array([shade[1]]))[0], 0)
        traces.append(Trace(shade[0], "shade", f"M{left:.0f},0H{_SIDE}V{_SIDE}H{left:.0f}z"))
    for curve, values, sigma in drawn:
        if curve.style == "observed":
            path = "".join(f"M{point}h0" for run in _runs(x, down(values)) for point in run)
        else:
            path = "".join(f"M{' '.join(run)}h0" for run in _runs(x, down(values)))
        edges = [] if curve.sigma is None else zip(*(_runs(x, down(values + s)) for s in (sigma, -sigma)), strict=True)
        traces.append(Trace(curve.label, curve.style, path, "".join(f"M{' '.join(a + b[::-1])}z" for a, b in edges)))
    if marks and len(marks[1]):
        places = np.unique((across(marks[1]) / 4).round()) * 4
        traces.append(Trace(marks[0], "aside", "".join(f"M{place:.0f},{_SIDE}v-70" for place in places)))

    step = _TICK_STEPS[np.argmax((last - first) / _TICK_STEPS <= _MOST_TICKS)]
    instants = np.arange(first + (_EPOCH - first) % step, last + np.timedelta64(1, "ns"), step)
    labels = [f"{t:%H:%M}" if t.hour else f"{t.day} {t:%b}" for t in pd.DatetimeIndex(instants)]
    return Chart(
        title,
        traces,
        list(zip(across(instants) / _SIDE * 100, labels, strict=True)),
        list(zip(down(ticks) / _SIDE * 100, (f"{tick:.4g}" for tick in ticks), strict=True)),
    )


def _value_ticks(drawn: Sequence[tuple[Curve, Array, Array]], from_zero: bool) -> Array:
    reached = [
        np.nanpercentile(values, [2, 98]) if curve.style == "observed" else np.r_[values - sigma, values + sigma]
        for curve, values, sigma in drawn
    ]
    lowest = float(np.nanmin(values := np.concatenate(reached or [[1.0]])))
    highest = float(np.nanmax(values))
    margin = 0.01 * abs(highest)
    limits = 0 if from_zero else max(lowest - margin, 0), highest + margin
    return np.asarray(MaxNLocator(5 if from_zero else 3, steps=[1, 2, 5, 10]).tick_values(*limits))


def _runs(x: Array, y: Array) -> list[list[str]]:
    """The points between one hole and the next."""
    known = np.flatnonzero(np.isfinite(y))
    points = [f"{a},{b}" for a, b in np.rint([x[known], y[known].clip(-_SIDE, 2 * _SIDE)]).astype(int).T.tolist()]
    ends = [0, *np.flatnonzero(np.diff(known) > 1) + 1, len(known)]
    return [points[start:end] for start, end in pairwise(ends) if end > start]
