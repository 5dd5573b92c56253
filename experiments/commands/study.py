"""`rhocast study`: run an experiment, and write its findings."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...models.errors import InputError, check_choice, check_range
from ..cli.cluster import MAX_WORKERS, NoCluster
from ..cli.config import Settings, resolved
from ..cli.job import Job
from ..output.staging import staged
from ..studies.harness.lab import SIZES, Lab
from ..studies.harness.writing import write_study


@dataclass
class StudySettings(Settings):
    study: Any
    size: str
    seed: int
    workers: int | None
    data: str
    trials: str | None
    cluster: Any
    out: str

    def __post_init__(self) -> None:
        check_choice("size", self.size, SIZES)
        check_range("seed", self.seed, 0, 2**63)
        check_range("workers", 1 if self.workers is None else self.workers, 1, MAX_WORKERS)
        if self.workers and not isinstance(self.cluster, NoCluster):
            raise InputError("workers= has no effect on a cluster. Leave it out; cluster=local takes cluster.workers=.")


def run(settings: StudySettings, job: Job) -> str:
    trials = Path(settings.trials or Path(settings.out, "trials"))
    with staged(Path(settings.out)) as folder:
        findings = settings.study.run(
            Lab(Path(settings.data).absolute(), trials, settings.workers, job.progress, job.executor)
        )
        write_study(folder, findings, resolved(settings), job.warned())
    return f"{findings.printed()}\nWrote {settings.out}: open {Path(settings.out, 'report.html')}"
