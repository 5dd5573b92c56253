"""`rhocast indices`, against a server of the test's own on the loopback interface."""

import gzip
import json
import shutil
import ssl
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest

from rhocast.experiments.cli import main
from rhocast.experiments.commands.inputs.weather import weather_of
from rhocast.experiments.downloads.refresh import refresh_indices
from rhocast.models.earth.orientation import bundled_file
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
    "tagged": answer(FRESH, headers='ETag: "seven"\r\n'),
    "given_up": answer(b"", "301 Moved Permanently", "Location: /fresh\r\n"),
    "refused": answer(b"<html><head><title>403</title></head><p>Not \x1b[2Jupdated since\nnoon.</p>", "403 Forbidden"),
    "busy": answer(b"", "503 Service Unavailable", "Retry-After: 36000\r\n"),
}
ASKED = []


@contextmanager
def serving(tls=None):
    stopped = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            name = self.path[1:].partition("?")[0]
            ASKED.append(name)
            with suppress(OSError):
                if self.headers["If-None-Match"] == '"seven"':
                    self.wfile.write(answer(b"", "304 Not Modified"))
                    return
                self.wfile.write(ANSWERS.get(name, ANSWERS["absent"]))
                while name == "endless":
                    self.wfile.write(FRESH * 100)
                while name.startswith("slow") and not stopped.wait(0.05):
                    self.wfile.write(b" ")

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as httpd, pytest.MonkeyPatch.context() as patch:
        patch.setenv("no_proxy", "*")
        if tls:
            httpd.socket = tls.wrap_socket(httpd.socket, server_side=True)
        threading.Thread(target=httpd.serve_forever, args=[0.05], daemon=True).start()
        yield f"{'https' if tls else 'http'}://127.0.0.1:{httpd.server_port}"
        stopped.set()
        httpd.shutdown()


@pytest.fixture(scope="module")
def server():
    with serving() as url:
        yield url


@pytest.fixture(autouse=True)
def cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(folder := tmp_path_factory.mktemp("cache")))
    ASKED.clear()
    return folder


@pytest.fixture
def wait(monkeypatch):
    """Moves the clock on by so many hours."""

    def wait(hours):
        later_s = time.time() + 3600 * hours
        monkeypatch.setattr("time.time", lambda: later_s)

    return wait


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
        weather, _ = refresh_indices(f"{server}/older", tmp_path / "old.csv")
    with pytest.warns(InputWarning, match="predictions, not observations.*stale. Run `rhocast indices`"):
        weather.between(TODAY - 1, TODAY)
    with pytest.raises(InputError, match=r"covers .* Run `rhocast indices`"):
        weather.between(TODAY, TODAY + 20)


def test_only_the_web_is_asked(held):
    with pytest.raises(InputError, match="not a web address"):
        refresh_indices(held.as_uri(), Path(held.parent, "copy.csv"))


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the server's certificate")
def test_https_stays_https(server, held, cache, monkeypatch):
    key, certificate = cache / "key.pem", cache / "certificate.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    files = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run(["openssl", *request.split(), *files], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    monkeypatch.setitem(ANSWERS, "down", answer(b"", "302 Found", f"Location: {server}/fresh\r\n"))
    with serving(tls) as secure:
        with pytest.raises(InputError, match="less safe"):
            refresh_indices(f"{secure}/down", held)
        assert (ASKED, held.read_bytes()) == (["down"], HELD)
        refresh_indices(f"{secure}/moved", held)
    assert held.read_bytes() == FRESH


def test_a_current_file_is_not_downloaded_again(server, held, wait, capsys):
    command = ["indices", f"url={server}/fresh", f"out={held}"]
    assert [main(command), main(command)] == [0, 0]
    assert len(ASKED) == 1
    assert f"Kept {held}, which is current" in capsys.readouterr().out
    main([*command, "force=true"])
    held.write_bytes(HELD)
    main(command)
    assert (len(ASKED), held.read_bytes()) == (3, FRESH)
    wait(3.1)
    main(command)
    assert len(ASKED) == 4


