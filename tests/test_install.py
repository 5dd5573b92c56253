"""The package, installed outside the checkout from a wheel and from a git URL, runs the demo."""

import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SOURCE = "assim", "conf", "experiments", "models", "observations"


def run(*words, **options):
    result = subprocess.run([str(word) for word in words], capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def pip(command, *words):
    """The dependencies are those of this environment, so nothing is downloaded."""
    run(
        sys.executable,
        "-m",
        "pip",
        command,
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
        "--no-cache-dir",
        *words,
    )


def install_and_demo(folder):
    project, site, home = folder / "project", folder / "site", folder / "home"
    for name in SOURCE:
        shutil.copytree(ROOT / name, project / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in "pyproject.toml", "README.md", "LICENSE", ".gitignore":
        shutil.copy(ROOT / name, project)
    if folder.name == "wheel":
        pip("wheel", "--wheel-dir", folder, project)
        pip("install", "--target", site, *folder.glob("*.whl"))
    else:
        identity = "-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"
        for words in ["init"], ["add", "."], [*identity, "commit", "-m", "test"]:
            run("git", *words, cwd=project)
        pip("install", "--target", site, f"git+{project.as_uri()}")
    shutil.rmtree(project)

    home.mkdir()
    options = {"cwd": home, "env": os.environ | {"PYTHONPATH": str(site)}}
    where = run(sys.executable, "-c", "import rhocast.conf as conf; print(conf.__file__)", **options)
    assert Path(where.strip()).is_relative_to(site)
    return site, home, run(site / "bin/rhocast", "demo", **options)


@pytest.fixture(scope="module")
def installs(tmp_path_factory):
    with ThreadPoolExecutor() as pool:
        kinds = "wheel", "git"
        return {kind: pool.submit(install_and_demo, tmp_path_factory.mktemp(kind, numbered=False)) for kind in kinds}


@pytest.mark.parametrize("kind", ["wheel", "git"])
def test_the_installed_demo_runs_and_cuts_the_error(installs, kind):
    site, home, printed = installs[kind].result()
    assert {path.name.partition("-")[0] for path in site.iterdir()} == {"rhocast", "bin"}
    assert [path.name for path in home.iterdir()] == ["demo"]
    assert (home / "demo/report.html").is_file()
    withheld = json.loads((home / "demo/summary.json").read_text())["withheld"]
    assert len(withheld) == 4
    for scores in withheld.values():
        assert scores["analysis"]["rms"] < scores["background"]["rms"] / 2
        assert f"{scores['analysis']['rms']:.1%}" in printed
