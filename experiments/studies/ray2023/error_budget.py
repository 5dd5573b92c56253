"""What each error of the forces and of the orbit costs in density: section 3 of Ray et al. (2023)."""

import itertools
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....models.arrays import Array
from ....models.errors import check_range
from ....models.orbit import Spacecraft
from ....observations.retrieval import Retrieval
from ....observations.synthetic.truth import truth_of
from ...output.plotting import ANALYSED, ASIDE, BACKGROUND
from ..harness.findings import Findings, Table
from ..harness.lab import Lab, Result, sized, sweep
from .budget_trials import (
    DUTY_CYCLE_MINUTES,
    INCLINATION_DEG,
    REVOLUTIONS,
    Fault,
    Sortie,
    Trial,
    cubesat,
    retrieval_errors,
    sortie,
)

_QUIET, _G1, _G5 = "2017-05-18", "2003-02-02", "2003-10-29"  # days with the paper's F10.7 and Ap
_METHODS = {name: Retrieval(name) for name in ("smoother", "edr", "auto")}
_ONE_SCALE = {"smoother, one scale": Retrieval("smoother", radiation_scales="one")}
_TARGET, _SETTLED = 0.10, 0.01
_SPIRE_NOISE_M = 0.1
# The paper's Table 1: day, height (km) and A/m (m²/kg), with the orbit noise (m) that its text gives.
_MISSIONS = {
    "Starlink 1": (_G1, 550.0, 0.005, 0.5),
    "Starlink 2": (_G5, 550.0, 0.05, 0.5),
    "Starlink 3": (_G1, 210.0, 0.005, 0.5),
    "Starlink 4": (_G5, 210.0, 0.005, 0.5),
    "Spire 1": (_G1, 475.0, 0.02, _SPIRE_NOISE_M),
    "Spire 2": (_G5, 475.0, 0.02, _SPIRE_NOISE_M),
    "GRACE": (_G1, 470.0, 0.002, 0.025),
    "GOCE": (_G1, 350.0, 0.0008, 0.025),
}


class _Orbit(NamedTuple):
    flight: Result
    satellite: int
    spacecraft: Spacecraft

    def value(self, name: str) -> float:
        return float(self.flight[name][self.satellite])


@dataclass(frozen=True)
class _Errors:
    """RMS over all seeds, for each length that was averaged; NaN where no arc is sound."""

    mean: Array
    instant: Array
    arcs: float  # sound ones of the first length, for each seed
    period_s: float

    @property
    def revolution(self) -> float:
        return float(self.mean[REVOLUTIONS.index(1) if len(self.mean) > 1 else 0])

    @property
    def best_instant(self) -> float:
        return float(np.fmin.reduce(self.instant))

    @property
    def hours_needed(self) -> float:
        """The shortest length from which on the error stays within the target."""
        known = np.flatnonzero(np.isfinite(self.mean))
        held = known[np.logical_and.accumulate(self.mean[known][::-1] <= _TARGET)[::-1]]
        return REVOLUTIONS[held[0]] * self.period_s / 3600 if len(held) else np.nan


# The errors of each (case, retrieval, orbit).
_Grid = dict[tuple[Any, str, Any], _Errors]


