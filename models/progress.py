"""How a long loop lets its caller show progress."""

from collections.abc import Iterable, Sequence
from typing import Protocol, TypeVar

_Item = TypeVar("_Item")


class Progress(Protocol):
    def __call__(self, items: Sequence[_Item], description: str, /) -> Iterable[_Item]: ...


def silent(items: Sequence[_Item], description: str, /) -> Iterable[_Item]:
    return items
