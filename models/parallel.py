"""Independent tasks, run here or by an executor's workers, with the same results."""

import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from .earth.orientation import OrientationTable, orientation_table, using_orientation
from .errors import InputWarning, warn

_Result = TypeVar("_Result")
_AHEAD = 128  # tasks handed out before their results are asked for, which bounds the memory of both
_ONE_AT_A_TIME = threading.RLock()  # the record of warnings belongs to the whole process


def in_order(
    function: Callable[..., _Result], tasks: Iterable[tuple[Any, ...]], executor: Executor | None
) -> Iterator[_Result]:
    """`function(*task)` for each task. The workers are other processes; their warnings about input are raised here."""
    if executor is None:
        yield from (function(*task) for task in tasks)
        return
    orientation = orientation_table().recent()
    pending: deque[Future[tuple[_Result, list[str]]]] = deque()
    try:
        for task in tasks:
            pending.append(executor.submit(isolated, function, task, orientation))
            if len(pending) >= _AHEAD:
                yield _collected(pending.popleft())
        while pending:
            yield _collected(pending.popleft())
    finally:
        for future in pending:
            future.cancel()


def isolated(
    function: Callable[..., _Result], task: tuple[Any, ...], orientation: OrientationTable | None = None
) -> tuple[_Result, list[str]]:
    """The result of a task run on one thread, and its warnings about input."""
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught, threadpool_limits(1):
        warnings.simplefilter("always", InputWarning)
        with using_orientation(orientation):  # the caller's, whichever edition the worker has
            result = function(*task)
    return result, [str(each.message) for each in caught if issubclass(each.category, InputWarning)]


def _collected(future: Future[tuple[_Result, list[str]]]) -> _Result:
    result, messages = future.result()
    for message in messages:
        warn(message)
    return result
