"""What was learned, and its NetCDF form."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np
import xarray as xr

from ...arrays import Array
from ...errors import InputError
from .sigmas import SIGMA_TERMS
from .terms import INPUTS, SHAPES, TERMS

# It must rise when an input, a shape or the list of terms changes, and the older ones must stay.
FORMAT_VERSION = 1
BACKGROUND_FILE = "background.nc"
_TITLE = "rhocast learned background"
_CURE = "Give a file that rhocast train model=background wrote."
_SIZES = {"weights": (len(TERMS),), "orbit_sigma": (SIGMA_TERMS,), "point_sigma": (SIGMA_TERMS,)}


@dataclass(frozen=True, eq=False)
class Coefficients:
    """`weights` has one value for each of `TERMS`. The sigmas are weights of `sigma_predictors`.

    `covariance_root` is the lower Cholesky factor of the weights' covariance. Only further training needs it.
    """

    weights: Array
    orbit_sigma: Array
    point_sigma: Array
    credit: str
    covariance_root: Array | None = None

    def to_dataset(self) -> xr.Dataset:
        variables = {
            "weights": ("term", self.weights, {"long_name": "weights of the correction to log density", "units": "1"}),
            "orbit_sigma": ("sigma_term", self.orbit_sigma, {"long_name": "weights of log orbit sigma", "units": "1"}),
            "point_sigma": ("sigma_term", self.point_sigma, {"long_name": "weights of log point sigma", "units": "1"}),
        }
        return xr.Dataset(variables, attrs={"title": _TITLE, "format_version": FORMAT_VERSION, "credit": self.credit})

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset, place: str) -> Self:
        title = dataset.attrs.get("title")
        if str(title) != _TITLE:
            found = f"a {title}, not" if str(title).startswith("rhocast") else "not"
            raise InputError(f"{place}: this is {found} a learned background. {_CURE}")
        version = dataset.attrs.get("format_version")
        if not np.array_equal(np.asarray(version), FORMAT_VERSION):
            raise InputError(f"{place}: format version {version} is unknown to this rhocast. Upgrade rhocast.")
        numbers = {name: _checked(dataset, name, size, place) for name, size in _SIZES.items()}
        if "covariance_root" in dataset:
            numbers["covariance_root"] = _checked(dataset, "covariance_root", (len(TERMS), len(TERMS)), place)
        return cls(credit=str(dataset.attrs.get("credit", "")), **numbers)


@cache
def term_positions() -> tuple[list[int], list[int]]:
    """For each term, its place in `INPUTS` and in `SHAPES`."""
    return [INPUTS.index(term.input) for term in TERMS], [SHAPES.index(term.shape) for term in TERMS]


def weight_matrix(weights: Array) -> Array:
    """[input, shape]"""
    matrix = np.zeros((len(INPUTS), len(SHAPES)))
    np.add.at(matrix, term_positions(), weights)
    return matrix


def save_coefficients(coefficients: Coefficients, path: str | Path) -> None:
    stored = coefficients.to_dataset()
    if coefficients.covariance_root is not None:
        stored["covariance_root"] = ("term", "direction"), coefficients.covariance_root.astype(np.float32)
    encoding = {name: {"fletcher32": True, "zlib": True} for name in stored}
    stored.to_netcdf(path, engine="netcdf4", encoding=encoding)


def load_coefficients(path: str | Path) -> Coefficients:
    """`path` is the file or its folder."""
    file = Path(path, BACKGROUND_FILE) if Path(path).is_dir() else Path(path)
    if not file.is_file():
        raise InputError(f"{file}: there is no such file. {_CURE}")
    try:
        with xr.open_dataset(file, engine="netcdf4", decode_cf=False) as stored:
            return Coefficients.from_dataset(stored, str(file))
    except InputError:
        raise
    except (OSError, KeyError, ValueError, RuntimeError, AttributeError) as error:
        raise InputError(f"{file}: the file is damaged, or not NetCDF. {_CURE}") from error


@cache
def shipped_coefficients() -> Coefficients:
    return load_coefficients(Path(__file__).with_name(BACKGROUND_FILE))


def _checked(dataset: xr.Dataset, name: str, size: tuple[int, ...], place: str) -> Array:
    if name in dataset and dataset[name].shape == size and dataset[name].dtype.kind == "f":
        values = dataset[name].to_numpy().astype(float)
        if np.isfinite(values).all():
            return values
    raise InputError(f"{place}: the learned background's {name} is missing or damaged. {_CURE}")
