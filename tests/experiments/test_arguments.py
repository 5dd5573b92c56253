"""The command line's words: help, mistyped keys, values as text, and --multirun."""

import json
import re
import subprocess
import sys
from dataclasses import MISSING, fields
from pathlib import Path

import hydra
import pandas as pd
import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from hydra.utils import get_class
from hypothesis import given
from hypothesis import strategies as st
from omegaconf import OmegaConf

from rhocast.experiments.cli.help import command_help
from rhocast.experiments.cli.keys import catalogue, commands
from rhocast.experiments.cli.mistakes import explained
from rhocast.experiments.cli.overrides import parsed
from rhocast.experiments.cli.schemas import schema_keys, schema_names
from rhocast.models.errors import InputError


def flat(config, prefix=""):
    for name, value in config.items():
        if isinstance(value, dict) and value:
            yield from flat(value, f"{prefix}{name}.")
        elif name not in ("name", "_target_"):
            yield prefix + name, value


@pytest.mark.parametrize(
    "line", [*commands(), "assimilate preset=constant2025", "train model=network", "study study=fleet_size"]
)
def test_the_help_has_the_keys_and_defaults_that_hydra_composes(line):
    command, *words = line.split()
    with hydra.initialize_config_module("rhocast.conf", version_base="1.3"):
        composed = dict(flat(OmegaConf.to_container(hydra.compose(command, words))))
    known = catalogue(command, dict(word.split("=") for word in words))
    assert {name: key.default for name, key in known.keys.items()} == {
        name: value for name, value in composed.items() if name not in known.groups
    }
    listed = re.findall(r"^  ([\w.]+)=", command_help(command, "", words), re.MULTILINE)
    assert set(composed) - set(listed) == {
        name for name, value in composed.items() if re.match(r"\$\{\w+\}", str(value))
    }


@pytest.mark.parametrize("name", sorted(schema_names()))
def test_the_defaults_that_are_read_from_a_dataclass_are_those_that_python_gives_it(name):
    real = {
        each.name: each.default if each.default_factory is MISSING else each.default_factory()
        for each in fields(get_class(f"rhocast.{name}"))
        if each.name in schema_keys(name)
    }
    assert real
    assert {key: each.default for key, each in schema_keys(name).items()} == real


@pytest.mark.parametrize("command", commands())
def test_every_key_has_help(command):
    groups = catalogue(command, {}).groups
    choices = [{name: option} for name in groups for option in catalogue(command, {}).options(name)]
    keys = {name: key for given in [{}, *choices] for name, key in catalogue(command, given).keys.items()}
    assert [name for name, key in keys.items() if not key.note and not key.text.startswith("${")] == []


def test_a_commands_help_has_only_its_own_groups_and_loads_no_heavy_library():
    code = "import sys; from rhocast.experiments.cli import main; main(['simulate', '--help']); print(*sys.modules)"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert re.search(r"preset= +quiet, storm\n", printed)
    assert re.search(r"end=null +two days after the start", printed)
    assert not re.search("filter=|retrieval=|study=", printed)
    assert not {"numpy", "numba", "hydra", "pandas"} & set(printed.split())


