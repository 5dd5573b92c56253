"""Hydra between the command line and a job."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig

from .job import run_job
from .mistakes import MISTAKES, explained
from .multirun.sweep import Sweep
from .overrides import parsed


def launch(command: str, arguments: list[str]) -> None:
    words = parsed(command, arguments)
    sweep = Sweep(words)
    errors = []

    def job(config: DictConfig) -> None:
        try:
            if HydraConfig.get().mode == RunMode.MULTIRUN:
                sweep.run(config)
            else:
                run_job(command, config)
        except MISTAKES as error:  # Hydra would add a message of its own
            errors.append(error)

    try:
        with _command_line([f"rhocast {command}", *words.for_hydra()]):
            hydra.main("pkg://rhocast.conf", command, "1.3")(job)()
        sweep.conclude()
    except MISTAKES as error:
        errors.append(error)
    except ValueError as error:
        if not str(error).startswith("Config group override"):
            raise
        errors.append(error)
    if errors:
        raise explained(words, errors[0]) from errors[0]


@contextmanager
def _command_line(words: list[str]) -> Iterator[None]:
    """Hydra reads sys.argv, and without this variable it prints errors itself and exits with status 1."""
    saved = sys.argv
    sys.argv = words
    os.environ["HYDRA_FULL_ERROR"] = "1"
    try:
        yield
    finally:
        sys.argv = saved
