"""Where a study runs: its trials are spread over cores, and kept, so that a study that was stopped goes on."""

import hashlib
import json
import zipfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import joblib
import numpy as np

from ....assim.run.code import code_digest
from ....models.errors import InputError, check_choice, warn
from ....models.files import drafted
from ....models.parallel import in_order, isolated
from ....models.progress import Progress, silent

FORMAT_VERSION = 1  # of a trial's file
SIZES = "default", "paper"

_Task = TypeVar("_Task")
_Value = TypeVar("_Value")
_NOTES = "__notes__"


@dataclass(frozen=True)
class Result:
    """The arrays of one trial, read when asked for. It can be part of a later task."""

    key: str
    folder: Path = field(repr=False, compare=False)

    @property
    def path(self) -> Path:
        return self.folder / f"{self.key}.npz"

    def __getitem__(self, name: str) -> np.ndarray:
        with np.load(self.path, allow_pickle=False) as arrays:
            return arrays[name]

    def arrays(self) -> dict[str, np.ndarray]:
        with np.load(self.path, allow_pickle=False) as arrays:
            return {name: arrays[name] for name in arrays if name != _NOTES}


@dataclass(frozen=True)
class Lab:
    """`data` is the folder of real data, and `trials` the one for results. Trials run on the `executor`, whose
    workers must see both folders, or else in `workers` processes, by default one for each core.
    """

    data: Path
    trials: Path
    workers: int | None = None
    progress: Progress = silent
    executor: Executor | None = None

    def map(
        self, trial: Callable[[_Task], Mapping[str, Any]], tasks: Sequence[_Task], description: str
    ) -> list[Result]:
        """`trial` turns a task into named arrays of numbers or text, and takes its seed from the task.

        A result is used again if the task's `repr` and rhocast's code are the same, so a task holds no arrays.
        """
        name = f"{trial.__module__}.{trial.__qualname__}"
        folder = self.trials.absolute()
        digests = (hashlib.sha256(f"{code_digest()} {name} {task!r}".encode()).hexdigest() for task in tasks)
        results = [Result(f"{trial.__name__.strip('_')}-{digest[:20]}", folder) for digest in digests]
        due = {result: task for result, task in zip(results, tasks, strict=True) if not _is_whole(result)}
        if due:
            finished = self._spread([(trial, task, result) for result, task in due.items()])
            for _ in zip(self.progress(range(len(due)), description), finished, strict=True):
                pass
        for result in results:
            if not result.path.exists():
                raise InputError(f"{folder}: the workers do not share this folder. Give trials= one that all mount.")
            for message in json.loads(str(result[_NOTES]))["warnings"]:
                warn(message)
        return results

    def _spread(self, calls: list[tuple[Any, ...]]) -> Iterable[object]:
        if self.executor:
            return in_order(_keep, calls, self.executor)
        workers = min(self.workers or joblib.cpu_count(), len(calls))
        parallel = joblib.Parallel(workers, batch_size=1, return_as="generator_unordered")  # type: ignore[arg-type]
        return parallel(joblib.delayed(_keep)(*call) for call in calls)


def sized(given: _Value | None, size: str, default: _Value, paper: _Value) -> _Value:
    """A setting as given, or else as `size` has it."""
    check_choice("size", size, SIZES)
    return given if given is not None else paper if size == "paper" else default


def sweep(key: str, values: Sequence[Any]) -> None:
    """Refuses a list of values to try that is empty or repeats itself."""
    if not len(values):
        raise InputError(f"{key}=[] leaves nothing to run. List at least one value.")
    if len(set(values)) < len(values):
        raise InputError(f"{key}={list(values)} lists a value twice. Give each once.")


def _keep(trial: Callable[[_Task], Mapping[str, Any]], task: _Task, result: Result) -> None:
    values, messages = isolated(trial, (task,))
    arrays = {name: np.asarray(value) for name, value in values.items()}
    arrays[_NOTES] = np.array(json.dumps({"format_version": FORMAT_VERSION, "task": repr(task), "warnings": messages}))
    arrays = {name: value.astype(str) if value.dtype == object else value for name, value in arrays.items()}
    result.folder.mkdir(parents=True, exist_ok=True)
    with drafted(result.path) as draft, draft.open("wb") as file:
        np.savez(file, **arrays)  # type: ignore[arg-type]


def _is_whole(result: Result) -> bool:
    try:
        with zipfile.ZipFile(result.path) as archive:
            return archive.testzip() is None and f"{_NOTES}.npy" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False