@dataclass
class ErrorBudget:
    """`size` sets what is None."""

    heights_km: list[float] | None = None  # 300, 400, 500 and 800, or every 100 km with size=paper
    degrees: list[int] | None = None  # of the retrieval's gravity: 40 to 100 by 20, or 20 to 110 by 10
    turns_deg: list[float] | None = None  # errors of roll, pitch and yaw: 10, or 1 to 10
    noise_cm: list[float] | None = None  # 1, 10 and 50, or also 2.5, 5 and 25
    duty_cycles: list[float] = field(default_factory=lambda: [0.8, 0.3])  # shares of the time with positions
    missions: bool = True  # also the eight satellites of the paper's Table 1, in two storms
    hours: float = 24.0  # of flight
    truth: str = "perturbed"  # or jb2008, dtm2000, or gridded NetCDF files
    seeds: int | None = None  # 2, or 10
    size: str = "default"
    seed: int = 0

    def __post_init__(self) -> None:
        self._heights_km = sized(self.heights_km, self.size, [300, 400, 500, 800], [*range(300, 900, 100)])
        self._degrees = sized(self.degrees, self.size, [40, 60, 80, 100], [*range(20, 120, 10)])
        self._turns_deg = sized(self.turns_deg, self.size, [10.0], [1.0, 2.0, 5.0, 10.0])
        self._noise_cm = sized(self.noise_cm, self.size, [1.0, 10.0, 50.0], [1.0, 2.5, 5.0, 10.0, 25.0, 50.0])
        self._seeds = sized(self.seeds, self.size, 2, 10)
        for key, values, lowest, highest in (
            ("heights_km", self._heights_km, 250, 1000),
            ("degrees", self._degrees, 2, 119),
            ("turns_deg", self._turns_deg, 0.01, 90),
            ("noise_cm", self._noise_cm, 0.01, 1000),
            ("duty_cycles", self.duty_cycles, 0.1, 0.99),
        ):
            sweep(f"study.{key}", values)
            for value in values:
                check_range(f"study.{key}", value, lowest, highest)
        check_range("study.hours", self.hours, 5, 48)
        check_range("study.seeds", self._seeds, 1, 1000)

    def run(self, lab: Lab) -> Findings:
        heights, missions = self._orbits(lab)
        spire = Fault(noise_m=_SPIRE_NOISE_M)
        exact = self._grid(lab, "Force errors", heights, self._force_faults())
        exact |= self._grid(lab, "One scale", heights, {"wrong optics": Fault(wrong_shares=True)}, _ONE_SCALE)
        noises = {cm: Fault(noise_m=cm / 100) for cm in sorted(self._noise_cm)}
        noisy = self._grid(lab, "Orbit noise", heights, noises, swept=True)
        cycled = self._grid(lab, "Duty cycles", heights, {on: replace(spire, duty=on) for on in self.duty_cycles})
        real: _Grid = {}
        for name, orbit in missions.items():
            real |= self._grid(lab, name, {name: orbit}, {name: Fault(noise_m=_MISSIONS[name][3])}, swept=True)

        drag = pd.DataFrame([{_column(km): orbit.value("drag_m_s2") for km, orbit in heights.items()}])
        kept = {key: errors.arcs / exact["none", "edr", key[2]].arcs for key, errors in cycled.items()}
        tables = [
            Table("paper", "Beside Ray et al. (2023)", pd.DataFrame(self._beside_paper(exact, noisy))),
            Table("drag", "Mean drag (m/s²)", drag, dict.fromkeys(drag, ".1e")),
            _table("forces", "RMS error of one-revolution means, from exact orbits", "fault", exact, "revolution"),
            _table("noise", "RMS error of one-revolution means, from noisy orbits", "noise_cm", noisy, "revolution"),
            _table("instant", "RMS error at an instant, with the best averaging", "noise_cm", noisy, "best_instant"),
            _table("hours", "Hours of averaging for an error of 10%", "noise_cm", noisy, "hours_needed", ".1f"),
            _table("duty", "RMS error of one-revolution means, with 10 cm of noise", "duty", cycled, "revolution"),
            _table("kept", "Share of the revolutions that get a sound density", "duty", kept, "real", ".0%"),
            *([_missions_table(real, missions)] if real else []),
        ]
        records = {table.name: table.rows.astype(object).where(table.rows.notna(), None) for table in tables}
        return Findings(
            "The error budget of retrieval",
            f"A box of 0.02 m²/kg, with panels and a physical drag coefficient, flies for {self.hours:g} hours at an "
            f"inclination of {INCLINATION_DEG:g}° in a solar minimum, in the '{self.truth}' truth and 120×120 gravity. "
            "Noisy states come every 10 s, and exact ones every 30 s. Each retrieval gets one fault at a time. "
            "The wrong optics move 0.2 of "
            "the light from diffuse to specular reflection. Noise is white on each axis, and that of the velocity is "
            f"the position's over 1000 s; it has {self._seeds} seeds. A duty cycle lasts {DUTY_CYCLE_MINUTES:g} "
            "minutes. A dash means that no arc is sound, or that no averaging that was tried is enough. The "
            "paper's truth is HASDM with 200×200 gravity, its 'POD accelerometry' is the smoother, and its errors of "
            "the forces are those at an instant.",
            tables,
            {"budget": self._figure(exact, noisy)},
            {name: rows.to_dict("records") for name, rows in records.items()},
        )

    def _force_faults(self) -> dict[str, Fault]:
        faults = {"none": Fault()} | {f"degree {degree}": Fault(degree) for degree in sorted(self._degrees)}
        faults |= {"wrong optics": Fault(wrong_shares=True), "no Earth radiation": Fault(earth_radiation=False)}
        for (axis, name), angle in itertools.product(enumerate(["roll", "pitch", "yaw"]), sorted(self._turns_deg)):
            faults[f"{name} {angle:g}°"] = Fault(turn_deg=tuple((angle * np.eye(3)[axis]).tolist()))
        return faults

    def _orbits(self, lab: Lab) -> tuple[dict[float, _Orbit], dict[str, _Orbit]]:
        truth_of(self.truth)  # refuses an unknown one before anything flies
        days: dict[str, dict[Any, tuple[float, Spacecraft]]] = {}
        days[_QUIET] = {km: (km, cubesat()) for km in sorted(self._heights_km)}
        for name, (day, km, area_m2_kg, _) in _MISSIONS.items() if self.missions else ():
            days.setdefault(day, {})[name] = km, Spacecraft(1.0, area_m2_kg, 2.2)
        plans = [Sortie(day, self.hours, self.truth, *zip(*own.values(), strict=True)) for day, own in days.items()]
        orbits = {
            name: _Orbit(flight, number, craft)
            for flight, own in zip(lab.map(sortie, plans, "Flying"), days.values(), strict=True)
            for number, (name, (_, craft)) in enumerate(own.items())
        }
        return {km: orbits[km] for km in days[_QUIET]}, {name: orbits[name] for name in _MISSIONS if name in orbits}

    def _grid(
        self,
        lab: Lab,
        description: str,
        orbits: dict[Any, _Orbit],
        faults: dict[Any, Fault],
        methods: dict[str, Retrieval] = _METHODS,
        swept: bool = False,
    ) -> _Grid:
        keys = list(itertools.product(faults, methods, orbits))
        seeds = self._seeds if any(fault.noise_m for fault in faults.values()) else 1
        trials = [
            Trial(*orbits[orbit], methods[method], faults[case], swept, (self.seed, seed))
            for (case, method, orbit), seed in itertools.product(keys, range(seeds))
        ]
        results = [result.arrays() for result in lab.map(retrieval_errors, trials, description)]
        sums = np.array([[each["mean"], each["instant"]] for each in results]).reshape(len(keys), seeds, 2, -1, 2)
        count, squares = np.moveaxis(sums.sum(axis=1), -1, 0)
        errors = np.sqrt(squares / np.where(count > 0, count, np.nan))
        return {
            key: _Errors(mean, instant, arcs / seeds, orbits[key[2]].value("period_s"))
            for key, (mean, instant), arcs in zip(keys, errors, count[:, 0, 0], strict=True)
        }

    def _beside_paper(self, exact: _Grid, noisy: _Grid) -> list[dict[str, str]]:
        heights = sorted(self._heights_km)
        noise_cm = max(self._noise_cm)
        turn = f"{max(self._turns_deg):g}°"

        def settled(method: str, km: float) -> float:
            """The least degree from which on truncation adds little."""
            limit = exact["none", method, km].revolution + _SETTLED
            degrees = [*sorted(self._degrees), 120]
            bad = [k for k, n in enumerate(degrees[:-1]) if not exact[f"degree {n}", method, km].revolution <= limit]
            return degrees[max(bad, default=-1) + 1]

        def errors(case: str, method: str) -> list[float]:
            return [exact[case, method, km].revolution for km in heights]

        def of_noise(cm: float, method: str, name: str) -> list[float]:
            return [getattr(noisy[cm, method, km], name) for km in heights]

        least_cm = min(self._noise_cm)
        claims = [
            ("Degree needed, smoother", "80 to 100", [settled("smoother", km) for km in heights], "g"),
            ("Degree needed, edr", "60 to 70 above 400 km, else over 120", [settled("edr", km) for km in heights], "g"),
            ("Wrong optics, three constants", "the best", errors("wrong optics", "smoother"), ".1%"),
            ("Wrong optics, one scale", "far worse above 400 km", errors("wrong optics", *_ONE_SCALE), ".1%"),
            ("Wrong optics, edr", "negligible below 500 km", errors("wrong optics", "edr"), ".1%"),
            ("Earth radiation, smoother", "slight, above 500 km", errors("no Earth radiation", "smoother"), ".1%"),
            ("Earth radiation, edr", "none", errors("no Earth radiation", "edr"), ".1%"),
            (f"Yaw {turn}, smoother", "10% for 10° at 300 km, more at 800", errors(f"yaw {turn}", "smoother"), ".1%"),
            (
                f"At an instant, {noise_cm:g} cm, smoother",
                "unusable above 25 cm and below 1e-6 m/s²",
                of_noise(noise_cm, "smoother", "best_instant"),
                ".0%",
            ),
            (f"Hours, {noise_cm:g} cm, smoother", "8 at most", of_noise(noise_cm, "smoother", "hours_needed"), ".1f"),
            (
                f"Hours, {least_cm:g} cm, edr",
                "10 to 16 below 1e-8 m/s², up to 5 cm",
                of_noise(least_cm, "edr", "hours_needed"),
                ".1f",
            ),
        ]
        return [
            {"quantity": name, "paper": paper}
            | {_column(km): "–" if np.isnan(x) else format(x, form) for km, x in zip(heights, values, strict=True)}
            for name, paper, values, form in claims
        ]

    def _figure(self, exact: _Grid, noisy: _Grid) -> Figure:
        figure = Figure((9, 6), layout="constrained")
        heights = self._heights_km
        degrees = sorted(self._degrees)
        noise_cm = sorted(self._noise_cm)
        panels = figure.subplots(2, len(heights), sharey=True, squeeze=False)
        for (above, below), km in zip(panels.T, sorted(heights), strict=True):
            for method, colour in zip(_METHODS, (ASIDE, BACKGROUND, ANALYSED), strict=True):
                cases = [*(f"degree {degree}" for degree in degrees), "none"]
                truncated = [100 * exact[case, method, km].revolution for case in cases]
                above.semilogy([*degrees, 120], truncated, "o-", color=colour, label=method)
                below.loglog(noise_cm, [100 * noisy[cm, method, km].revolution for cm in noise_cm], "o-", color=colour)
            above.set_xlabel(f"Degree, {km:g} km")
            below.set_xlabel(f"Noise (cm), {km:g} km")
        figure.supylabel("RMS error of a revolution (%)", fontsize="medium")
        figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper left", ncols=3, frameon=False)
        for axes in panels.flat:
            axes.spines[["top", "right"]].set_visible(False)
            axes.grid(visible=True, alpha=0.2)
        return figure


