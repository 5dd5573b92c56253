"""The type of every configuration key. The defaults are in conf/."""

from dataclasses import asdict, dataclass, is_dataclass
from datetime import UTC, datetime
from typing import Any, get_type_hints

import numpy as np
from omegaconf import DictConfig, OmegaConf, open_dict

from ..assim import Cycle, Enkf, Grid, MsisCorrections, ReducedOrder, Srukf
from ..models.atmosphere.network import NetworkTraining
from ..models.earth.time import DAY, iso
from ..models.errors import InputError, check_choice, check_range
from ..models.reduced import Training
from ..observations.retrieval import Retrieval
from ..observations.synthetic.constellation import Constellation, Shell, mixed_shells, starlink
from ..observations.synthetic.flight import Upset
from ..observations.synthetic.noise import OrbitNoise
from .studies import STUDIES
from .studies.lab import SIZES


@dataclass
class StarlinkSettings:
    satellites: int
    height_km: float


@dataclass
class ShellsSettings:
    satellites: int
    shells: list[Shell]


# A group whose options have different keys. Each option's file gives its `name`.
_OPTIONS: dict[str, dict[str, type]] = {
    "filter": {"enkf": Enkf, "srukf": Srukf},
    "model": {"msis": MsisCorrections, "rom": ReducedOrder},
    "training": {"rom": Training, "network": NetworkTraining},
    "study": STUDIES,
    "constellation": {"starlink": StarlinkSettings, "walker": Shell, "shells": ShellsSettings},
}


@dataclass
class ForceSettings:
    gravity: str | None
    degree: int
    sun_and_moon: bool
    solid_tides: bool
    solar_radiation: bool
    earth_radiation: bool

    def __post_init__(self) -> None:
        check_range("forces.degree", self.degree, 2, 360 if self.gravity else 120)


@dataclass
class RetrieveSettings:
    orbits: Any
    frame: str
    satellites: str | None
    measured: Any
    retrieval: Retrieval
    fit_span: Any
    forces: ForceSettings
    out: str


@dataclass
class AssimilateSettings(RetrieveSettings):
    observations: str | None
    tles: Any
    tle_degree: int
    densities: Any
    space_weather: str | None
    withhold: list[str]
    start: str | None
    end: str | None
    forecast_hours: int
    forecast_indices: str
    scenario: str | None
    mode: str
    seed: int
    filter: Any
    model: Any
    cycle: Cycle
    grid: Grid

    def __post_init__(self) -> None:
        check_range("seed", self.seed, 0, 2**63)
        check_range("tle_degree", self.tle_degree, 2, 120)
        self.start_utc, self.end_utc = _utc("start", self.start), _utc("end", self.end)


@dataclass
class SampleSettings:
    run: str
    points: str
    out: str


@dataclass
class BuildSettings:
    mass_kg: float
    area_m2: float
    drag_coefficient: float
    reflectivity: float


@dataclass
class SimulateSettings:
    constellation: Any
    noise: OrbitNoise
    start: str
    end: str | None
    truth: Any
    space_weather: str | None
    jb2008_indices: str | None
    interval_s: float
    spacecraft: BuildSettings
    ballistic_sigma: float
    upsets: list[Upset]
    seed: int
    out: str

    def __post_init__(self) -> None:
        for key, driven in ("space_weather", "perturbed"), ("jb2008_indices", "jb2008"):
            if getattr(self, key) and self.truth != driven:
                raise InputError(f"{key}= drives only truth={driven}, not {self.truth}. Choose that, or leave it out.")
        self.start_utc = _instant("start", self.start)
        self.end_utc = self.start_utc + 2 * DAY if self.end is None else _instant("end", self.end)
        self.end = self.end or iso(self.end_utc)

    def fleet(self) -> Constellation:
        match self.constellation:
            case StarlinkSettings(satellites, height_km):
                shells = starlink(satellites, height_km).shells
            case ShellsSettings(satellites, given):
                shells = tuple(given) or mixed_shells(satellites).shells
            case walker:
                shells = (walker,)
        return Constellation(shells, **asdict(self.spacecraft))


@dataclass
class TrainSettings:
    model: str
    source: Any
    start: str | None
    end: str | None
    space_weather: str | None
    jb2008_indices: str | None
    training: Any
    out: str

    def __post_init__(self) -> None:
        self.start_utc, self.end_utc = _utc("start", self.start), _utc("end", self.end)


@dataclass
class StudySettings:
    study: Any
    size: str
    seed: int
    workers: int | None
    data: str
    trials: str | None
    out: str

    def __post_init__(self) -> None:
        check_choice("size", self.size, SIZES)
        check_range("seed", self.seed, 0, 2**63)
        check_range("workers", 1 if self.workers is None else self.workers, 1, 1024)


def typed(config: DictConfig, schema: type) -> Any:
    """An instance of `schema`. A key that it lacks, or a value of another type, is refused."""
    template, config = OmegaConf.structured(schema), config.copy()
    for name, kind in get_type_hints(schema).items():
        if kind is Any and name in _OPTIONS:
            if OmegaConf.is_missing(config, name) or name not in config:
                raise InputError(f"no {name} was chosen. Add {name}= with one of {', '.join(_OPTIONS[name])}.")
            with open_dict(config):
                option = config[name].pop("name")
            check_choice(f"{name}.name", option, list(_OPTIONS[name]))
            kind = _OPTIONS[name][option]
        if is_dataclass(kind):
            template[name] = OmegaConf.structured(kind)
            OmegaConf.set_readonly(template[name], False)  # as OmegaConf makes a frozen dataclass
    return OmegaConf.to_object(OmegaConf.merge(template, config))


def resolved(settings: Any) -> dict[str, Any]:
    """The settings as plain values, with the name of each chosen option."""
    values = asdict(settings)
    for group, options in _OPTIONS.items():
        for name, kind in options.items():
            if isinstance(getattr(settings, group, None), kind):
                values[group] = {"name": name, **values[group]}
    return values


def _utc(key: str, text: str | None) -> np.datetime64 | None:
    return None if text is None else _instant(key, text)


def _instant(key: str, text: str) -> np.datetime64:
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        time = None
    if time is None or not 1900 <= time.year < 2200:
        raise InputError(f"{key}={text} is not a time from 1900 to 2199. Write it as 2024-10-10T12:00:00Z.")
    return np.datetime64(time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time, "ns")
