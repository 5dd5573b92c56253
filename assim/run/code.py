"""Whether two processes, or two runs, have the same rhocast."""

import hashlib
from functools import cache
from pathlib import Path


@cache
def code_digest() -> str:
    root = Path(__file__).parents[2]
    digest = hashlib.sha256()
    for package in "models", "observations", "assim", "experiments":
        for path in sorted((root / package).rglob("*")):
            if path.suffix in (".py", ".nc", ".csv", ".gz"):
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
