"""Output that appears whole or not at all."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..models.errors import InputError


@contextmanager
def staged(out: Path) -> Iterator[Path]:
    """A scratch folder whose files move into the folder `out` if the block ends well. Other files there stay."""
    existing = next(folder for folder in (out, *out.absolute().parents) if folder.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, so {out} cannot be the output folder. Choose another out=.")
    with tempfile.TemporaryDirectory(prefix=".rhocast-", dir=existing) as name:
        yield Path(name)
        moves = {path: out / path.relative_to(name) for path in sorted(Path(name).rglob("*")) if path.is_file()}
        for target in moves.values():
            if target.is_dir():
                raise InputError(f"{target} is a folder, and a file must go there. Choose another out=.")
            target.parent.mkdir(parents=True, exist_ok=True)
        for path, target in moves.items():
            path.replace(target)
