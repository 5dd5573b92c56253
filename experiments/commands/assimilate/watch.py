"""`watch=true`: a cycle whenever the inputs have changed, until a signal to stop."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TypeVar

from ....models.errors import InputError
from ....models.progress import Progress
from ...cli.job import Job
from .settings import AssimilateSettings

_Item = TypeVar("_Item")

_PATIENCE = 12  # looks: files that go on changing are taken as they are after so many
_RETRY_S = 600.0  # after a failure, even if nothing changes: the disk may have room again


class _Stop:
    """A signal ends a wait at once, and a cycle at its next step. A second one does not wait for that."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._asked = False
        self._waiting = False

    @contextmanager
    def listening(self) -> Iterator[None]:
        numbers = [signal.SIGINT, signal.SIGTERM] * (threading.current_thread() is threading.main_thread())
        earlier = {number: signal.signal(number, self._ask) for number in numbers}
        try:
            with suppress(KeyboardInterrupt):
                yield
        finally:
            for number, handler in earlier.items():
                signal.signal(number, handler or signal.SIG_DFL)

    def wait(self, seconds: float) -> None:
        self._waiting = True
        self.check()
        time.sleep(seconds)
        self._waiting = False

    def progress(self, items: Sequence[_Item], description: str, /) -> Iterator[_Item]:
        for item in self._job.progress(items, description):
            self.check()
            yield item

    def check(self) -> None:
        if self._asked:
            raise KeyboardInterrupt

    def _ask(self, *_: object) -> None:
        asked = self._asked
        self._asked = True
        if asked or self._waiting:
            raise KeyboardInterrupt


def watch(cycle: Callable[[Progress], str], settings: AssimilateSettings, job: Job) -> str:
    """Files count once they have stayed the same from one look to the next."""
    stop = _Stop(job)
    done = None
    seen = None
    looks = 0
    retry = float("inf")
    with stop.listening():
        job.announce(f"Watching the inputs of {settings.out}. Stop with Ctrl-C.")
        while True:
            earlier = seen
            seen = settings.stamps(retrieved_too=True)
            looks = looks + 1 if seen != done or time.monotonic() > retry else 0
            if looks and (seen == earlier or looks > _PATIENCE):
                done = seen
                looks = 0
                retry = float("inf")
                try:
                    job.announce(cycle(stop.progress))
                except (InputError, OSError) as error:
                    stop.check()
                    retry = time.monotonic() + _RETRY_S
                    print(f"rhocast: {error}", file=sys.stderr, flush=True)
                    job.announce(f"{settings.out} is as it was. Waiting for the inputs to change.")
            stop.wait(settings.watch_seconds)
    job.caught.clear()  # those of a cycle that was cut short
    return f"Stopped. {settings.out} holds the last whole cycle."
