"""`rhocast simulate`: a constellation's orbits in a known atmosphere."""

import shlex
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ...models.atmosphere import Atmosphere
from ...models.earth.time import DAY, iso
from ...models.errors import InputError, check_choice
from ...models.weather.jb2008 import jb2008_indices_in
from ...observations.synthetic.constellation import Constellation, Shell, mixed_shells, starlink
from ...observations.synthetic.flight import Upset
from ...observations.synthetic.noise import OrbitNoise
from ...observations.synthetic.products import Product
from ...observations.synthetic.truth import truth_of
from ..cli.atmospheres import atmosphere_names, named_atmosphere
from ..cli.config import Settings, instant, resolved
from ..cli.job import Job
from ..output.folder import write_config
from ..output.staging import staged
from ..simulate import remove_others, simulate, write_simulation
from .inputs.weather import weather_of


@dataclass
class StarlinkSettings:
    satellites: int
    height_km: float


@dataclass
class ShellsSettings:
    satellites: int
    shells: list[Shell]


@dataclass
class BuildSettings:
    mass_kg: float
    area_m2: float
    drag_coefficient: float
    reflectivity: float


@dataclass
class SimulateSettings(Settings):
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
    product: Product
    seed: int
    out: str

    def __post_init__(self) -> None:
        for key, driven in ("space_weather", atmosphere_names()), ("jb2008_indices", ["jb2008"]):
            if getattr(self, key) and self.truth not in driven:
                truths = " or ".join(driven)
                raise InputError(f"{key}= drives only truth={truths}, not {self.truth}. Choose that, or leave it out.")
        self.start_utc = instant("start", self.start)
        self.end_utc = self.start_utc + 2 * DAY if self.end is None else instant("end", self.end)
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


def run(settings: SimulateSettings, job: Job) -> str:
    out = Path(settings.out)
    with staged(out) as folder:
        simulation = simulate(
            settings.fleet(),
            settings.start_utc,
            settings.end_utc,
            _truth(settings),
            noise=settings.noise,
            interval_s=settings.interval_s,
            ballistic_sigma=settings.ballistic_sigma,
            upsets=settings.upsets,
            product=settings.product,
            seed=settings.seed,
            progress=job.progress,
        )
        write_simulation(simulation, folder, job.progress)
        write_config(folder, resolved(settings))
    remove_others(simulation, out)
    inputs = {"orbits": "orbits", "satellites": "satellites.csv", "measured": "truth"}
    words = shlex.join(f"{key}={out / name}" for key, name in inputs.items())
    return (
        f"Flew {len(simulation.orbits)} satellites from {iso(settings.start_utc)} to {iso(settings.end_utc)}.\n"
        f"Wrote {out}: use it with rhocast assimilate {words}"
    )


def _truth(settings: SimulateSettings) -> Atmosphere:
    truth = settings.truth
    names = atmosphere_names()
    if truth in names:
        return named_atmosphere(truth, weather_of(settings.space_weather))
    if isinstance(truth, str) and truth.isidentifier() and not Path(truth).exists():
        check_choice("truth", truth, [*names, "jb2008", "the path of gridded files"])
    return truth_of(truth, None, jb2008_indices_in(settings.jb2008_indices) if settings.jb2008_indices else None)
