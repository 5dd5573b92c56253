"""`rhocast catalogue`, against a server of the test's own on the loopback interface."""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest

from rhocast.experiments.cli import main
from rhocast.observations.formats import read_tles

HEADER = (
    "OBJECT_NAME,OBJECT_ID,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,ARG_OF_PERICENTER,MEAN_ANOMALY,"
    "EPHEMERIS_TYPE,CLASSIFICATION_TYPE,NORAD_CAT_ID,ELEMENT_SET_NO,REV_AT_EPOCH,BSTAR,MEAN_MOTION_DOT,MEAN_MOTION_DDOT"
)


def table(day, *numbers):
    """In CelesTrak's layout."""
    row = "A,2026-001A,2026-04-{:02}T08:43:59.972160,15.12345678,.0009161,97.7,57,80,280,0,U,{},999,1,.1682E-3,0,0"
    return "".join(f"{line}\r\n" for line in [HEADER, *(row.format(day, number) for number in numbers)]).encode()


def answer(body, status="200 OK", length=None):
    return f"HTTP/1.1 {status}\r\nContent-Length: {length or len(body)}\r\n\r\n".encode() + body


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        self.wfile.write(self.server.answers.get(self.path, answer(b"No GP data found", "404 Not Found")))


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "*")
    with HTTPServer(("127.0.0.1", 0), Handler) as httpd:
        httpd.asked, httpd.answers = [], {"/active": answer(table(1, 5, 100_001))}
        httpd.url = f"http://127.0.0.1:{httpd.server_port}"
        threading.Thread(target=httpd.serve_forever, args=[0.02], daemon=True).start()
        yield httpd
        httpd.shutdown()


def fetch(server, *words):
    return main(["catalogue", f"url={server.url}/active", "out=sets", *words])


def held():
    return {sets.satellite: len(sets) for sets in read_tles("sets")}


def test_sets_add_up_unchanged_and_the_server_is_asked_once_for_each_update(server, tmp_path):
    assert fetch(server) == fetch(server) == 0
    assert server.asked == ["/active"]
    assert fetch(server, "force=true") == 0
    server.answers["/active"] = answer(table(2, 5, 6))
    assert fetch(server, "force=true") == 0
    assert held() == {"5": 2, "6": 1, "100001": 1}
    assert len(list((tmp_path / "sets").iterdir())) == 2
    sets = read_tles("sets")[2]
    assert sets.epoch_utc[0] == np.datetime64("2026-04-01T08:43:59.972160")
    assert (sets.mean_motion_rev_day[0], sets.eccentricity[0], sets.bstar[0]) == (15.12345678, 0.0009161, 0.1682e-3)


@pytest.mark.parametrize(
    "broken",
    [
        answer(table(2, 5)[:-30], length=9999),
        answer(b"<html><body>Down for maintenance</body></html>"),
        answer(b"No GP data found"),
        answer(table(2)),
        answer(table(2, 5)[:-40]),
        answer(b"GP data has not updated since your last successful download", "403 Forbidden"),
    ],
    ids=["cut", "page", "words", "empty", "stump", "refused"],
)
def test_a_broken_download_is_one_error_and_loses_nothing(server, capsys, broken):
    fetch(server)
    server.answers["/active"] = broken
    assert fetch(server, "force=true") == 2
    assert server.url in capsys.readouterr().err
    assert held() == {"5": 1, "100001": 1}


def test_a_download_that_ends_unannounced_keeps_its_whole_sets(server, capsys):
    server.answers["/active"] = b"HTTP/1.1 200 OK\r\n\r\n" + table(1, 5, 6)[:-9]
    assert fetch(server) == 0
    assert "line 3: the last row is cut short" in capsys.readouterr().err
    assert held() == {"5": 1}


def test_calibration_objects_are_added_until_the_first_error(server, capsys):
    server.answers |= {"/22": answer(table(1, 22)), "/24": answer(table(1, 24))}
    assert fetch(server, f"objects_url={server.url}/", "objects=[22,23,24]") == 0
    assert server.asked == ["/active", "/22", "/23"]
    assert "status 404" in capsys.readouterr().err
    assert held() == {"5": 1, "22": 1, "100001": 1}
