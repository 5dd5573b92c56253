"""Output that appears whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...models.errors import InputError

_ALONE = ".rhocast-cycle-"


@contextmanager
def staged(out: Path, alone: bool = False) -> Iterator[Path]:
    """A scratch folder whose files move into the folder `out` if the block ends well. Other files there stay.

    A writer that is `alone`, as it holds the folder's lock, clears what a killed one left, and waits for the disk.
    """
    existing = next(folder for folder in (out, *out.absolute().parents) if folder.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, so {out} cannot be the output folder. Choose another out=.")
    for left in existing.glob(f"{_ALONE}*") if alone else ():
        shutil.rmtree(left, ignore_errors=True)
    with tempfile.TemporaryDirectory(prefix=_ALONE if alone else ".rhocast-", dir=existing) as name:
        yield Path(name)
        moves = {path: out / path.relative_to(name) for path in sorted(Path(name).rglob("*")) if path.is_file()}
        for target in moves.values():
            if target.is_dir():
                raise InputError(f"{target} is a folder, and a file must go there. Choose another out=.")
            target.parent.mkdir(parents=True, exist_ok=True)
        for path in moves if alone else ():
            with path.open("rb+") as file:
                os.fsync(file.fileno())
        for path, target in moves.items():
            path.replace(target)
