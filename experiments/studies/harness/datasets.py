"""The real data that studies read."""

from pathlib import Path

from ....models.errors import InputError


def data_path(data: Path, name: str) -> Path:
    if not (path := data / name).exists():
        raise InputError(
            f"{path} is missing, and this study needs it. Give the folder that holds {name} with data=FOLDER; "
            "docs/validation.md lists the data sets."
        )
    return path
