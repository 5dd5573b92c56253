"""The atmosphere that a filter corrects.

A background is any `Atmosphere` that is a dataclass with a field `weather`, through which a run gives it its indices.
It is stored as its other fields, which must then be plain values, or through its own methods `to_dataset()` and
`from_dataset(dataset, weather)`.
"""

import json
from dataclasses import fields, is_dataclass, replace
from typing import Any

import xarray as xr

from ..classes import class_name, named_class
from ..errors import InputError
from ..weather import SpaceWeather
from .interface import Atmosphere
from .jb2008 import Jb2008Background
from .learned import LearnedMsis
from .msis import Msis

_OWN = {"learned": LearnedMsis, "msis": Msis, "jb2008": Jb2008Background}


def is_bare_msis(background: Atmosphere) -> bool:
    return type(background) is Msis


def driven_by(background: Any, weather: SpaceWeather) -> Atmosphere:
    """`background` under those indices."""
    is_instance = bool(is_dataclass(type(background)))
    if not (is_instance and hasattr(background, "weather")):
        raise InputError(
            f"{background!r:.80} cannot be a background. Give an instance of a dataclass with a field weather and a "
            "method density_kg_m3, such as Msis()."
        )
    return replace(background, weather=weather)


def background_to_dataset(background: Any) -> xr.Dataset:
    name = class_name(type(background), _OWN)
    if hasattr(background, "to_dataset"):
        return background.to_dataset().assign_attrs(background=name)
    settings = {each.name: getattr(background, each.name) for each in fields(background) if each.init}
    del settings["weather"]
    try:
        return xr.Dataset(attrs={"background": name, "settings": json.dumps(settings)})
    except TypeError as error:
        raise InputError(
            f"the background {name} cannot be stored: {error}. Give it methods to_dataset and from_dataset."
        ) from error


def background_from_dataset(stored: xr.Dataset, weather: SpaceWeather) -> Atmosphere:
    kind = named_class(stored.attrs["background"], _OWN)
    if hasattr(kind, "from_dataset"):
        return kind.from_dataset(stored, weather)
    return kind(weather=weather, **json.loads(stored.attrs["settings"]))
