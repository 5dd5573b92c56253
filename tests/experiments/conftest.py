import contextlib
import io
import socket
from dataclasses import dataclass

import pytest

from rhocast.experiments.cli import main


@dataclass(frozen=True)
class Result:
    status: int
    out: str
    err: str


@pytest.fixture(scope="session")
def rhocast():
    """Runs the command line in a folder, with no network."""

    def no_network(*arguments):
        raise AssertionError(f"a connection was opened: {arguments}")

    def run(folder, *words):
        out, err = io.StringIO(), io.StringIO()
        with pytest.MonkeyPatch.context() as patch, contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            patch.chdir(folder)
            patch.setattr(socket.socket, "connect", no_network)
            status = main(list(words))
        return Result(status, out.getvalue(), err.getvalue())

    return run