def test_a_server_that_says_unchanged_sends_nothing(server, held, wait):
    refresh_indices(f"{server}/tagged", held)
    written = held.stat().st_mtime_ns
    wait(4)
    refresh_indices(f"{server}/tagged", held)
    assert (len(ASKED), held.stat().st_mtime_ns) == (2, written)


def test_without_a_cache_the_visit_is_noted_beside_the_file(server, held, cache):
    (cache / "rhocast").touch()
    for _ in range(2):
        refresh_indices(f"{server}/fresh", held)
    assert len(ASKED) == 1


@pytest.mark.parametrize(
    ("name", "reason", "asked", "hours"),
    [
        ("refused", r'status 403, saying "Not \[2Jupdated since noon."', 1, 2),
        ("busy", 'status 503, saying "Service Unavailable"', 1, 10),
        ("absent", "status 404", 2, 2),
    ],
)
def test_after_an_error_its_reason_is_shown_and_the_server_left_alone(server, held, wait, name, reason, asked, hours):
    for pause_hours in 0, 0, hours - 0.1:
        wait(pause_hours)
        with pytest.raises(InputError, match=reason):
            refresh_indices(f"{server}/{name}", held)
    assert len(ASKED) == asked
    wait(0.2)
    with pytest.raises(InputError, match=reason):
        refresh_indices(f"{server}/{name}", held)
    assert (len(ASKED), held.read_bytes()) == (asked + 1, HELD)


def test_an_address_that_is_given_up_is_announced(server, held):
    with pytest.warns(InputWarning, match=f"moved for good to {server}/fresh"):
        refresh_indices(f"{server}/given_up", held)


def dst_json(first_hour, values):
    hours = np.datetime64("2026-01-01T00:00:00") + (first_hour + np.arange(len(values))) * np.timedelta64(1, "h")
    return json.dumps([{"time_tag": str(hour), "dst": dst} for hour, dst in zip(hours, values, strict=True)]).encode()


def test_live_drivers_keep_their_history_and_a_broken_one_loses_nothing(server, held, wait, monkeypatch, capsys):
    bulletin = (
        b":Product: daypre.txt\n:Issued: 2026 Jan 01 2200 UTC\n:Prediction_dates: 2026 Jan 02 2026 Jan 03 2026 Jan 04\n"
        b"A_Planetary 5 8 30\n:10cm_flux:\n 150 155 160\n"
    )
    monkeypatch.setitem(ANSWERS, "text/3-day-solar-geomag-predictions.txt", answer(bulletin))
    command = ["indices", f"url={server}/fresh", f"drivers_url={server}", f"out={held}"]
    for content in dst_json(0, [-5, -6, -7]), dst_json(2, [-8, -9]), dst_json(3, [-20, -30])[:-9]:
        monkeypatch.setitem(ANSWERS, "products/kyoto-dst.json", answer(content))
        assert main(command) == 0
        wait(1)
    printed = capsys.readouterr()
    assert printed.out.endswith(f"drivers={held.parent / 'drivers'}\n")
    assert "kyoto-dst.json, line 1: the JSON is broken or cut short" in printed.err
    weather = weather_of(str(held), held.parent / "drivers")
    assert weather.series["dst_nt"].values.tolist() == [-5, -6, -8, -9]
    assert [each.f107_sfu.tolist() for each in weather.bulletins] == [[150, 155, 160]]


def test_the_earths_orientation_is_stored_beside_the_indices_unless_it_is_older(server, held, monkeypatch, capsys):
    lines = bundled_file().read_bytes().splitlines(keepends=True)[15_000:15_100]
    command = ["indices", f"url={server}/fresh", f"orientation_url={server}/iers", f"out={held}", "force=true"]
    for served in lines[:50], lines, lines[:60]:
        monkeypatch.setitem(ANSWERS, "iers", answer(b"".join(served)))
        assert main(command) == 0
    assert (held.parent / "finals2000A.all").read_bytes() == b"".join(lines)
    assert capsys.readouterr().err.count("The newer file is kept") == 1