@pytest.mark.parametrize("command", commands())
def test_a_slip_in_any_key_or_option_names_the_right_one(command):
    known = catalogue(command, {})
    slips = [(f"{name[:-2]}{name[-1]}{name[-2]}=1", name) for name in known.names if name[-1] != name[-2]]
    slips += [(f"{name.upper()}=1", name) for name in known.groups]
    slips += [(f"{name}={option.title()}s", option) for name in known.groups for option in known.options(name)]
    for word, right in slips:
        assert f"Did you mean {right}?" in str(explained(parsed(command, [word]), HydraException())), word


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("assimilate --forecast-hours 24", "Did you mean forecast_hours=24?"),
        ("assimilate --orbits=x", "Did you mean orbits=x?"),
        ("assimilate --multi-run", "Did you mean --multirun?"),
        ("assimilate multirun", "Did you mean --multirun?"),
        ("assimilate --cfg jbo", "Did you mean job?"),
        ("assimilate --cfg", "as in --cfg job"),
        ("assimilate --cfg job -m seed=1,2", "Leave out --multirun"),
        ("assimilate --resolve", "Add --cfg job"),
        ("assimilate orbits x", "Did you mean orbits=x?"),
        ("assimilate orbits = x", "Did you mean orbits=x?"),
        ("assimilate orbits= x", "Write orbits=x"),
        ("assimilate orbits:x", "Did you mean orbits=x?"),
        ("conjunction .", "Did you mean cdm=.?"),
        ("study tles_2002", "Did you mean study=tles_2002?"),
        ("assimilate members=24", "Did you mean filter.members? That is a key of filter=enkf."),
        ("assimilate filter=null", "Choose from enkf, filterpy, srukf."),
        ("assimilate -m filter=enkf,srukf filter.members=20", "not a key of filter=srukf"),
        ("assimilate forces.knocke=ture", "Did you mean true?"),
        ("assimilate forecast_hours=24h", "not a whole number. Did you mean 24?"),
        ("assimilate filter.kappa=None", "Did you mean null?"),
        ("assimilate instrument=lidar", "needs a file instrument/lidar.yaml"),
        ("assimilate grid=5", "Set grid.step_minutes, "),
        ("retrieve orbits=2024", "2024: there is no such file"),
        ("sample filter=enkf", "filter is for assimilate"),
        ("simulate preset=constant2025", "sets keys that simulate does not have"),
        ("simulate upsets=[{satelite:3}]", "Did you mean satellite?"),
        (
            "train model=netwrk",
            "model=netwrk is not known. Choose from background, network, rom. Did you mean network?",
        ),
    ],
)
def test_a_mistyped_word_gives_status_2_and_one_message_with_the_cure(rhocast, tmp_path, line, message):
    result = rhocast(tmp_path, *line.split())
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert message in result.err


@given(st.text("ab 0.1e,=:[]{}()'\"\\$é*#", min_size=1, max_size=12) | st.sampled_from(["007", "2024", "1e3", "true"]))
def test_a_path_reaches_the_job_as_it_was_typed(path):
    if not re.fullmatch(r"""['"[{].*|\$\{.*|\s*\{.*""", path):  # which are Hydra's quotes, lists and references
        (override,) = OverridesParser.create().parse_overrides(parsed("retrieve", [f"orbits={path}"]).for_hydra())
        assert OmegaConf.create({"orbits": override.value()}).orbits == path


def test_a_multirun_compares_its_jobs_and_one_that_fails_hides_none(rhocast, tmp_path, monkeypatch):
    def job(command, config):
        if config.seed == 1:
            raise InputError("it went wrong.")
        scores = {name: {"rms": 0.3, "inside_1_sigma": 0.5} for name in ("background", "scaled_background")}
        withheld = {
            name: scores | {"arcs": arcs, "analysis": {"rms": rms * (1 + config.seed), "inside_1_sigma": inside}}
            for name, arcs, rms, inside in [("a", 3, 0.01, 1.0), ("b", 1, 0.13**0.5 / 10, 0.0)]
        }
        Path(config.out).mkdir(exist_ok=True)
        Path(config.out, "summary.json").write_text(json.dumps({"withheld": withheld, "relative_sigma": 0.04}))

    monkeypatch.setattr("rhocast.experiments.cli.multirun.sweep.run_job", job)
    result = rhocast(tmp_path, "assimilate", "--multirun", "seed=0,1,2", "out=my runs")
    assert (result.status, result.err) == (2, "rhocast: job 1 (seed=1): it went wrong.\n")
    table = pd.read_csv(tmp_path / "my runs/runs.csv")
    assert (list(table.seed), list(table.status)) == ([0, 1, 2], ["ok", "failed", "ok"])
    assert list(table.rms[::2]) == pytest.approx([0.02, 0.06])
    assert (table.inside_1_sigma[0], table.relative_sigma[0], table.error[1]) == (0.75, 0.04, "it went wrong.")
    assert re.search(r"\n +2 +2 +ok .* 0\.06 ", result.out)
