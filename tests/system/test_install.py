"""Installed from a wheel and from a git URL, outside the checkout and without its extras, the package does its job."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from importlib.metadata import Distribution, distribution
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[2]
SOURCE = "assim", "conf", "experiments", "models", "observations"
BRIEF = "orbits=demo/simulated/orbits/low_polar.csv", "satellites=demo/simulated/satellites.csv"


def run(*words, status=0, **options):
    result = subprocess.run([str(word) for word in words], capture_output=True, text=True, **options)
    assert result.returncode == status, result.stdout + result.stderr
    return result


def pip(command, *words):
    """The dependencies are those of this environment, so nothing is downloaded."""
    offline = "--no-deps", "--no-build-isolation", "--no-index", "--no-cache-dir", "--disable-pip-version-check"
    run(sys.executable, "-m", "pip", command, *offline, *words)


def sources(folder):
    files = (path for name in SOURCE for path in (folder / name).rglob("*") if path.is_file())
    return {path.relative_to(folder): path.read_bytes() for path in files if "__pycache__" not in path.parts}


def link_requirements(package, folder, extras=("",)):
    """Only what the package asks for, and what that asks for in turn."""
    for needed in map(Requirement, package.requires or []):
        if needed.marker is None or any(needed.marker.evaluate({"extra": extra}) for extra in extras):
            found = distribution(needed.name)
            names = {file.parts[0] for file in found.files} - {"..", "__pycache__"}
            for name in (new := [name for name in names if not (folder / name).exists()]):
                (folder / name).symlink_to(found.locate_file(name))
            if new or needed.extras:
                link_requirements(found, folder, ("", *needed.extras))


@dataclass(frozen=True)
class Machine:
    folder: Path

    def install(self, source):
        """Compiling the kernels takes longer than the job, so those of the same source files are used again."""
        site, earlier = self.folder / "site", self.folder / "earlier"
        donor = site.rename(earlier) / "rhocast" if site.exists() else ROOT
        pip("install", "--no-compile", "--target", site, source)
        for path in sources(site / "rhocast"):
            shutil.copystat(ROOT / path, site / "rhocast" / path)
        for kernel in (path for name in SOURCE for path in (donor / name).rglob("*.nb[ic]")):
            if (copy := site / "rhocast" / kernel.relative_to(donor)).parents[1].is_dir():
                copy.parent.mkdir(exist_ok=True)
                shutil.copy(kernel, copy)
        assert {path.name.partition("-")[0] for path in site.iterdir()} == {"rhocast", "bin"}
        assert sources(site / "rhocast") == sources(self.folder / "project")
        link_requirements(Distribution.at(*site.glob("*.dist-info")), self.folder / "required")

    def rhocast(self, *words, status=0):
        """With -S, Python sees nothing of this environment but the links."""
        paths = os.pathsep.join(str(self.folder / name) for name in ("site", "required"))
        env = os.environ | {"PYTHONPATH": paths, "PYTHONDONTWRITEBYTECODE": ""}
        script, home = self.folder / "site/bin/rhocast", self.folder / "home"
        return run(sys.executable, "-S", script, *words, status=status, cwd=home, env=env)


@pytest.fixture(scope="module")
def machine(tmp_path_factory):
    folder = tmp_path_factory.mktemp("install")
    for name in SOURCE:
        shutil.copytree(ROOT / name, folder / "project" / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in "pyproject.toml", "README.md", "LICENSE", ".gitignore":
        shutil.copy(ROOT / name, folder / "project")
    identity = "-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"
    for words in ["init"], ["add", "."], [*identity, "commit", "-m", "test"]:
        run("git", *words, cwd=folder / "project")
    for name in "home", "required":
        (folder / name).mkdir()
    return Machine(folder)


@pytest.fixture(scope="module")
def demo(machine):
    """What the wheel's demo printed."""
    pip("wheel", "--wheel-dir", machine.folder, machine.folder / "project")
    machine.install(*machine.folder.glob("*.whl"))
    return machine.rhocast("demo").stdout


def test_the_wheels_demo_runs_and_cuts_the_error(machine, demo):
    home = machine.folder / "home"
    assert [path.name for path in home.iterdir() if path.name != "run"] == ["demo"]
    assert "DecompressionStream" in (home / "demo/report.html").read_text("utf-8")
    withheld = json.loads((home / "demo/summary.json").read_text())["withheld"]
    assert len(withheld) == 4
    for scores in withheld.values():
        assert scores["analysis"]["rms"] < scores["background"]["rms"] / 2
        assert f"{scores['analysis']['rms']:.1%}" in demo


def test_a_git_url_installs_the_same_files_and_they_run_the_main_job(machine, demo):
    machine.install(f"git+{(machine.folder / 'project').as_uri()}")
    machine.rhocast("assimilate", *BRIEF, "forecast_hours=3", "grid.step_minutes=720")
    alone, joint = (
        json.loads((machine.folder / "home" / name / "summary.json").read_text()) for name in ("run", "demo")
    )
    assert alone["density_over_background"] == pytest.approx(joint["density_over_background"], rel=0.2)


@pytest.mark.parametrize(
    ("extra", "words"), [("orekit", ["simulate", "truth=jb2008"]), ("dask", ["retrieve", *BRIEF, "cluster=local"])]
)
def test_a_missing_extra_says_how_to_install_it(machine, demo, extra, words):
    message = machine.rhocast(*words, status=2).stderr
    assert message.count("\n") == 1
    assert "pip install" in message
    assert f"[{extra}]" in message
