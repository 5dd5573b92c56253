"""A CCSDS Orbit Ephemeris Message, version 2.0, with covariance, as keyword-value text (CCSDS 502.0-B-2)."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...models.arrays import Array, Times
from .parsing.timestamps import iso_labels

FORMAT_VERSION = 1  # of what rhocast puts into the message
FRAME = "EME2000"

_LONGEST_NAME = 200  # a line may have 254 characters
_DEGREE = 7


@dataclass(frozen=True)
class OrbitMessage:
    """States [n, 6] and covariances [m, 6, 6] in `FRAME`, in m and m/s."""

    satellite: str
    utc: Times
    states: Array
    covariance_utc: Times
    covariances: Array
    comments: Sequence[str] = ()


def write_oem(message: OrbitMessage, path: str | Path) -> None:
    epochs = _labels(message.utc)
    lines = [
        "CCSDS_OEM_VERS = 2.0",
        f"COMMENT format_version: {FORMAT_VERSION}",
        *(f"COMMENT {_printable(comment)}" for comment in message.comments),
        f"CREATION_DATE = {np.datetime64('now')}",
        "ORIGINATOR = RHOCAST",
        "",
        "META_START",
        f"OBJECT_NAME = {_printable(message.satellite)}",
        f"OBJECT_ID = {_printable(message.satellite)}",
        "CENTER_NAME = EARTH",
        f"REF_FRAME = {FRAME}",
        "TIME_SYSTEM = UTC",
        f"START_TIME = {epochs[0]}",
        f"STOP_TIME = {epochs[-1]}",
        "INTERPOLATION = LAGRANGE",
        f"INTERPOLATION_DEGREE = {min(_DEGREE, len(epochs) - 1)}",
        "META_STOP",
        "",
    ]
    for epoch, (x, y, z, vx, vy, vz) in zip(epochs, (message.states / 1e3).tolist(), strict=True):
        lines.append(f"{epoch} {x:.7f} {y:.7f} {z:.7f} {vx:.10f} {vy:.10f} {vz:.10f}")
    lines += ["", "COVARIANCE_START"]
    for epoch, matrix in zip(_labels(message.covariance_utc), (message.covariances / 1e6).tolist(), strict=True):
        lines += [f"EPOCH = {epoch}", f"COV_REF_FRAME = {FRAME}"]
        lines += [" ".join(f"{value:.15e}" for value in row[: count + 1]) for count, row in enumerate(matrix)]
    lines += ["COVARIANCE_STOP", ""]
    Path(path).write_text("\n".join(lines), encoding="ascii")


def _labels(utc: Times) -> list[str]:
    return [label.removesuffix("Z") for label in iso_labels(utc)]


def _printable(text: str) -> str:
    """The standard allows only printable ASCII, and square brackets hold units."""
    return re.sub(r"[^ -~]|[\[\]]", "_", text)[:_LONGEST_NAME]
