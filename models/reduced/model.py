"""A trained model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .basis import Basis
from .dynamics import Dynamics


@dataclass(frozen=True)
class Reduction:
    basis: Basis
    dynamics: Dynamics


@dataclass(frozen=True)
class Provenance:
    """What a model was trained on, from the first hour to the last, and the fields of its `Training`.

    `one_hour_error_percent` is the measure of Table 4 of Gondelach and Linares (2020): the RMS error over the grid of
    a prediction an hour ahead, averaged over `scored_fields` whole fields. It is given for `linear` and `nonlinear`
    inputs, and for `extended` ones if the model uses them.
    """

    source: str
    start_utc: np.datetime64
    end_utc: np.datetime64
    hours: int
    settings: dict[str, Any]
    one_hour_error_percent: dict[str, float]
    scored_fields: int


@dataclass(frozen=True)
class ReducedModel:
    """`whole` stands for the source's density. `correction` stands for the error in log10 of NRLMSISE-00's."""

    whole: Reduction
    correction: Reduction
    provenance: Provenance
