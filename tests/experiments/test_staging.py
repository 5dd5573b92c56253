"""Where `out=` may lead: links, pipes, private files and standard output, but no input and no file of a run."""

import errno
import os
import stat
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from rhocast.experiments.output.spared import RUN_FILES, sparing_inputs
from rhocast.experiments.output.staging import is_standard_output, staged, staged_file
from rhocast.models import InputError

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="links, pipes and modes are those of POSIX")


def as_one_file(target, text="new"):
    with staged_file(target) as path:
        path.write_text(text)


def in_a_folder(target, text="new"):
    with staged(target.parent) as folder:
        (folder / target.name).write_text(text)


either_way = pytest.mark.parametrize("put", [as_one_file, in_a_folder])


@pytest.fixture(autouse=True)
def within(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@either_way
@pytest.mark.parametrize("exists", [True, False])
def test_a_link_is_followed_and_stays_a_link(put, exists):
    real, link = Path("elsewhere/real.csv"), Path("link.csv")
    if exists:
        put(real, "old")
    link.symlink_to(real)
    put(link)
    assert (link.is_symlink(), real.read_text()) == (True, "new")
    assert sorted(map(str, Path().rglob("*"))) == ["elsewhere", "elsewhere/real.csv", "link.csv"]


@either_way
def test_a_link_to_a_folder_that_is_yet_to_be_made_is_followed(put):
    Path("latest").symlink_to("today")
    put(Path("latest/a.csv"))
    assert Path("today/a.csv").read_text() == "new"


@either_way
def test_a_link_to_itself_is_refused(put):
    Path("loop").symlink_to("loop")
    with pytest.raises(InputError, match="leads back to itself"):
        put(Path("loop"))


@either_way
@pytest.mark.parametrize("name", ["pipe", "link"])
def test_a_pipe_is_written_into(put, name):
    os.mkfifo("pipe")
    Path("link").symlink_to("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    put(Path(name))
    assert os.read(reader, 100) == b"new"
    os.close(reader)
    assert (Path("pipe").is_fifo(), Path("link").is_symlink()) == (True, True)


def test_a_reader_of_a_pipe_may_stop_early():
    def head():
        with Path("pipe").open() as pipe:
            return pipe.read(3)

    os.mkfifo("pipe")
    with ThreadPoolExecutor(1) as thread:
        first = thread.submit(head)
        as_one_file("pipe", "abc" * 10**6)
    assert first.result() == "abc"


@either_way
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444])
def test_the_mode_is_kept(put, mode):
    put(out := Path("a.csv"), "old")
    out.chmod(mode)
    put(out)
    assert (stat.S_IMODE(out.stat().st_mode), out.read_text()) == (mode, "new")


@pytest.mark.parametrize("code", [errno.EXDEV, errno.EBUSY])
def test_a_link_may_lead_to_another_disk_or_to_a_mounted_file(monkeypatch, code):
    def replace(path, target):
        if code == errno.EBUSY or "disk" not in path.parts:
            raise OSError(code, os.strerror(code))
        return path.rename(target)

    as_one_file(real := Path("disk/real.csv"), "old")
    real.chmod(0o600)
    Path("link.csv").symlink_to(real)
    monkeypatch.setattr(Path, "replace", replace)
    in_a_folder(Path("link.csv"))
    assert (real.read_text(), stat.S_IMODE(real.stat().st_mode)) == ("new", 0o600)
    assert list(real.parent.iterdir()) == [real]


def test_a_dash_is_standard_output_and_gets_nothing_from_a_failure(capsys):
    with pytest.raises(InputError), staged_file("-") as path:
        path.write_text("half")
        raise InputError
    as_one_file("-")
    assert (capsys.readouterr().out, list(Path().iterdir())) == ("new", [])
    with pytest.raises(InputError, match="writes several files"):
        in_a_folder(Path("-/a.csv"))


def test_a_path_to_standard_output_adds_to_what_is_there(monkeypatch):
    Path("link").symlink_to("log")
    with Path("log").open("a") as log, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", log)
        print("old")
        as_one_file("link")
        assert is_standard_output("link")
    assert Path("log").read_text() == "old\nnew"


@either_way
@pytest.mark.parametrize("name", ["in.csv", "link.csv"])
@pytest.mark.parametrize("settings", [{"run": "in.csv"}, {"orbits": ["a", "./in.csv"]}, {"a": {"file": "link.csv"}}])
def test_an_input_is_refused_by_any_name(put, name, settings):
    Path("in.csv").write_text("old")
    Path("link.csv").symlink_to("in.csv")
    with sparing_inputs(settings), pytest.raises(InputError, match="is the input"):
        put(Path(name))
    assert Path("in.csv").read_text() == "old"


@pytest.mark.parametrize("source", ["orbits", "orbits/*.sp3"])
def test_a_file_among_the_inputs_is_refused_but_a_folder_may_be_written_beside_them(source):
    as_one_file("orbits/a.sp3")
    with sparing_inputs({"points": source, "out": "orbits"}):
        with pytest.raises(InputError, match="is the input points="):
            as_one_file("orbits/a.sp3")
        for text in "first", "second":
            in_a_folder(Path("orbits/observations.csv"), text)
    assert Path("orbits/observations.csv").read_text() == "second"


@either_way
@pytest.mark.parametrize("name", [*(f"run/{name}" for name in RUN_FILES), "link"])
def test_the_files_of_a_run_are_refused(put, name):
    as_one_file("run/analysis.nc", "old")
    Path("link").symlink_to("run/analysis.nc")
    with pytest.raises(InputError, match="one of the files of the run"):
        put(Path(name))
    assert {path.name: path.read_text() for path in Path("run").iterdir()} == {"analysis.nc": "old"}


def test_a_run_folder_takes_other_files_and_its_own_writer_spares_its_inputs():
    as_one_file("run/observations.csv")
    as_one_file("run/analysis.nc")
    with sparing_inputs({"run": "run"}):
        for text in "first", "second":
            as_one_file("run/samples.csv", text)
    assert Path("run/samples.csv").read_text() == "second"
    refused = pytest.raises(InputError, match="is the input observations=")
    with sparing_inputs({"observations": "run/observations.csv"}), refused, staged(Path("run"), alone=True):
        pytest.fail("the work began")


def test_a_command_prints_its_file_alone_and_spares_its_input(rhocast, tmp_path):
    points = "time,lat_deg,lon_deg,alt_km\n2024-10-10T00:00:00Z,45,10,400\n"
    Path("points.csv").write_text(points)
    assert rhocast(tmp_path, "sample", "points=points.csv").status == 0
    printed = rhocast(tmp_path, "sample", "points=points.csv", "out=-")
    assert (printed.status, printed.out, "Wrote 1" in printed.err) == (0, Path("samples.csv").read_text(), True)
    refused = rhocast(tmp_path, "sample", "points=points.csv", "out=./points.csv")
    assert (refused.status, "is the input" in refused.err, Path("points.csv").read_text()) == (2, True, points)
