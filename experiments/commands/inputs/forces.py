"""The keys of the force model and of the spacecraft's shape, and their files."""

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from ....models.earth import egm2008
from ....models.errors import InputError, check_range, warn
from ....models.orbit import ForceModel, GasSurface, Spacecraft
from ....models.orbit.catalogue import find_spacecraft, row_for
from ....models.weather import SpaceWeather, bundled_weather
from ....observations import formats
from ....observations.formats.ocean_tides import BUNDLED, MAX_DEGREE, USUAL_DEGREE

_SWITCHES = "sun_and_moon", "solid_tides", "solar_radiation", "earth_radiation", "knocke", "relativity"
_TIDE_WORDS = {BUNDLED: BUNDLED, "true": BUNDLED, "false": None}


@dataclass
class ForceSettings:
    gravity: str | None
    degree: int
    sun_and_moon: bool
    solid_tides: bool
    solar_radiation: bool
    earth_radiation: bool
    knocke: bool
    relativity: bool
    ocean_tides: str | None
    ocean_degree: int
    gas_surface: bool
    accommodation: float

    def __post_init__(self) -> None:
        # Its neighbours are switches, so it is typed as one too.
        self.ocean_tides = _TIDE_WORDS.get(str(self.ocean_tides).casefold(), self.ocean_tides)
        check_range("forces.degree", self.degree, 2, 360 if self.gravity else 120)
        check_range("forces.ocean_degree", self.ocean_degree, 2, MAX_DEGREE)
        check_range("forces.accommodation", self.accommodation, 0, 1)
        if self.knocke and not self.earth_radiation:
            raise InputError("forces.knocke has no effect with forces.earth_radiation=false. Leave one of them out.")
        if self.ocean_degree != USUAL_DEGREE and not self.ocean_tides:
            raise InputError("forces.ocean_degree acts only with ocean tides. Add forces.ocean_tides=fes2004.")
        if self.accommodation != GasSurface.accommodation and not self.gas_surface:
            raise InputError("forces.accommodation acts only on a physical drag. Add forces.gas_surface=true.")


class Shapes(Protocol):
    panels: str | None
    attitude: Any
    attitude_frame: str
    forces: ForceSettings


def forces_of(
    settings: ForceSettings, degree: int, epoch: np.datetime64, weather: SpaceWeather | None = None
) -> ForceModel:
    gravity = formats.read_gravity_field(settings.gravity, epoch) if settings.gravity else egm2008()
    tides = settings.ocean_tides
    physical = settings.gas_surface
    return ForceModel(
        gravity.truncated(degree),
        **{name: getattr(settings, name) for name in _SWITCHES},
        ocean_tides=formats.read_ocean_tides(tides, settings.ocean_degree) if tides else None,
        gas_surface=GasSurface(settings.accommodation, weather or bundled_weather()) if physical else None,
    )


def shaped_spacecraft(settings: Shapes, names: list[str], satellites: dict[str, Spacecraft]) -> dict[str, Spacecraft]:
    """The spacecraft that have panels."""
    if not settings.panels:
        if settings.attitude:
            raise InputError("attitude= turns a spacecraft's panels, but none were given. Add panels=FILE.")
        if settings.forces.gas_surface:
            warn("with no panels=, forces.gas_surface takes each spacecraft for a sphere, and ignores its stated Cd.")
        return {}
    panels = formats.read_panels(settings.panels)
    attitudes = formats.read_attitude(settings.attitude, settings.attitude_frame) if settings.attitude else {}
    shaped = {
        name: replace(find_spacecraft(name, satellites), panels=own, attitude=row_for(name, attitudes, "attitude"))
        for name in names
        if (own := row_for(name, panels, "panels"))
    }
    if not shaped:
        raise InputError(
            f"{settings.panels}: it names {_some(list(panels))}, but the orbits are of {_some(names)}. Use those names."
        )
    if plain := [name for name in names if name not in shaped]:
        warn(f"{settings.panels}: there are no panels for {_some(plain)}, so a cannonball stands in.")
    if attitudes and (unturned := [name for name, craft in shaped.items() if not craft.attitude]):
        warn(f"{settings.attitude}: there is no attitude for {_some(unturned)}, so x points ahead and z down.")
    return shaped


def _some(names: list[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
