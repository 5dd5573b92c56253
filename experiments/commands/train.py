"""The command `train`: from a source to a reduced model, a network or a background."""

import glob
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...assim import load_field
from ...assim.field.netcdf import FILE_NAME
from ...models.arrays import Mask, Times
from ...models.atmosphere import Jb2008, Msis
from ...models.atmosphere.learned.coefficients import BACKGROUND_FILE
from ...models.atmosphere.network import NetworkTraining, Samples, draw_samples, save_network, train_network
from ...models.atmosphere.network.store import NETWORK_FILE
from ...models.earth.time import duration, iso, seconds
from ...models.errors import InputError, check_choice, warn
from ...models.progress import Progress
from ...models.reduced import GriddedSource, save_model, train
from ...models.reduced.sources import ANALYTIC, training_times
from ...models.reduced.store import MODEL_FILE
from ...models.weather import SpaceWeather, bundled_weather
from ...models.weather.jb2008 import Jb2008Indices, jb2008_indices_in
from ...observations import formats
from ...observations.formats.parsing.table import write_table
from ..cli.atmospheres import atmosphere_names, hourly_source
from ..cli.config import Settings, optional_instant
from ..cli.job import Job
from ..output.plotting import draw_calibrations, png
from ..output.staging import staged
from .inputs.weather import weather_of
from .train_background import rebuild, refine

_NETCDF = b"CDF", b"\x89HD"
_MOST_SNAPSHOTS = 2000
_POOR_CALIBRATION = 0.1
_ALL_TIME = np.datetime64("1900-01-01"), np.datetime64("2100-01-01")


@dataclass
class TrainSettings(Settings):
    model: str
    source: Any
    start: str | None
    end: str | None
    space_weather: str | None
    jb2008_indices: str | None
    training: Any
    out: str

    def __post_init__(self) -> None:
        self.start_utc, self.end_utc = optional_instant("start", self.start), optional_instant("end", self.end)


def run(settings: TrainSettings, job: Job) -> str:
    source = settings.source
    out = Path(settings.out)
    named = isinstance(source, str) and source.isalnum() and not Path(source).exists()
    if named and settings.model != "background":
        check_choice("source", source, [*ANALYTIC, *atmosphere_names()])
    trainers = {"network": (_network, NETWORK_FILE), "background": (_background, BACKGROUND_FILE)}
    fit, name = trainers.get(settings.model, (_reduced, MODEL_FILE))
    path = out if out.suffix == ".nc" else out / name
    with staged(path.parent) as folder:
        return fit(settings, folder, path, job.progress)


def _background(settings: TrainSettings, folder: Path, path: Path, progress: Progress) -> str:
    weather = weather_of(settings.space_weather)
    own_densities = settings.source not in ANALYTIC
    if own_densities == bool(settings.training.data):
        raise InputError(
            "model=background learns from measured density. Give either source= with your own densities, or "
            "training.data= with the folder of the shipped model's."
        )
    if own_densities:
        span = settings.start_utc or _ALL_TIME[0], settings.end_utc or _ALL_TIME[1]
        report = refine(settings.source, span, settings.training, weather, folder / path.name, progress)
    elif settings.start or settings.end:
        raise InputError("start= and end= do not apply to training.data=. Name periods with training.leave_out=.")
    else:
        report = rebuild(settings.training, weather, folder / path.name, progress)
    return f"{report}\nWrote {path}: use it with rhocast assimilate background.file={path}"


def _reduced(settings: TrainSettings, folder: Path, path: Path, progress: Progress) -> str:
    source = settings.source if settings.source in ANALYTIC else _gridded(settings)
    period = (settings.start_utc, settings.end_utc)
    indices = _indices(settings)
    model = train(
        source, *period, settings.training, weather_of(settings.space_weather), progress, jb2008_indices=indices
    )
    save_model(model, folder / path.name)
    made = model.provenance
    errors = ", ".join(f"{error:.2f}% with {kind} inputs" for kind, error in made.one_hour_error_percent.items())
    return (
        f"Trained on {made.hours} hours of {made.source}. RMS error an hour ahead: {errors}.\n"
        f"Wrote {path}: use it with rhocast assimilate model=rom model.file={path}"
    )


def _network(settings: TrainSettings, folder: Path, path: Path, progress: Progress) -> str:
    weather = weather_of(settings.space_weather) or bundled_weather()
    network, curve = train_network(_samples(settings, weather), settings.training, weather, progress)
    save_network(network, folder / path.name)
    stem = "calibration" if path.name == NETWORK_FILE else f"{path.stem}_calibration"
    write_table(pd.DataFrame(vars(curve)), folder / f"{stem}.csv")
    figure = Figure((4.5, 4.5), layout="constrained")
    draw_calibrations(figure.subplots(), {"held-out blocks of time": curve})
    (folder / f"{stem}.png").write_bytes(png(figure))
    if settings.source == "msis":
        warn("a network learns the ratio to NRLMSISE-00, so with source=msis its sigma is next to nothing.")
    elif curve.worst_error > _POOR_CALIBRATION:
        kind = "narrow" if np.mean(curve.observed - curve.expected) < 0 else "wide"
        warn(f"the sigma is too {kind} for the held-out blocks of time. A longer period may calibrate it better.")
    return (
        f"Trained on {network.source}. On held-out blocks of time, calibration is within "
        f"{100 * curve.worst_error:.1f} points.\n"
        f"Wrote {path}, {stem}.csv and {stem}.png: use it with rhocast.models.atmosphere.network.load_network"
    )


