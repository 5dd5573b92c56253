"""The options of `cluster=`: where independent tasks run. Dask is an extra, and loads only when it is asked for."""

import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import Any

import joblib

from ...assim.run.code import code_digest
from ...models.errors import InputError, check_range, warn

MAX_WORKERS = 1024
_LOOPBACK = "127.0.0.1"
# Dask always starts web servers, which ask for no key. Without routes they answer nothing.
_NO_PAGES = {"distributed.scheduler.http.routes": [], "distributed.worker.http.routes": []}


@dataclass(frozen=True)
class NoCluster:
    def executor(self) -> AbstractContextManager[None]:
        return nullcontext()


@dataclass(frozen=True)
class LocalCluster:
    """Processes on this machine, by default one for each core.

    They listen on the loopback address, which every user of the machine can reach. So they speak TLS, and only to
    holders of a key that is made for this command.
    """

    workers: int | None = None  # processes; by default one for each core

    def __post_init__(self) -> None:
        check_range("cluster.workers", 1 if self.workers is None else self.workers, 1, MAX_WORKERS)

    @contextmanager
    def executor(self) -> Iterator[Executor]:
        distributed = _extra("distributed")
        _extra("cryptography")
        with _extra("dask").config.set(_NO_PAGES):
            cluster = distributed.LocalCluster(
                n_workers=self.workers or joblib.cpu_count(),
                threads_per_worker=1,
                host=_LOOPBACK,
                security=True,
                memory_limit=0,  # Dask would pause a worker for ever, and tasks here hold nothing that it could spill
                scheduler_kwargs={"dashboard": False, "dashboard_address": f"{_LOOPBACK}:0"},
                silence_logs=logging.CRITICAL,
            )
            with cluster, _executor(distributed.Client(cluster, set_as_default=False), "cluster=local") as executor:
                yield executor


@dataclass(frozen=True)
class RemoteCluster:
    """A Dask scheduler that is running. `timeout_s` is the wait for it to answer, and then for its first worker."""

    address: str
    timeout_s: float = 30.0  # for the scheduler to answer, and then for its first worker

    def __post_init__(self) -> None:
        check_range("cluster.timeout_s", self.timeout_s, 0.1, 86_400)

    @contextmanager
    def executor(self) -> Iterator[Executor]:
        place = f"cluster.address={self.address}"
        try:
            client = _extra("distributed").Client(self.address, timeout=self.timeout_s, set_as_default=False)
        except InputError:
            raise
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"{place}: no Dask scheduler answers there ({error}). Start one with dask scheduler, and give the "
                "address that it prints, such as tcp://127.0.0.1:8786."
            ) from error
        with _executor(client, place) as executor:
            self._check_workers(client, place)
            yield executor

    def _check_workers(self, client: Any, place: str) -> None:
        try:
            client.wait_for_workers(1, self.timeout_s)
        except TimeoutError as error:
            raise InputError(
                f"{place}: the scheduler has no worker. Start some with dask worker {self.address} --nthreads 1."
            ) from error
        for worker, digest in client.run(code_digest, on_error="return").items():
            if digest != code_digest() and not isinstance(digest, OSError):  # one that has just died does no harm
                raise InputError(f"{place}: the worker {worker} lacks this version of rhocast. Install it there too.")
        if max(client.nthreads().values(), default=1) > 1:
            warn(f"{place}: a worker runs one task at a time, whatever its threads. Use --nthreads 1 and --nworkers.")


@contextmanager
def _executor(client: Any, place: str) -> Iterator[Executor]:
    """Dask runs the tasks of a lost worker again by itself. What it cannot mend becomes a plain message."""
    distributed = _extra("distributed")
    with client:
        try:
            yield client.get_executor(pure=False)
        except distributed.KilledWorker as error:
            raise InputError(
                f"{place}: one task killed every worker that tried it, as when memory runs out. Give each worker more."
            ) from error
        except (CancelledError, distributed.comm.CommClosedError, distributed.client.ClosedClientError) as error:
            raise InputError(f"{place}: the scheduler was lost. Start it, and run the command again.") from error


def _extra(name: str) -> ModuleType:
    try:
        return import_module(name)
    except ImportError as error:
        raise InputError(
            f"a cluster needs Dask, and {name} is missing. Install it with pip install '.[dask]' in a clone of "
            "rhocast, or leave cluster= out."
        ) from error
