"""--multirun: each job gets a folder of its own, and one that fails neither stops nor hides the others."""

import time
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from ....models.errors import InputError
from ..job import run_job
from ..mistakes import MISTAKES, explained
from ..overrides import Words, literal


@dataclass(frozen=True)
class Outcome:
    """`values` are those of the keys that vary, and `error` is empty if the job ended well."""

    folder: Path
    values: dict[str, str]
    seconds: float
    error: str


@dataclass(frozen=True)
class Sweep:
    words: Words
    outcomes: list[Outcome] = field(default_factory=list)

    def run(self, config: DictConfig) -> None:
        hydra = HydraConfig.get()
        start = time.perf_counter()
        error = ""
        given = {key: value for key, _, value in (word.partition("=") for word in hydra.overrides.task)}
        values = {key: given[key].replace("'", "") for key in self.words.swept}
        folder = Path(hydra.sweep.dir, str(hydra.sweep.subdir))
        # Where out= is a file, the command's configuration names another folder for the sweep.
        config.out = literal(str(folder if hydra.sweep.dir == config.out else folder / Path(config.out).name))
        print(f"Job {folder.name}: {_written(values)}", flush=True)
        try:
            run_job(self.words.command, config)
        except MISTAKES as mistake:
            error = str(explained(self.words, mistake))
        self.outcomes.append(Outcome(folder, values, time.perf_counter() - start, error))

    def conclude(self) -> None:
        """Compares the jobs, and gives each cause of failure once."""
        failed = defaultdict(list)
        for job in (job for job in self.outcomes if job.error):
            failed[job.error].append(f"job {job.folder.name} ({_written(job.values)})")
        if not all(job.error for job in self.outcomes):
            from .side_by_side import compare

            print(compare(self.outcomes))
        elif len(failed) == 1:
            raise InputError(*failed)
        if failed:
            raise InputError("\n".join(f"{', '.join(jobs)}: {error}" for error, jobs in failed.items()))


def _written(values: dict[str, str]) -> str:
    return " ".join(map("=".join, values.items()))
