"""Every public name, command, flag, option and key of each recorded release still works."""

import inspect
import json
from pathlib import Path

import pytest
import yaml

from .interface import described, imported, names_in_guide, printed, settings

RECORDS = {path.stem: json.loads(path.read_text("utf-8")) for path in Path(__file__).parent.glob("interfaces/*.json")}
_VARIABLE = inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD


def recorded(part):
    return [
        pytest.param(key, value, id=f"{release} {key}")
        for release, record in sorted(RECORDS.items())
        for key, value in record[part].items()
    ]


def parameters(arguments):
    """Of a signature as `interface.arguments` writes it."""
    function = eval(f"lambda {arguments.replace('=', '=None')}: None")
    found = inspect.signature(function).parameters.values()
    # No caller can tell what *more and **more are named.
    return [each.replace(name=each.kind.name) if each.kind in _VARIABLE else each for each in found]


def broken_calls(old_arguments, new_arguments):
    """Why a call that suited the old arguments may fail with the new ones."""
    old = parameters(old_arguments)
    new = parameters(new_arguments)
    by_name = {each.name: each for each in new}
    reasons = []
    for place, before in enumerate(old):
        after = by_name.pop(before.name, None)
        if after is None or after.kind != before.kind:
            reasons.append(f"{before.name} is gone, or of another kind")
        elif before.kind <= before.POSITIONAL_OR_KEYWORD and new.index(after) != place:
            reasons.append(f"{before.name} has moved")
        elif before.default is not before.empty and after.default is after.empty:
            reasons.append(f"{before.name} has lost its default")
    required = [each.name for each in by_name.values() if each.default is each.empty and each.kind not in _VARIABLE]
    return reasons + [f"{name} is new and required" for name in required]


@pytest.mark.parametrize(
    ("new", "suits"),
    [
        ("a, b=, *, c=", True),
        ("a=, b=, d=, *, e=, c=, **more", True),
        ("a, d=, b=, *, c=", False),
        ("a, b, *, c=", False),
        ("a, *, b=, c=", False),
        ("a, b=, *, d=", False),
        ("a, b=, *, c=, d", False),
    ],
)
def test_only_new_optional_arguments_pass_as_compatible(new, suits):
    assert (not broken_calls("a, b=, *, c=", new)) == suits


@pytest.mark.parametrize(("name", "before"), recorded("names"))
def test_a_public_name_takes_the_same_arguments_and_has_the_same_members(name, before):
    after = described(imported(name))
    assert not broken_calls(before.get("arguments", ""), after.get("arguments", ""))
    for part in "attributes", "methods", "keys", "bases":
        assert not set(before.get(part, ())) - set(after.get(part, ())), f"{part} are gone"
    for method, arguments in before.get("methods", {}).items():
        assert not broken_calls(arguments, after["methods"][method]), method
    assert before.get("values", {}).items() <= after.get("values", {}).items()


def test_the_guide_still_lists_every_public_name():
    listed = names_in_guide((Path(__file__).parents[2] / "docs/guide.md").read_text("utf-8"))
    assert not {name for record in RECORDS.values() for name in record["names"]} - set(listed)


def as_typed(value):
    if isinstance(value, list):
        return f"[{','.join(map(as_typed, value))}]"
    if isinstance(value, dict):
        return f"{{{','.join(f'{key}:{as_typed(each)}' for key, each in value.items())}}}"
    return {None: "null"}.get(value, str(value))


@pytest.mark.parametrize(("line", "before"), recorded("command_lines"))
def test_a_command_takes_its_options_and_all_their_keys(line, before):
    """Each key is given the default that it had. One that had none, or followed another key, is given a value."""
    stand_ins = {"???": "given", "${mode}": "joint", "${fit_span}": "auto", "${size}": "paper", "${seed}": 1}
    typed = {key: as_typed(stand_ins.get(str(value), value)) for key, value in before.items()}
    after = settings(*line.split(), *(f"{key}={text}" for key, text in typed.items()))
    assert {key: as_typed(after.get(key, "is gone")) for key in typed} == typed


@pytest.mark.parametrize("flag", ["--help", "-h"])
def test_help_lists_every_command_and_a_commands_keys(flag):
    for command in {line.split()[0] for record in RECORDS.values() for line in record["command_lines"]}:
        assert f"  {command} " in printed(flag)
        assert "  out=" in printed(command, flag)


def test_the_version_is_printed():
    assert printed("--version").startswith("rhocast 0.")


@pytest.mark.parametrize(("cfg", "package"), [("--cfg", "--package"), ("-c", "-p")])
def test_a_part_of_the_settings_is_printed_with_its_references_resolved(cfg, package):
    cycle = yaml.safe_load(printed("assimilate", "mode=per_satellite", cfg, "job", package, "cycle", "--resolve"))
    assert cycle["mode"] == "per_satellite"


@pytest.mark.parametrize(("part", "keys"), [("hydra", {"hydra"}), ("all", {"hydra", "points"})])
def test_hydras_own_settings_are_printed(part, keys):
    assert keys <= yaml.safe_load(printed("sample", "--cfg", part)).keys()


@pytest.mark.parametrize("flag", ["--config-dir", "-cd"])
def test_a_folder_of_the_users_adds_options(flag, tmp_path):
    (tmp_path / "instrument").mkdir()
    (tmp_path / "instrument/radar.yaml").write_text("name: radar\n_target_: radar.Radar\nfile: echoes.csv\n")
    assert settings("assimilate", "instrument=radar", flag, str(tmp_path))["instrument.file"] == "echoes.csv"


@pytest.mark.parametrize("flag", ["--multirun", "-m"])
def test_a_sweep_runs_each_value(flag, stored, monkeypatch):
    monkeypatch.chdir(folder := stored("b8577ca"))
    (folder / "first.csv").write_text("time,lat_deg,lon_deg,alt_km\n2023-04-23T18:00:00Z,0,0,400\n")
    (folder / "second.csv").write_text("time,lat_deg,lon_deg,alt_km\n2023-04-23T18:00:00Z,0,0,500\n")
    printed("sample", "run=msis", flag, "points=first.csv,second.csv")
    assert ",400.0," in (folder / "samples.csv.runs/0/samples.csv").read_text()
    assert ",500.0," in (folder / "samples.csv.runs/1/samples.csv").read_text()