def _column(height_km: float) -> str:
    return f"{height_km:g}_km"


def _table(name: str, caption: str, case: str, grid: dict[Any, Any], measure: str, form: str = ".1%") -> Table:
    """A row for each case and retrieval, and a column for each height."""
    rows: dict[Hashable, dict[str, Any]] = {}
    for (label, method, km), errors in grid.items():
        rows.setdefault((label, method), {case: label, "retrieval": method})[_column(km)] = getattr(errors, measure)
    frame = pd.DataFrame(list(rows.values()))
    return Table(name, caption, frame, dict.fromkeys(frame.columns[2:], form) | {"noise_cm": "g", "duty": ".0%"})


def _missions_table(grid: _Grid, missions: dict[str, _Orbit]) -> Table:
    rows = [
        {"mission": name, "drag_m_s2": orbit.value("drag_m_s2"), "noise_cm": 100 * _MISSIONS[name][3]}
        | {f"{method}_instant": grid[name, method, name].best_instant for method in _METHODS}
        | {f"{method}_hours": grid[name, method, name].hours_needed for method in _METHODS}
        for name, orbit in missions.items()
    ]
    formats = {"drag_m_s2": ".1e", "noise_cm": "g"} | {f"{method}_hours": ".1f" for method in _METHODS}
    return Table(
        "missions", "The paper's missions: error at an instant, and hours for 10%", pd.DataFrame(rows), formats
    )
