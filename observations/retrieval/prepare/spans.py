"""How many revolutions an arc needs, for its signal to stand clear of its noise."""

import math
from typing import Any

import numpy as np

from ....models.arrays import Indices, Times
from ....models.earth.time import tai_to_utc
from ....models.errors import InputError, nearest_hint
from ...densities import Observations, Status

MAX_SPAN = 5
_PARTS = 0.25, 0.5
_STRETCH_REVOLUTIONS = 20


def check_span(fit_span: Any) -> None:
    whole = np.issubdtype(type(fit_span), np.integer)
    if not (1 <= fit_span <= MAX_SPAN if whole else fit_span in ("auto", *_PARTS)):
        raise InputError(
            f"fit_span={fit_span} is not a span. Give whole revolutions from 1 to {MAX_SPAN}, 0.5, 0.25 or auto."
            + nearest_hint(str(fit_span), ["auto"])
        )


def least_span(fit_span: Any) -> int:
    """In whole revolutions: an orbit is fitted by those, even for arcs that are parts of one."""
    return 1 if fit_span == "auto" else math.ceil(fit_span)


def parts(fit_span: Any) -> int:
    """How many arcs a revolution holds, at least one."""
    return round(1 / fit_span) if fit_span in _PARTS else 1


def divided(turns: Times, count: int) -> Times:
    """The `turns`, with each revolution cut into `count` equal times."""
    cuts = turns[:-1, None] + np.diff(turns)[:, None] // count * np.arange(count)
    return np.r_[cuts.ravel().astype("datetime64[s]").astype(turns.dtype), turns[-1:]] if count > 1 else turns


def chosen_edges(single: Observations, turns: Times, number: Indices | None, target_sigma: float) -> Times:
    """Those of the `turns` (TAI) that bound arcs of the span that each stretch of the `single` revolutions needs.

    If the turns have a `number` that satellites share, an arc ends at a multiple of its span, so that arcs of one
    span are the same for all.
    """
    turn = np.searchsorted(tai_to_utc(turns), single.middle_utc) - 1
    spans = np.ones(len(turns), dtype=int)
    for stretch in np.array_split(np.arange(len(turns)), math.ceil(len(turns) / _STRETCH_REVOLUTIONS)):
        spans[stretch] = _shortest_span(single[np.isin(turn, stretch) & (single.status == Status.OK)], target_sigma)
    edges = [0 if number is None else -number[0] % spans[0]]
    while (last := edges[-1]) < len(turns):
        edges.append(last + spans[last] - (0 if number is None else number[last] % spans[last]))
    return turns[edges[:-1]] if len(edges) > 2 else turns[: MAX_SPAN + 1][[0, -1]]  # a brief orbit is one arc


def _shortest_span(single: Observations, target_sigma: float) -> int:
    """The signal is the stretch's mean, in which the errors of the arcs cancel: no arc's own noise decides."""
    if not len(single):
        return 1
    known = single.correlation[np.isfinite(single.correlation)]
    correlation = max(float(np.median(known)), -0.5) if len(known) else 0.0
    span = np.arange(1, MAX_SPAN + 1)
    sigma_kg_m3 = np.median(single.sigma_kg_m3) * np.sqrt(span + 2 * (span - 1) * correlation) / span
    return int(span[sigma_kg_m3 < target_sigma * single.density_kg_m3.mean()].min(initial=MAX_SPAN))
