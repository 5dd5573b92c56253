"""Independent tasks, run here or by an executor's workers, with the same results."""

import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from .errors import InputWarning, warn

_Result = TypeVar("_Result")
_AHEAD = 64  # tasks handed out before their results are asked for, which bounds the memory of both


def in_order(
    function: Callable[..., _Result], tasks: Iterable[tuple[Any, ...]], executor: Executor | None
) -> Iterator[_Result]:
    """`function(*task)` for each task. A worker's warnings about input are raised again here."""
    if executor is None:
        yield from (function(*task) for task in tasks)
        return
    pending: deque[Future[tuple[_Result, list[str]]]] = deque()
    try:
        for task in tasks:
            pending.append(executor.submit(_remote, function, task))
            if len(pending) >= _AHEAD:
                yield _collected(pending.popleft())
        while pending:
            yield _collected(pending.popleft())
    finally:
        for future in pending:
            future.cancel()


def _remote(function: Callable[..., _Result], task: tuple[Any, ...]) -> tuple[_Result, list[str]]:
    with warnings.catch_warnings(record=True) as caught, threadpool_limits(1):
        warnings.simplefilter("always", InputWarning)
        result = function(*task)
    return result, [str(each.message) for each in caught if issubclass(each.category, InputWarning)]


def _collected(future: Future[tuple[_Result, list[str]]]) -> _Result:
    result, messages = future.result()
    for message in messages:
        warn(message)
    return result
