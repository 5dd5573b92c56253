"""A network as one NetCDF file."""

import tempfile
from dataclasses import fields
from pathlib import Path

import xarray as xr

from ...errors import InputError
from ...weather import SpaceWeather, bundled_weather
from .inputs import Domain
from .model import Network

FORMAT_VERSION = 1
NETWORK_FILE = "network.nc"  # in a folder that rhocast train wrote
_CURE = "Give a file that rhocast train model=network wrote."

_TITLE = "rhocast density network"
_LAYERS = "first", "second", "output"
_DOMAIN = {"centre": ("input",), "axes": ("set", "input", "axis"), "low": ("set", "axis"), "high": ("set", "axis")}


def save_network(network: Network, path: str | Path) -> None:
    """A failure leaves an earlier file at `path` whole. The space weather is not stored."""
    variables = {name: (dims, getattr(network.domain, name)) for name, dims in _DOMAIN.items()}
    for name, layer in zip(_LAYERS, network.layers, strict=True):
        variables[name] = ("member", f"{name}_row", f"{name}_column"), layer
    stored = xr.Dataset(variables, attrs={"title": _TITLE, "format_version": FORMAT_VERSION, "source": network.source})
    try:
        with tempfile.TemporaryDirectory(prefix=".rhocast-", dir=Path(path).parent) as scratch:
            draft = Path(scratch, NETWORK_FILE)
            stored.to_netcdf(draft, engine="netcdf4", encoding={name: {"fletcher32": True} for name in variables})
            draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot write the network ({error.strerror}). Choose another place.") from error


def load_network(path: str | Path, weather: SpaceWeather | None = None) -> Network:
    """`path` is the file or its folder. By default the bundled space weather drives the network."""
    if not (file := _file(path)).is_file():
        raise InputError(f"{file}: there is no such file. {_CURE}")
    try:
        with xr.open_dataset(file, engine="netcdf4", decode_cf=False) as stored:
            title = stored.attrs.get("title")
            version = stored.attrs.get("format_version")
            if title == _TITLE and version == FORMAT_VERSION:
                domain = Domain(*(stored[each.name].values for each in fields(Domain)))
                layers = tuple(stored[name].values for name in _LAYERS)
                return Network(layers, domain, stored.attrs["source"], weather or bundled_weather())
    except (OSError, KeyError, ValueError, RuntimeError, AttributeError) as error:
        raise InputError(f"{file}: the file is damaged, or not NetCDF. {_CURE}") from error
    if title == _TITLE:
        raise InputError(f"{file}: format version {version} is unknown to this rhocast. Upgrade rhocast.")
    found = f"a {title}, not" if str(title).startswith("rhocast") else "not"
    raise InputError(f"{file}: this is {found} a density network. {_CURE}")


def holds_network(path: str | Path) -> bool:
    try:
        with xr.open_dataset(_file(path), engine="netcdf4", decode_cf=False) as stored:
            return stored.attrs.get("title") == _TITLE
    except (OSError, ValueError, RuntimeError, AttributeError):
        return False


def _file(path: str | Path) -> Path:
    return Path(path, NETWORK_FILE) if Path(path).is_dir() else Path(path)
