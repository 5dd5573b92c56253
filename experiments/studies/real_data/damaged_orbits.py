"""Retrieval from copies of real orbits that have the faults of other products."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....assim.scores import measured_means, on_track, rms
from ....models.arrays import Array
from ....models.earth.time import DAY, seconds, utc_to_tai
from ....models.errors import check_choice, check_range
from ....models.orbit import Ephemeris
from ....observations import Observations, Status
from ....observations.formats import read_densities, read_orbits, read_satellites
from ....observations.retrieval import retrieve
from ....observations.retrieval.prepare.sampling import select
from ....observations.synthetic.damage import duty_cycled, with_bad_points, with_daily_errors, with_missing_hours
from ....observations.synthetic.noise import with_noise
from ...output.plotting import bars, finish
from ..harness.datasets import data_path
from ..harness.findings import Findings, Table
from ..harness.lab import Lab, sweep

# The files of each orbit, and whether TU Delft's densities lie beside them.
_ORBITS = {
    "swarm_a": ("swarm-2024-10/orbits/swarm_a.csv", True),
    "swarm_b": ("swarm-2024-10/orbits/swarm_b.csv", True),
    "swarm_a_2018": ("swarm-2018-10/orbits", False),
    "grace_fo": ("gracefo-2024-02", False),
}
_FAR_SIGMA = 5.0

_Damage = Callable[[Ephemeris, np.random.Generator], Ephemeris]


def _daily(size_m: float, shape: str, axis: str, joined: bool = False) -> _Damage:
    return partial(with_daily_errors, size_m=size_m, shape=shape, axis=axis, joined=joined)


def _noise(white_m: float, coloured_m: float) -> _Damage:
    return lambda orbit, rng: replace(with_noise(orbit, white_m, coloured_m, 700, rng), joins_tai=orbit.joins_tai)


def _duty(cycle_minutes: float) -> _Damage:
    return partial(duty_cycled, on_minutes=0.3 * cycle_minutes, cycle_minutes=cycle_minutes)


DAMAGES: dict[str, list[_Damage]] = {
    "positions_only": [lambda orbit, _: replace(orbit, velocity_m_s=None)],
    "steps_1_m": [_daily(1, "step", "local")],
    "steps_10_m": [_daily(10, "step", "local", joined=True)],
    "steps_100_m": [_daily(100, "step", "fixed")],
    "linear_10_m": [_daily(10, "linear", "local")],
    "quadratic_30_m": [_daily(30, "quadratic", "orbit", joined=True)],
    "bad_points": [with_bad_points],
    "missing_hours": [with_missing_hours],
    "duty_30_minutes": [_duty(30)],
    "duty_3_hours": [_duty(180)],
    "white_noise": [_noise(0.5, 0)],
    "coloured_noise": [_noise(0, 0.5)],
    "all_at_once": [_daily(10, "linear", "local"), _noise(0.5, 0), with_bad_points, with_missing_hours, _duty(60)],
}


@dataclass
class DamagedOrbits:
    orbits: list[str] = field(default_factory=lambda: list(_ORBITS))
    damages: list[str] = field(default_factory=lambda: list(DAMAGES))
    days: float = 15  # at most, from the start of each orbit
    seed: int = 0

    def __post_init__(self) -> None:
        for key, names, known in ("study.orbits", self.orbits, _ORBITS), ("study.damages", self.damages, DAMAGES):
            sweep(key, names)
            for name in names:
                check_choice(key, name, list(known))
        check_range("study.days", self.days, 1, 15)
        check_range("study.seed", self.seed, 0, 2**63)

    def run(self, lab: Lab) -> Findings:
        paths = [data_path(lab.data, _ORBITS[name][0]).absolute() for name in self.orbits]
        tasks = [
            _Trial(*each, tuple(self.damages), self.days, self.seed) for each in zip(self.orbits, paths, strict=True)
        ]
        arcs = pd.concat(pd.DataFrame(result.arrays()) for result in lab.map(_arcs, tasks, "Retrieving densities"))
        pooled = _scores(arcs, ["damage"])
        each = _scores(arcs, ["orbit", "damage"])
        figure = Figure((9, 4), layout="constrained")
        bars(axes := figure.subplots(), self.damages, {name: 100 * pooled[name] for name in ("kept", "inside_1_sigma")})
        axes.tick_params(axis="x", labelrotation=45)
        finish(axes, "%")
        return Findings(
            "Retrieval from damaged orbits",
            "Copies of real orbits are damaged, and retrieved with retrieval=auto. The reference is TU Delft's density "
            "for Swarm in 2024, scaled to the undamaged retrieval, and that retrieval itself for the other orbits. "
            "'kept' is the share of the time that lies in ok arcs. 'sound kept' is that share among the arcs that "
            "are ok without damage, hold no midnight and lack no epoch. The rest are of the ok arcs, and the sigma "
            "is their median.",
            [Table("damages", "All orbits together", pooled), Table("orbits", "Each orbit", each)],
            {"damages": figure},
            {
                "worst_beyond_5_sigma": each["beyond_5_sigma"].max(),
                "damages": {name: row.dropna().to_dict() for name, row in pooled.set_index("damage").iterrows()},
            },
        )


@dataclass(frozen=True)
class _Trial:
    orbit: str
    path: Path
    damages: tuple[str, ...]
    days: float
    seed: int


def _arcs(trial: _Trial) -> dict[str, Any]:
    """One row for each arc of each damaged copy."""
    (orbit,) = read_orbits(trial.path)
    folder = trial.path.parents[1]
    has_measured = _ORBITS[trial.orbit][1]
    orbit = select(orbit, seconds(orbit.tai - orbit.tai[0]) < trial.days * seconds(DAY))
    satellites = read_satellites(folder / "satellites.csv") if has_measured else None
    whole = retrieve([orbit], satellites)
    measured = (
        [each for each in read_densities(folder / "measured") if on_track(whole, each).any()] if has_measured else []
    )
    whole_kg_m3 = np.where(whole.status == Status.OK, whole.density_kg_m3, np.nan)
    scale = np.nanmedian(whole_kg_m3 / measured_means(whole, measured)) if has_measured else 1

    parts = []
    for name in trial.damages:
        damaged = orbit
        rng = np.random.default_rng([trial.seed, *name.encode(), *trial.orbit.encode()])
        for damage in DAMAGES[name]:
            damaged = damage(damaged, rng)
        arcs = retrieve([damaged], satellites)
        own_kg_m3 = _means(whole, whole_kg_m3, arcs)
        span = utc_to_tai(np.array([arcs.start_utc, arcs.end_utc]))
        reference = scale * measured_means(arcs, measured) if has_measured else own_kg_m3
        before, after = (np.diff(np.searchsorted(each.tai, span), axis=0)[0] for each in (orbit, damaged))
        one_day = arcs.start_utc.astype("datetime64[D]") == arcs.end_utc.astype("datetime64[D]")
        columns = {
            "length_s": seconds(arcs.end_utc - arcs.start_utc),
            "ok": arcs.status == Status.OK,
            "sound": np.isfinite(own_kg_m3) & one_day & (before == after),
            "error": arcs.density_kg_m3 / reference - 1,
            "sigma": arcs.sigma_kg_m3 / reference,
        }
        parts.append(pd.DataFrame({"orbit": trial.orbit, "damage": name, **columns}))
    return {str(name): column.to_numpy() for name, column in pd.concat(parts).items()}


def _means(whole: Observations, density_kg_m3: Array, arcs: Observations) -> Array:
    """Over each of the `arcs`, from the `whole` ones whose middles it holds."""
    first, stop = np.searchsorted(whole.middle_utc, [arcs.start_utc, arcs.end_utc])
    return np.array([density_kg_m3[a:b].mean() if b > a else np.nan for a, b in zip(first, stop, strict=True)])


def _scores(arcs: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    rows = []
    for _, group in arcs.groupby(keys, sort=False):
        length_s, ok, sound, error, sigma = (group[k].to_numpy() for k in ("length_s", "ok", "sound", "error", "sigma"))
        scored = ok & np.isfinite(error)
        row: dict[str, Any] = {key: group[key].iloc[0] for key in keys}
        row |= {"ok_arcs": int(ok.sum()), "kept": np.average(ok, weights=length_s)}
        row["sound_kept"] = ok[sound].mean() if sound.any() else np.nan
        if scored.any():
            distance = np.abs(error / sigma)[scored]
            row |= {"rms": rms(error[scored]), "sigma": np.median(sigma[scored])}
            row |= {"inside_1_sigma": np.mean(distance < 1), "beyond_5_sigma": np.mean(distance > _FAR_SIGMA)}
        rows.append(row)
    return pd.DataFrame(rows)
