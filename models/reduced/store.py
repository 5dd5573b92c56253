"""A model as one NetCDF file: provenance in the attributes, and the groups `whole` and `correction`."""

import json
from dataclasses import asdict
from functools import cache
from pathlib import Path

import numpy as np
import xarray as xr

from ..errors import InputError
from ..files import drafted
from .basis import Basis
from .dynamics import Dynamics
from .model import Provenance, ReducedModel, Reduction

FORMAT_VERSION = 1
MODEL_FILE = "model.nc"  # in a folder that rhocast train wrote
DEFAULT_PATH = Path(__file__).with_name("default.nc")

_TITLE = "rhocast reduced-order model"
_AXES = "local_time_h", "lat_deg", "alt_km"
_SQUARE = "state", "other_state"
_MATRICES = {"transition": _SQUARE, "control": ("state", "input"), "noise": _SQUARE, "covariance": _SQUARE}
_GROUPS = "whole", "correction"
_TIMES = "start_utc", "end_utc"


def basis_to_dataset(basis: Basis) -> xr.Dataset:
    return xr.Dataset(
        {"mean": (_AXES, basis.mean), "modes": ((*_AXES, "mode"), basis.modes)},
        {name: getattr(basis, name) for name in _AXES},
    )


def basis_from_dataset(stored: xr.Dataset) -> Basis:
    return Basis(*(stored[name].values for name in (*_AXES, "mean", "modes")))


def to_dataset(reduction: Reduction) -> xr.Dataset:
    """The input set is an attribute of `control`, so that it survives a merge with other datasets."""
    matrices = {name: (dims, getattr(reduction.dynamics, name)) for name, dims in _MATRICES.items()}
    stored = basis_to_dataset(reduction.basis).assign(matrices)
    stored["control"].attrs["input_set"] = reduction.dynamics.input_set
    return stored


def from_dataset(stored: xr.Dataset) -> Reduction:
    matrices = {name: stored[name].values for name in _MATRICES}
    return Reduction(basis_from_dataset(stored), Dynamics(**matrices, input_set=stored["control"].attrs["input_set"]))


def save_model(model: ReducedModel, path: str | Path) -> None:
    """A failure leaves an earlier file at `path` whole."""
    path = Path(path)
    provenance = asdict(model.provenance) | {name: str(getattr(model.provenance, name)) for name in _TIMES}
    attributes = {"title": _TITLE, "format_version": FORMAT_VERSION, "provenance": json.dumps(provenance)}
    try:
        with drafted(path) as draft:
            xr.Dataset(attrs=attributes).to_netcdf(draft, engine="netcdf4")
            for group in _GROUPS:
                stored = to_dataset(getattr(model, group))
                checked = {name: {"zlib": True, "fletcher32": True} for name in stored.variables if stored[name].size}
                stored.to_netcdf(draft, mode="a", group=group, engine="netcdf4", encoding=checked)
    except OSError as error:
        raise InputError(f"{path}: cannot write the model. Name a file in a folder that you can write to.") from error


def load_model(path: str | Path) -> ReducedModel:
    path = Path(path, MODEL_FILE) if Path(path).is_dir() else Path(path)
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Give a model file that rhocast train wrote.")
    try:
        with xr.open_dataset(path, engine="netcdf4", decode_cf=False) as root:
            attributes = root.attrs
        ours = attributes.get("title") == _TITLE
        version = attributes.get("format_version")
        if ours and version == FORMAT_VERSION:
            whole, correction = (from_dataset(xr.load_dataset(path, engine="netcdf4", group=g)) for g in _GROUPS)
            provenance = json.loads(attributes["provenance"])
            times = {name: np.datetime64(provenance[name], "ns") for name in _TIMES}
            return ReducedModel(whole, correction, Provenance(**provenance | times))
    except (OSError, KeyError, TypeError, ValueError, RuntimeError, AttributeError) as error:
        raise InputError(f"{path}: the file is damaged, or not NetCDF. Copy it again, or run rhocast train.") from error
    if not ours:
        raise InputError(f"{path}: this NetCDF file is not a rhocast model. Give a file that rhocast train wrote.")
    raise InputError(f"{path}: format version {version} is unknown to this rhocast. Upgrade rhocast.")


@cache
def default_model() -> ReducedModel:
    """The model that ships with rhocast. Every caller gets the same one."""
    return load_model(DEFAULT_PATH)
