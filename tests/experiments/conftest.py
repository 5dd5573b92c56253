import contextlib
import io
import json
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


@pytest.fixture
def study(rhocast, tmp_path):
    def run(name, *words):
        result = rhocast(tmp_path, "study", f"study={name}", *words)
        assert result.status == 0, result.err
        print(result.out)
        page = (tmp_path / "study/report.html").read_text("utf-8")
        assert page.count("<table>") == len(list(tmp_path.glob("study/*.csv"))) > 0
        assert page.count("<img") == len(list(tmp_path.glob("study/*.png"))) > 0
        return json.loads((tmp_path / "study/summary.json").read_text())

    return run