def _samples(settings: TrainSettings, weather: SpaceWeather) -> Samples:
    source = settings.source
    training = settings.training
    rng = np.random.default_rng([training.seed, 1])
    heights = (training.bottom_km, training.top_km)
    if source in ANALYTIC:
        training_times(source, settings.start_utc, settings.end_utc)  # refuses a period that is missing or reversed
        indices = _indices(settings)
        model = Msis(weather) if source == "msis" else Jb2008(indices) if indices else Jb2008()
        utc = _instants(settings.start_utc, settings.end_utc, training.samples, rng)
        if isinstance(model, Jb2008) and (covered := model.indices.covers(utc)).any() and not covered.all():
            warn(f"JB2008 has no indices for {1 - covered.mean():.1%} of the period, which is left out.")
            utc = utc[covered]
        return draw_samples(source, model, utc, heights, rng)
    entries = [str(entry) for entry in (source if isinstance(source, list) else [source])]
    name = ", ".join(entries)
    paths = [Path(found) for entry in entries for found in ([entry] if Path(entry).exists() else glob.glob(entry))]  # noqa: PTH207
    if any((path / FILE_NAME).is_file() for path in paths):
        runs = [_run_samples(path, settings, training.samples // len(paths), rng) for path in sorted(paths)]
        return Samples.joined(name, runs)
    files = (file for path in paths for file in (path.iterdir() if path.is_dir() else [path]))
    if source in atmosphere_names() or any(map(_is_netcdf, files)):
        grid = _gridded(settings)
        times = rng.permutation(grid.times_utc[_in_period(name, grid.times_utc, settings)])[:_MOST_SNAPSHOTS]
        heights = _shared_heights(name, grid.alt_range_km, training)
        return draw_samples(grid.name, grid, np.resize(times, training.samples), heights, rng)
    series = [Samples(each.source, each.points, each.density_kg_m3) for each in formats.read_densities(source)]
    measured = Samples.joined(name, series)
    return measured[_in_period(name, measured.points.utc, settings)]


def _gridded(settings: TrainSettings) -> GriddedSource:
    if settings.source in atmosphere_names():
        return hourly_source(settings.source, weather_of(settings.space_weather), settings.start_utc, settings.end_utc)
    return formats.read_gridded(settings.source)


def _run_samples(folder: Path, settings: TrainSettings, count: int, rng: np.random.Generator) -> Samples:
    """Of the analysis only: a forecast's sigma grows with its lead, which a network does not see."""
    field = load_field(folder)
    first = field.start_utc
    last = field.span.observed_until_utc
    first = max(first, settings.start_utc or first)
    last = min(last, settings.end_utc or last)
    if first >= last:
        raise _outside_period(str(folder), field.start_utc, field.span.observed_until_utc)
    utc = _instants(first, last, count, rng)
    heights = (settings.training.bottom_km, settings.training.top_km)
    return draw_samples(str(folder), field, utc, heights, rng, lambda points: field.sample(points).sigma_kg_m3)


def _instants(start_utc: Any, end_utc: Any, count: int, rng: np.random.Generator) -> Times:
    return start_utc + duration(rng.uniform(0, seconds(end_utc - start_utc), count))


def _in_period(name: str, utc: Times, settings: TrainSettings) -> Mask:
    inside = np.ones(len(utc), dtype=bool)
    if settings.start_utc is not None:
        inside &= utc >= settings.start_utc
    if settings.end_utc is not None:
        inside &= utc < settings.end_utc
    if len(utc) and not inside.any():
        raise _outside_period(name, utc.min(), utc.max())
    return inside


def _outside_period(name: str, first_utc: np.datetime64, last_utc: np.datetime64) -> InputError:
    return InputError(
        f"{name}: its densities run from {iso(first_utc)} to {iso(last_utc)}, and none is in the period asked for. "
        "Leave out the start and the end to use them all."
    )


def _shared_heights(name: str, served_km: tuple[float, float], training: NetworkTraining) -> tuple[float, float]:
    low = max(served_km[0], training.bottom_km)
    high = min(served_km[1], training.top_km)
    if low > high:
        raise InputError(
            f"{name}: its heights, {served_km[0]:g} to {served_km[1]:g} km, lie outside those of training. Set "
            "training.bottom_km and training.top_km within them."
        )
    return low, high


def _is_netcdf(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(3) in _NETCDF


def _indices(settings: TrainSettings) -> Jb2008Indices | None:
    return jb2008_indices_in(settings.jb2008_indices) if settings.jb2008_indices else None
