"""Retrieval error against drag, fit span and noise (Constant et al. 2025, sections 2.4, 2.5, 3.2 and 3.4)."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from numpy.lib.stride_tricks import sliding_window_view

from ...models.arrays import Array
from ...models.errors import InputError, check_choice, check_range
from ...models.orbit.forces import drag_m_s2
from ...observations import Status
from ...observations.retrieval import Retrieval, retrieve
from ...observations.retrieval.spans import MAX_SPAN
from ...observations.synthetic.constellation import Constellation, starlink
from ...observations.synthetic.noise import TIERS, with_orbit_noise
from ..plotting import ANALYSED, ASIDE, BACKGROUND, finish
from . import laws
from .findings import Findings, Table
from .fleets import window
from .flights import FlightPlan, flown, load_flight
from .lab import SIZES, Lab, Result, sweep

_DAYS_AND_SATELLITES = {"default": (3, 4), "paper": (7, 18)}
_COLOURS = {"edr": ASIDE, "auto": ANALYSED}
_SPANS = range(1, MAX_SPAN + 1)
_PAPER_R2 = {6: {"all": 0.985}, 8: dict.fromkeys(["low", "medium", "high"], 0.97)}
_PAPER_R2[10] = {"low": 0.887, "medium": 0.892, "high": 0.894}
_FORMATS = {"drag_m_s2": ".1e", "d50_m_s2": ".1e", "height_km": "g", "mean_span": ".1f"}
_FORMATS |= dict.fromkeys(["e_max", "e_min", "kappa", "b", "r2", "r2_of_logs", "paper_r2"], ".3f")
_FORMATS |= {f"span_{span}": ".2%" for span in (*_SPANS, "auto")}


@dataclass
class DragAndSpan:
    """`satellites` fly at each height, each with its own noise. Without it or `days`, `size` sets them."""

    heights_km: list[float] = field(default_factory=lambda: [370, 405, 440, 475, 510, 550, 590, 630, 680, 730])
    tiers: list[str] = field(default_factory=lambda: ["low", "medium", "high"])
    target_sigma: float = 0.05
    truth: str = "perturbed"
    days: float | None = None
    satellites: int | None = None
    size: str = "default"
    seed: int = 0

    def __post_init__(self) -> None:
        check_choice("size", self.size, SIZES)
        sweep("study.heights_km", self.heights_km)
        sweep("study.tiers", self.tiers)
        if len(self.heights_km) < 4:
            raise InputError(f"study.heights_km={self.heights_km} cannot fix four parameters. List four or more.")
        for tier in self.tiers:
            check_choice("study.tiers", tier, list(TIERS))
        days, satellites = self._days_and_satellites()
        check_range("study.days", days, 0.5, 7)
        check_range("study.satellites", satellites, 2, 100)
        check_range("study.target_sigma", self.target_sigma, 1e-4, 1)
        check_range("study.seed", self.seed, 0, 2**63)

    def run(self, lab: Lab) -> Findings:
        (days, satellites), heights_km = self._days_and_satellites(), sorted(self.heights_km)
        fleet = Constellation(tuple(starlink(satellites, height_km).shells[0] for height_km in heights_km))
        plan = FlightPlan(fleet, *window("quiet", days), self.truth)
        (flight,) = flown(lab, [plan])
        trials = [
            _Trial(
                flight, range(level * satellites, (level + 1) * satellites), tier, method, self.target_sigma, self.seed
            )
            for method in _COLOURS
            for tier in self.tiers
            for level in range(len(heights_km))
        ]
        fixed, chosen = [], []
        for trial, result in zip(trials, lab.map(_errors, trials, "Retrieving"), strict=True):
            case = {"method": trial.method, "tier": trial.tier, "height_km": heights_km[trial.rows[0] // satellites]}
            case["drag_m_s2"], single = float(result["drag_m_s2"]), result["single"]
            fixed += [
                case | {"span": span, "satellites": count} | _sizes(averaged(single, span, count))
                for span in _SPANS
                for count in range(1, satellites + 1)
                if satellites % count == 0
            ]
            chosen.append(case | {"mean_span": result["spans"].mean()} | _sizes(result["chosen"]))
        errors, auto = pd.DataFrame(fixed), pd.DataFrame(chosen)

        fits, spans = _fits(errors), _span_fits(errors)
        exponents = {
            method: {
                name: laws.exponent(_of(errors, method, name), name) for name in ("drag_m_s2", "span", "satellites")
            }
            for method in _COLOURS
        }
        paper = {"drag_m_s2": np.log(2) / np.log(3), "span": 1.0, "satellites": laws.PAPER_FLEET_EXPONENT}
        powers = pd.DataFrame(exponents | {"paper": paper}).rename_axis("against").reset_index()
        alone, medians = (_wide(errors.query("satellites == 1"), "span", size) for size in ("rms", "median"))
        alone = alone.merge(auto.rename(columns={"rms": "span_auto"}).drop(columns="median"))
        pooled = _wide(errors.query("span == 1"), "satellites", "rms")
        return Findings(
            "Error against drag, fit span and noise",
            _method(plan, satellites, self.target_sigma),
            [
                Table("exponents", "The p of power laws x^−p", powers, dict.fromkeys([*_COLOURS, "paper"], ".2f")),
                Table("laws", "Eqs. 6, 8 and 10, fitted to errors over their largest", fits, _FORMATS),
                Table("span_laws", "The two readings of eq. 7", spans, _FORMATS),
                Table("errors", "RMS error of one satellite (eq. 5)", alone, _FORMATS),
                Table("medians", "Its median error (Fig. 4)", medians, _FORMATS),
                Table("fleets", "RMS error of the mean of N", pooled, _FORMATS),
            ],
            {"errors": _matrices(alone), "laws": _curves(errors, fits)},
            {
                "start": plan.start,
                "end": plan.end,
                "satellites": satellites,
                "exponents": exponents,
                "laws": [row.dropna().to_dict() for _, row in fits.iterrows()],
                "span_laws": spans.to_dict("records"),
            },
        )

    def _days_and_satellites(self) -> tuple[float, int]:
        days, satellites = _DAYS_AND_SATELLITES[self.size]
        return days if self.days is None else self.days, satellites if self.satellites is None else self.satellites


def averaged(single: Array, span: int, count: int) -> Array:
    """Means of [satellite, revolution] over every `span` revolutions in a row and `count` equally spaced satellites."""
    longer = sliding_window_view(single, span, axis=1).mean(axis=2)
    return longer.reshape(count, -1).mean(axis=0)


@dataclass(frozen=True)
class _Trial:
    flight: Result
    rows: range
    tier: str
    method: str
    target_sigma: float
    seed: int


def _errors(trial: _Trial) -> dict[str, Any]:
    """Over the mean true density, and NaN for an arc that was set aside. Both methods get the same noise."""
    flight, rows = load_flight(trial.flight), trial.rows
    rng = np.random.default_rng([trial.seed, rows[0], *trial.tier.encode()])
    orbits = [with_orbit_noise(flight.ephemeris(row), TIERS[trial.tier], rng) for row in rows]
    craft, errors, lengths = starlink().spacecraft, [], []
    for span in 1, "auto":
        arcs = retrieve(
            orbits, dict.fromkeys(flight.names, craft), Retrieval(trial.method, "common", span, trial.target_sigma)
        )
        truth = flight.true_means(arcs)
        errors.append(np.where(arcs.status == Status.OK, arcs.density_kg_m3 - truth, np.nan) / truth.mean())
        lengths.append(arcs.end_utc - arcs.start_utc)
    drag = drag_m_s2(
        flight.density_kg_m3[rows].ravel(), craft.ballistic_m2_kg, flight.states[rows, :, 3:].reshape(-1, 3)
    )
    return {
        "drag_m_s2": np.linalg.norm(drag, axis=1).mean(),
        "single": errors[0].reshape(len(rows), -1),
        "chosen": errors[1],
        "spans": np.rint(lengths[1] / np.median(lengths[0])),
    }


def _sizes(error: Array) -> dict[str, float]:
    return {"rms": float(np.sqrt(np.nanmean(error**2))), "median": float(np.nanmedian(np.abs(error)))}


def _of(errors: pd.DataFrame, method: str, along: str = "") -> pd.DataFrame:
    """One method's cases: of single satellites, unless the law runs `along` their number."""
    return errors.loc[(errors["method"] == method) & ((errors["satellites"] == 1) | (along == "satellites"))]


