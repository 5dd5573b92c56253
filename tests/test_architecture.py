import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["models", "observations", "assim", "experiments"]


def imports_of(path):
    """The absolute name of every module that a source file imports, without `rhocast.` if relative."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            yield from (".".join([*base, *filter(None, [node.module]), alias.name]) for alias in node.names)


def imports(folder):
    return [name for path in (ROOT / folder).rglob("*.py") for name in imports_of(path)]


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    used = {name.split(".")[0] for name in imports(layer)}
    assert "models" in used
    assert not used & {"rhocast", *LAYERS[LAYERS.index(layer) + 1 :]}
    assert bool(used & {"hydra", "omegaconf"}) == (layer == "experiments")


def test_filters_know_no_physics():
    ours = {".".join(name.split(".")[:2]) for name in imports("assim/filters") if name.split(".")[0] in LAYERS}
    assert ours == {"assim.filters", "models.arrays", "models.errors"}


def test_only_the_study_command_imports_the_studies():
    sources = [path for path in (ROOT / "experiments").rglob("*.py") if "studies" not in path.relative_to(ROOT).parts]
    users = [
        path.relative_to(ROOT).as_posix()
        for path in sources
        if any(name.startswith("experiments.studies") for name in imports_of(path))
    ]
    assert users == ["experiments/commands/study.py"]


def test_help_loads_no_heavy_library():
    code = "import sys; from rhocast.experiments.cli import main; main(['--help']); print(*sys.modules)"
    words = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "assimilate" in words
    assert not {"numpy", "numba", "hydra", "pandas"} & set(words)
