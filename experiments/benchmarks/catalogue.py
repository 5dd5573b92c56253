"""Ten days of the whole catalogue from the file to the report, and the tenth day alone. It reads real data."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from .timing import Comparison

_CATALOGUE = "tle/catalogue-2026-04.tle.gz"
_LAST_DAY = "2026-04-10"
_COMMAND = "import sys; from rhocast.experiments.cli import main; sys.exit(main())"
_PEAK_UNIT_BYTES = 1 if sys.platform == "darwin" else 1024


def comparisons() -> Iterator[Comparison]:
    file = Path(os.environ.get("RHOCAST_DATA", "data"), _CATALOGUE).absolute()
    if not file.exists():
        print(f"The catalogue is left out, as {file} is missing. Name its data folder in RHOCAST_DATA.")
        return
    with tempfile.TemporaryDirectory() as folder:
        yield _timed("Ten days of 12,750 objects", 600, file, Path(folder, "whole"))
        _timed("Nine days", 600, file, Path(folder, "daily"), f"end={_LAST_DAY}")
        yield _timed("A further day", 60, file, Path(folder, "daily"))


def _timed(task: str, target_s: float, file: Path, out: Path, *keys: str) -> Comparison:
    """In a process of its own, whose time and memory are then known."""
    words = [sys.executable, "-c", _COMMAND, "assimilate", f"tles={file}", f"out={out}", *keys]
    start_s = time.perf_counter()
    with subprocess.Popen(words, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), words)
    peak_gb = usage.ru_maxrss * _PEAK_UNIT_BYTES / 1e9
    note = f"That is processor time. The clock took {time.perf_counter() - start_s:.0f} s, and memory {peak_gb:.2f} GB."
    return Comparison(task, "the target", usage.ru_utime + usage.ru_stime, target_s, note)
