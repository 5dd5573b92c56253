"""`rhocast indices`, against a server of the test's own on the loopback interface."""

import gzip
import threading
import urllib.request
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest

from rhocast.experiments.cli import main
from rhocast.experiments.commands.inputs.weather import weather_of
from rhocast.experiments.downloads import fetch as download
from rhocast.experiments.downloads.refresh import refresh_indices
from rhocast.models.errors import InputError, InputWarning

TODAY = np.datetime64("today")
HEADER = "DATE,AP1,AP2,AP3,AP4,AP5,AP6,AP7,AP8,F10.7_OBS,F10.7_DATA_TYPE,F10.7_OBS_CENTER81\r\n"


def table(age_days, observed=10):
    """In CelesTrak's layout: observed rows that end `age_days` before today, and 45 predicted ones."""
    days = TODAY - age_days + np.arange(-observed, 45)
    rows = [f"{day},1,2,3,4,5,6,7,8,150,{'OBS' if day < TODAY - age_days else 'PRD'},140\r\n" for day in days]
    return (HEADER + "".join(rows)).encode()


FRESH, HELD = table(0), table(1)


def answer(body, status="200 OK", headers="", length=None):
    return f"HTTP/1.1 {status}\r\nContent-Length: {length or len(body)}\r\n{headers}\r\n".encode() + body


ANSWERS = {
    "fresh": answer(FRESH),
    "packed": answer(gzip.compress(FRESH)),
    "moved": answer(b"", "302 Found", "Location: /fresh\r\n"),
    "circle": answer(b"", "302 Found", "Location: /circle\r\n"),
    "older": answer(table(30)),
    "brief": answer(table(0, observed=1)),
    "absent": answer(FRESH, "404 Not Found"),
    "page": answer(b"<!DOCTYPE html>\n<html><body>Too many requests</body></html>\n"),
    "empty": answer(b""),
    "cut": answer(FRESH[: FRESH.rindex(b"\n", 0, -100) + 1], length=len(FRESH)),
    "cut_chunk": b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\nffff\r\n" + FRESH,
    "cut_unannounced": b"HTTP/1.1 200 OK\r\n\r\n" + FRESH[:-20],
    "huge": answer(FRESH, length=2**40),
    "endless": b"HTTP/1.1 200 OK\r\n\r\n",
    "slow_body": b"HTTP/1.1 200 OK\r\n\r\n",
    "slow_headers": b"HTTP/1.1 200 OK\r\nServer: ",
    "hung_up": b"",
}


@pytest.fixture(scope="module")
def server():
    stopped = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            name = self.path[1:].partition("?")[0]
            with suppress(OSError):
                self.wfile.write(ANSWERS[name])
                while name == "endless":
                    self.wfile.write(FRESH * 100)
                while name.startswith("slow") and not stopped.wait(0.05):
                    self.wfile.write(b" ")

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as httpd, pytest.MonkeyPatch.context() as patch:
        patch.setenv("no_proxy", "*")
        threading.Thread(target=httpd.serve_forever, args=[0.05], daemon=True).start()
        yield f"http://127.0.0.1:{httpd.server_port}"
        stopped.set()
        httpd.shutdown()


@pytest.fixture
def held(tmp_path):
    (path := tmp_path / "space_weather.csv").write_bytes(HELD)
    return path


def test_the_command_replaces_the_file_and_a_run_names_its_edition(server, held, monkeypatch, capsys):
    monkeypatch.chdir(held.parent)
    assert main(["indices", f"url={server}/moved?format=csv"]) == 0
    printed = capsys.readouterr()
    assert printed.out.endswith(f"until {TODAY}T00:00:00Z. To use it, add space_weather=space_weather.csv\n")
    assert not printed.err
    assert [(path, path.read_bytes()) for path in held.parent.iterdir()] == [(held, FRESH)]
    assert weather_of(held.name).source == f"space_weather.csv, observed to {TODAY - 1}"


def test_a_compressed_file_goes_into_a_new_folder(server, tmp_path):
    refresh_indices(f"{server}/packed", path := tmp_path / "new" / "indices.gz")
    assert weather_of(str(path)).drivers(np.array([TODAY - 1])).f107_sfu == [150]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("older", "The newer file is kept"),
        ("brief", "lacks F10.7 or ap"),
        ("absent", "status 404"),
        ("circle", "status 302"),
        ("page", "a web page"),
        ("empty", "empty"),
        ("cut", "cut short"),
        ("cut_chunk", "cut short"),
        ("cut_unannounced", "line 56: the header has 12 cells"),
        ("huge", "limit of 32 MiB"),
        ("endless", "limit of 32 MiB"),
        ("slow_body", "took over 0.3 s"),
        ("slow_headers", "took over 0.3 s"),
        ("hung_up", "failed .*closed"),
    ],
)
def test_a_bad_download_is_named_and_leaves_the_file_whole(server, held, name, cause):
    with pytest.raises(InputError, match=f"^{server}/{name}[:,] .*{cause}"):
        refresh_indices(f"{server}/{name}", held, 0.3 if name.startswith("slow") else 60)
    assert [(path, path.read_bytes()) for path in held.parent.iterdir()] == [(held, HELD)]


def test_a_full_disk_gives_status_2_and_leaves_the_file_whole(server, held, monkeypatch, capsys):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    assert main(["indices", f"url={server}/fresh", f"out={held}"]) == 2
    assert "No space left" in capsys.readouterr().err
    assert [(path, path.read_bytes()) for path in held.parent.iterdir()] == [(held, HELD)]


def test_a_damaged_file_is_replaced_with_a_warning(server, held):
    held.write_bytes(HELD[:-20])
    with pytest.warns(InputWarning, match="held no readable indices"):
        refresh_indices(f"{server}/fresh", held)
    assert held.read_bytes() == FRESH


def test_stale_indices_are_announced_when_they_arrive_and_when_they_are_used(server, tmp_path):
    with pytest.warns(InputWarning, match="stale. Their observations ended 3[01] days ago"):
        weather = refresh_indices(f"{server}/older", tmp_path / "old.csv")
    with pytest.warns(InputWarning, match="predictions, not observations.*stale. Run `rhocast indices`"):
        weather.between(TODAY - 1, TODAY)
    with pytest.raises(InputError, match=r"covers .* Run `rhocast indices`"):
        weather.between(TODAY, TODAY + 20)


def test_only_the_web_is_asked_and_https_stays_https(server, held):
    with pytest.raises(InputError, match="not a web address"):
        refresh_indices(held.as_uri(), Path(held.parent, "copy.csv"))
    secure = urllib.request.Request(server.replace("http:", "https:"))
    with held.open("rb") as body, pytest.raises(InputError, match="less safe"):
        download._Redirects().redirect_request(secure, body, 302, "Found", {}, server)