def _wide(errors: pd.DataFrame, across: str, size: str) -> pd.DataFrame:
    table = errors.pivot_table(size, ["method", "tier", "height_km", "drag_m_s2"], across, sort=False)
    return table.add_prefix(f"{across}_").reset_index()


def _fits(errors: pd.DataFrame) -> pd.DataFrame:
    paper = laws.PAPER_LOGISTIC | {"b": laws.PAPER_FLEET_EXPONENT}
    rows: list[dict[str, Any]] = [{"method": "paper", "equation": 6, "tier": "all", "span_law": None} | paper]
    for method in _COLOURS:
        cases = _of(errors, method)
        law = laws.fit_surface(cases, laws.normalised(cases, "drag_m_s2"), 6)
        rows.append({"method": method, "equation": 6, "tier": "all"} | law)
        for equation, along in (8, ""), (10, "satellites"):
            for tier, cases in _of(errors, method, along).groupby("tier", sort=False):
                error = cases["rms"].to_numpy()
                rows += [
                    {"method": method, "equation": equation, "tier": tier, "span_law": reading}
                    | laws.fit_surface(cases, error / error.max(), equation, reading)
                    for reading in laws.SPAN_LAWS
                ]
    return pd.DataFrame([row | {"paper_r2": _PAPER_R2[row["equation"]].get(row["tier"])} for row in rows])


