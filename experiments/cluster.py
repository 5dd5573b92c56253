"""The options of `cluster=`: where independent tasks run."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass


@dataclass(frozen=True)
class NoCluster:
    def executor(self) -> AbstractContextManager[None]:
        return nullcontext()
