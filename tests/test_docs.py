"""The manual's examples run, its commands type-check, its links lead somewhere, and it lists the public names."""

import re
import shlex
from importlib import import_module
from pathlib import Path
from typing import get_type_hints

import hydra
import pytest

from rhocast.experiments.cli import main
from rhocast.experiments.cli.config import typed
from rhocast.experiments.cli.keys import commands
from rhocast.experiments.cli.overrides import parsed

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text("utf-8") for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
# So many examples of these pages run in tests that also check their results.
RUN_ELSEWHERE = {"README.md": 1, "orbit-uncertainty.md": 2, "reduced-model.md": 1}
# These list names for rhocast's own use.
INTERNAL = {
    "rhocast.assim.filters",
    "rhocast.assim.run.sync",
    "rhocast.assim.states",
    "rhocast.experiments.output.report",
    "rhocast.models.atmosphere.gridded",
    "rhocast.models.atmosphere.learned",
    "rhocast.models.weather.prediction",
    "rhocast.observations.formats.drivers",
    "rhocast.observations.retrieval.methods",
    "rhocast.observations.tles",
}
EXAMPLES = {
    f"{path.name}-{number}": code
    for path, text in PAGES.items()
    for number, code in enumerate(re.findall(r"```python\n(.*?)```", text, re.DOTALL))
    if number >= RUN_ELSEWHERE.get(path.name, 0)
}


def command_lines():
    """Those that set a key, less the shell's variables. One with a gap to fill in is no example."""
    for text in PAGES.values():
        joined = re.sub(r"\\\n\s*", "", text)
        for indented, inline in re.findall(
            r"^ {4,}(?:\$ )?rhocast ([a-z].*)|`rhocast ([a-z][^`]*)`", joined, re.MULTILINE
        ):
            words = [word for word in shlex.split(indented or inline, comments=True) if word[0] not in "$&"]
            if any("=" in word for word in words) and not any(re.search(r"=(NAME)?$|\.\.\.", word) for word in words):
                yield tuple(words)


@pytest.fixture(scope="module")
def home(data, tmp_path_factory):
    """Swarm's orbits, a run made from their first six hours, and points in it."""
    home, swarm = tmp_path_factory.mktemp("manual"), data / "swarm-2024-10"
    (home / "orbits").mkdir()
    for path in (swarm / "orbits").iterdir():
        (home / "orbits" / path.name).write_text("".join(path.read_text().splitlines(keepends=True)[:721]))
    (home / "satellites.csv").write_bytes((swarm / "satellites.csv").read_bytes())
    (home / "points.csv").write_text("time,lat_deg,lon_deg,alt_km\n2024-10-01T12:00:00Z,52,4,450\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(home)
        assert main(["assimilate", "orbits=orbits", "satellites=satellites.csv", "grid.step_minutes=1440"]) == 0
    return home


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_python_example_runs(name, request, monkeypatch, tmp_path):
    reads = re.search(r'"(run|orbits|satellites\.csv|points\.csv)\b', EXAMPLES[name])
    monkeypatch.chdir(request.getfixturevalue("home") if reads else tmp_path)
    exec(compile(EXAMPLES[name], name, "exec"), {"__name__": __name__})


@pytest.mark.parametrize("line", sorted(set(command_lines())), ids=" ".join)
def test_a_command_line_composes_and_has_the_right_types(line):
    words = parsed(line[0], list(line[1:]))
    if "--config-dir" in words.flags:
        return  # it names files of the reader's own
    schema = get_type_hints(import_module(f"rhocast.experiments.commands.{words.command}").run)["settings"]
    for place in {0, -1} if words.swept else {0}:
        one = parsed(words.command, [f"{key}={words.choices(key)[place]}" for key in words.values])
        with hydra.initialize_config_module("rhocast.conf", version_base="1.3"):
            assert isinstance(typed(hydra.compose(words.command, one.for_hydra()), schema), schema)


def test_the_guide_has_every_command_and_study():
    names = [*commands(), *(path.stem for path in (ROOT / "conf/study").iterdir())]
    assert [name for name in names if f"`{name}`" not in PAGES[ROOT / "docs/guide.md"]] == []


def test_every_link_leads_to_a_file_and_a_heading():
    def anchors(path):
        headings = re.findall(r"^#+ (.*)", PAGES.get(path, ""), re.MULTILINE)
        return {"", *(re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings)}

    links = [
        (page.name, (page.parent / (file or page.name)).resolve(), anchor)
        for page, text in PAGES.items()
        for file, anchor in re.findall(r"\]\((?!https?:)([\w./-]*)#?([\w-]*)\)", text)
    ]
    assert len(links) > 50
    assert [link for link in links if not link[1].exists() or link[2] not in anchors(link[1])] == []


def test_the_guide_lists_exactly_the_public_names():
    rows = re.findall(r"^\| `(rhocast\.[\w.]+)` \|(.*)\|$", PAGES[ROOT / "docs/guide.md"], re.MULTILINE)
    files = (
        path for name in ("assim", "experiments", "models", "observations") for path in (ROOT / name).rglob("*.py")
    )
    modules = {
        ".".join(["rhocast", *path.relative_to(ROOT).with_suffix("").parts]).removesuffix(".__init__")
        for path in files
        if re.search("^__all__", path.read_text("utf-8"), re.MULTILINE)
    }
    listed = {module: sorted(re.findall(r"`(\w+)`", names)) for module, names in rows}
    assert listed == {module: sorted(import_module(module).__all__) for module in modules - INTERNAL}
