"""One run of a command: its progress bars, its warnings and its workers."""

import sys
import warnings
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from importlib import import_module
from typing import TypeVar, get_type_hints

from omegaconf import DictConfig
from rich.console import Console
from rich.progress import track

from ...models.errors import InputWarning
from ..output.spared import sparing_inputs
from ..output.staging import is_standard_output
from .cluster import NoCluster
from .config import resolved, typed

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Job:
    caught: list[warnings.WarningMessage]
    executor: Executor | None
    prints_its_file: bool = False  # as with out=-, so that what it has to say goes to standard error

    def progress(self, items: Sequence[_Item], description: str, /) -> Iterable[_Item]:
        console = Console(stderr=True)
        return track(items, f"{description:<22}", console=console) if console.is_terminal else items

    def warned(self) -> list[str]:
        """The warnings about input since the last `announce`."""
        return list(dict.fromkeys(str(w.message) for w in self.caught if issubclass(w.category, InputWarning)))

    def announce(self, result: str) -> None:
        for message in self.warned():
            print(f"rhocast: warning: {message}", file=sys.stderr)
        for other in (w for w in self.caught if not issubclass(w.category, InputWarning)):
            sys.stderr.write(warnings.formatwarning(other.message, other.category, other.filename, other.lineno))
        self.caught.clear()
        print(result, file=sys.stderr if self.prints_its_file else sys.stdout, flush=True)


def run_job(command: str, config: DictConfig) -> None:
    """Warnings wait until the job has ended well, so that a mistake gives one message."""
    run = import_module(f"..commands.{command}", __package__).run
    settings = typed(config, get_type_hints(run)["settings"])
    with warnings.catch_warnings(record=True) as caught, sparing_inputs(resolved(settings)):
        warnings.simplefilter("always", InputWarning)
        with getattr(settings, "cluster", NoCluster()).executor() as executor:
            job = Job(caught, executor, is_standard_output(settings.out))
            job.announce(run(settings, job))
