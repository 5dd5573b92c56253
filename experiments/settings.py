"""The type of every configuration key. The defaults are in conf/."""

from dataclasses import dataclass, is_dataclass
from datetime import UTC, datetime
from typing import Any, get_type_hints

import numpy as np
from omegaconf import DictConfig, OmegaConf

from ..assim import Cycle, Enkf, Grid, MsisCorrections
from ..models.errors import InputError, check_range
from ..observations.retrieval import Retrieval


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
    fit_span: int
    forces: ForceSettings
    out: str


@dataclass
class AssimilateSettings(RetrieveSettings):
    observations: str | None
    space_weather: str | None
    withhold: list[str]
    start: str | None
    end: str | None
    mode: str
    seed: int
    filter: Enkf
    model: MsisCorrections
    cycle: Cycle
    grid: Grid

    def __post_init__(self) -> None:
        check_range("seed", self.seed, 0, 2**63)
        self.start_utc, self.end_utc = _utc("start", self.start), _utc("end", self.end)


@dataclass
class SampleSettings:
    run: str
    points: str
    out: str


def typed(config: DictConfig, schema: type) -> Any:
    """An instance of `schema`. A key that it lacks, or a value of another type, is refused."""
    template = OmegaConf.structured(schema)
    for name, kind in get_type_hints(schema).items():
        if is_dataclass(kind):
            template[name] = OmegaConf.structured(kind)
            OmegaConf.set_readonly(template[name], False)  # as OmegaConf makes a frozen dataclass
    return OmegaConf.to_object(OmegaConf.merge(template, config))


def _utc(key: str, text: str | None) -> np.datetime64 | None:
    if text is None:
        return None
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        time = None
    if time is None or not 1900 <= time.year < 2200:
        raise InputError(f"{key}={text} is not a time from 1900 to 2199. Write it as 2024-10-10T12:00:00Z.")
    return np.datetime64(time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time, "ns")