def _span_fits(errors: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {"method": method, "span_law": reading}
        | laws.goodness(laws.normalised(cases, "span"), law(cases["span"].to_numpy()))
        for method in _COLOURS
        for cases in [_of(errors, method)]
        for reading, law in laws.SPAN_LAWS.items()
    )


def _matrices(alone: pd.DataFrame) -> Figure:
    tiers, columns = alone["tier"].unique(), [f"span_{span}" for span in (*_SPANS, "auto")]
    figure, percent = Figure((10, 7), layout="constrained"), 100 * alone[columns].to_numpy()
    shades = LogNorm(percent.min(), percent.max())
    panels = figure.subplots(len(_COLOURS), len(tiers), sharex=True, sharey=True, squeeze=False)
    for (row, column), axes in np.ndenumerate(panels):
        method, tier = list(_COLOURS)[row], tiers[column]
        rows = ((alone["method"] == method) & (alone["tier"] == tier)).to_numpy()
        axes.imshow(percent[rows], "Oranges", shades, aspect="auto", alpha=0.7)
        for (y, x), value in np.ndenumerate(percent[rows]):
            axes.text(x, y, f"{value:.0f}" if value >= 10 else f"{value:.2g}", ha="center", va="center", size="small")
        axes.set_xticks(range(len(columns)), [name.removeprefix("span_") for name in columns])
        levels = alone[["height_km", "drag_m_s2"]].to_numpy()[rows]
        axes.set_yticks(range(len(levels)), [f"{km:g} km, {drag:.1e} m/s²" for km, drag in levels], size="small")
        axes.set_title(f"{method}, {tier} noise: RMS error (%)", fontsize="medium")
    figure.supxlabel("fit span (revolutions)", fontsize="medium")
    return figure


def _curves(errors: pd.DataFrame, fits: pd.DataFrame) -> Figure:
    figure = Figure((10, 4), layout="constrained")
    by_drag, by_span = figure.subplots(1, 2)
    drag, span = np.geomspace(errors["drag_m_s2"].min(), errors["drag_m_s2"].max()), np.linspace(1, MAX_SPAN)
    for method, colour in _COLOURS.items():
        cases = _of(errors, method)
        by_drag.loglog(cases["drag_m_s2"], laws.normalised(cases, "drag_m_s2"), ".", color=colour, alpha=0.4)
        by_span.semilogy(cases["span"], laws.normalised(cases, "span"), ".", color=colour, alpha=0.4, label=method)
    for law in fits.query("equation == 6").to_dict("records"):
        curve = laws.logistic(drag, *(law[name] for name in laws.PAPER_LOGISTIC))
        by_drag.plot(drag, curve, color=_COLOURS.get(law["method"], BACKGROUND), label=law["method"])
    for (reading, shape), style in zip(laws.SPAN_LAWS.items(), ":-", strict=True):
        by_span.plot(span, shape(span), style, color=BACKGROUND, label=reading)
    by_span.set_xticks(_SPANS)
    for axes, label in (by_drag, "drag (m/s²)"), (by_span, "fit span (revolutions)"):
        axes.set_xlabel(label)
        finish(axes, "error over the largest")
    return figure


def _method(plan: FlightPlan, satellites: int, target_sigma: float) -> str:
    return (
        f"At each height, {satellites} satellites share the track of Table 1 of Constant et al. (2025) from "
        f"{plan.start[:16]} to {plan.end[:16]} UTC. Their positions get its noise, with the medium tier of its section "
        "3.1, and their velocities stay exact. Arcs end at common epochs. A fixed span is the mean of that many single "
        "revolutions, which is what retrieving the longer arc gives; the span 'auto' is retrieved, with a target sigma "
        f"of {target_sigma:.1%}. The paper's exponent for drag is its rule that three times the drag halves the error, "
        "and its R² for eq. 8 is the middle of the range that it gives. Where we differ from the paper, and why: "
        f"(1) The truth is not HASDM but '{plan.truth}', so compare at equal drag and not at equal height. (2) "
        "The noise in an arc's energy does not depend on drag, so the error of EDR goes as 1/drag and has no plateau. "
        "A fit whose d50 lies below the weakest drag says just that, and fixes only e_max·d50^kappa. We keep "
        "negative densities, so an error can exceed 100%. "
        "(3) That noise is in the two end points and the signal grows with the span, "
        "which gives 1/f: the paper's rule in words, and not its eq. 7, which halves the error for each added "
        "revolution. (4) Our satellites' errors are independent, so their mean improves as N^−0.5. (5) With exact "
        "velocities EDR feels only the radial error, which is 0.2 m in both the low and the medium tier; the paper "
        "finds a factor of two between them. (6) EDR has no floor here, since retrieval knows every force of the "
        "simulation. 'auto' has one, from the density's changes within a revolution."
    )
