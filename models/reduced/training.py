"""From a source of densities to a reduced model."""

from dataclasses import asdict, dataclass

import numpy as np

from ..arrays import Array, Times
from ..atmosphere import Atmosphere, Msis
from ..atmosphere.jb2008 import Jb2008
from ..errors import InputError
from ..orekit import start_orekit
from ..progress import Progress, silent
from ..weather import SpaceWeather, bundled_weather
from ..weather.jb2008 import Jb2008Indices, bundled_jb2008_indices
from .correction import fit_correction
from .dmd import hourly_pairs
from .grid import Grid
from .inputs import PAPER_KINDS, hourly_inputs
from .model import Provenance, ReducedModel, Reduction
from .perturbed import MisdrivenMsis
from .pod import History
from .settings import Training
from .snapshots import Snapshots, take_snapshots
from .sources import Source, source_name, to_the_minute, training_times
from .whole import fit_whole, one_hour_errors_percent

_PAIRS_AN_UNKNOWN = 2


def train(
    source: Source,
    start_utc: np.datetime64 | None = None,
    end_utc: np.datetime64 | None = None,
    settings: Training | None = None,
    weather: SpaceWeather | None = None,
    progress: Progress = silent,
    *,
    jb2008_indices: Jb2008Indices | None = None,
) -> ReducedModel:
    """`source` is `msis`, `jb2008` or a `GriddedSource`, whose span is the default period. The end is left out.

    A correction towards JB2008 uses those hours of the period that its indices cover.
    """
    job = _Job.planned(source, start_utc, end_utc, settings, weather, progress, jb2008_indices)
    inputs = job.inputs()
    other = job.settings.errors
    if other == "auto":
        other = "perturbed" if source == "msis" else source
    times = job.times_utc
    if other == "jb2008":
        start_orekit()
        times = times[job.indices.covers(times)]
    within = " that the JB2008 indices cover" if len(times) < len(job.times_utc) else ""
    _check_length(source, times, 2 * job.settings.correction_modes, within)

    whole, provenance, history = job.whole(inputs)
    truth = history if other is source or other == source == "jb2008" else job.snapshots(other, times).history
    msis = history if source == "msis" else job.snapshots("msis", times).history
    correction = fit_correction(job.grid, truth.minus(msis), job.settings.correction_modes, job.settings.memory_days)
    return ReducedModel(whole, correction, provenance)


def train_whole(
    source: Source,
    start_utc: np.datetime64 | None = None,
    end_utc: np.datetime64 | None = None,
    settings: Training | None = None,
    weather: SpaceWeather | None = None,
    progress: Progress = silent,
    *,
    jb2008_indices: Jb2008Indices | None = None,
) -> tuple[Reduction, Provenance]:
    """As `train`, but only the paper's model and its one-hour errors."""
    job = _Job.planned(source, start_utc, end_utc, settings, weather, progress, jb2008_indices)
    return job.whole(job.inputs())[:2]


@dataclass(frozen=True)
class _Job:
    source: Source
    times_utc: Times
    grid: Grid
    settings: Training
    weather: SpaceWeather
    progress: Progress
    given_indices: Jb2008Indices | None

    @classmethod
    def planned(
        cls,
        source: Source,
        start_utc: np.datetime64 | None,
        end_utc: np.datetime64 | None,
        settings: Training | None,
        weather: SpaceWeather | None,
        progress: Progress,
        indices: Jb2008Indices | None,
    ) -> "_Job":
        settings = settings or Training()
        times = training_times(source, start_utc, end_utc)
        return cls(source, times, settings.grid(source), settings, weather or bundled_weather(), progress, indices)

    @property
    def indices(self) -> Jb2008Indices:
        return self.given_indices or bundled_jb2008_indices()

    def inputs(self) -> dict[str, Array]:
        """Of the paper's two kinds and the chosen one. A period that is too short for them is refused."""
        hours = to_the_minute(self.times_utc)
        inputs = {}
        for kind in dict.fromkeys([*PAPER_KINDS, self.settings.inputs]):
            inputs[kind] = hourly_inputs(self._input_set(kind), hours, self.weather, hours[-1], self.given_indices)
        _check_length(self.source, hours, self.settings.modes + max(each.shape[1] for each in inputs.values()))
        return inputs

    def whole(self, inputs: dict[str, Array]) -> tuple[Reduction, Provenance, History]:
        snapshots = self.snapshots(self.source, self.times_utc)
        pod = snapshots.history.leading(self.settings.modes, centred=True)
        fits = {kind: fit_whole(self.grid, pod, inputs[kind], self._input_set(kind)) for kind in inputs}
        errors = {kind: one_hour_errors_percent(fits[kind].dynamics, pod, inputs[kind], snapshots) for kind in inputs}
        provenance = Provenance(
            source=source_name(self.source),
            start_utc=pod.times_utc[0],
            end_utc=pod.times_utc[-1],
            hours=len(pod.times_utc),
            settings=asdict(self.settings),
            one_hour_error_percent={kind: float(errors[kind].mean()) for kind in inputs},
            scored_fields=len(errors["linear"]),
        )
        return fits[self.settings.inputs], provenance, snapshots.history

    def snapshots(self, source: Source, times_utc: Times) -> Snapshots:
        rng = np.random.default_rng(self.settings.seed)
        ap = self.weather.drivers(times_utc).ap[:, 1]
        atmosphere = self._atmosphere(source, rng)
        effort = self.settings.effort(source)
        return take_snapshots(atmosphere, source_name(source), self.grid, times_utc, ap, effort, rng, self.progress)

    def _input_set(self, kind: str) -> str:
        """Gridded files get the inputs that the paper gives TIE-GCM."""
        return f"{self.source if isinstance(self.source, str) else 'tiegcm'}-{kind}"

    def _atmosphere(self, source: Source, rng: np.random.Generator) -> Atmosphere:
        if not isinstance(source, str):
            return source
        if source == "perturbed":
            return MisdrivenMsis.drawn(self.weather, self.times_utc[0], self.times_utc[-1], rng)
        return Msis(self.weather) if source == "msis" else Jb2008(self.indices)


def _check_length(source: Source, times_utc: Times, unknowns: int, within: str = "") -> None:
    pairs = len(hourly_pairs(to_the_minute(times_utc)))
    needed = _PAIRS_AN_UNKNOWN * unknowns
    if pairs < needed:
        raise InputError(
            f"{source_name(source)}: the training set is too short. It has {pairs} steps of an hour{within}, and the "
            f"fit needs at least {needed}. Train on a longer period; it takes a year to learn the seasons."
        )
