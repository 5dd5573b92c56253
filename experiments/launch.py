"""Hydra between the command line and a job: overrides go in, and its errors come out as plain messages."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import hydra
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from ..models.errors import InputError, check_choice, nearest_hint

_CONFIG_MODULE = "rhocast.conf"
_PATH_KEYS = [
    "orbits",
    "satellites",
    "measured",
    "observations",
    "tles",
    "densities",
    "scenario",
    "model.file",
    "model.jb2008_indices",
    "jb2008_indices",
    "source",
    "truth",
    "data",
    "trials",
    "space_weather",
    "forces.gravity",
    "run",
    "points",
    "cdm",
    "states",
    "out",
]
_MISTAKES = InputError, OSError, HydraException, OmegaConfBaseException
_TEXT_KEYS = *_PATH_KEYS, "start", "end", "epoch", "withhold"


def launch(command: str, arguments: list[str]) -> None:
    flags = [word for word in arguments if word.startswith("-") or "=" not in word]
    sweep = bool({"-m", "--multirun"} & set(flags))
    overrides = [_as_text(word, sweep) for word in arguments if word not in flags]

    mistakes: list[Exception] = []

    def job(config: DictConfig) -> None:
        from .job import run_job

        try:
            if HydraConfig.get().mode == RunMode.MULTIRUN:
                name = Path(config.out).name if command == "sample" else ""
                config.out = _literal(str(Path(HydraConfig.get().runtime.output_dir, name)))
            run_job(command, config)
        except _MISTAKES as error:  # Hydra would add a message of its own
            mistakes.append(error)

    try:
        with _command_line([f"rhocast {command}", *overrides, *flags]):
            hydra.main(f"pkg://{_CONFIG_MODULE}", command, "1.3")(job)()
    except _MISTAKES as error:
        mistakes.append(error)
    except ValueError as error:
        if not str(error).startswith("Config group override"):
            raise
        mistakes.append(InputError(f"a group takes the name of an option, not null. See rhocast {command} --help."))
    if mistakes:
        raise _explained(command, mistakes[0]) from mistakes[0]


@contextmanager
def _command_line(words: list[str]) -> Iterator[None]:
    """Hydra reads sys.argv, and without this variable it prints errors itself and exits with status 1."""
    saved, sys.argv = sys.argv, words
    os.environ["HYDRA_FULL_ERROR"] = "1"
    try:
        yield
    finally:
        sys.argv = saved


def _as_text(override: str, sweep: bool) -> str:
    """Quote paths and names, so that spaces, accents, brackets and leading zeros need no care."""
    key, _, value = override.partition("=")
    if key not in _TEXT_KEYS or value == "null" or value[:1] in ("'", '"') or value.startswith("${"):
        return override

    def quoted(text: str) -> str:
        text = os.path.expanduser(text) if key in _PATH_KEYS else text  # noqa: PTH111 (Path would tidy a glob)
        return QuotedString(_literal(text), Quote.single).with_quotes()

    def choice(text: str) -> str:
        if listed := re.fullmatch(r"\[(.*)\]", text) or (key == "withhold" and re.fullmatch("(.*)", text)):
            items = [item.strip().strip("'\"") for item in listed[1].split(",")]
            return f"[{','.join(quoted(item) for item in items if item)}]"
        return quoted(text)

    return f"{key}={','.join(map(choice, re.split(r',(?![^][]*])', value) if sweep else [value]))}"


def _literal(text: str) -> str:
    return text.replace("${", r"\${")


def _explained(command: str, error: Exception) -> InputError:
    if isinstance(error, InputError):
        return InputError(str(error))
    if isinstance(error, OSError) and not isinstance(error, HydraException):
        return InputError(f"{error.filename or 'out'}: {error.strerror or error}. Choose another place, or make room.")
    first_line = str(error).partition("\n")[0]
    if isinstance(error, MissingConfigException) and error.options:
        group, _, option = (error.missing_cfg_file or "").partition("/")
        check_choice(group, option, list(error.options))
    if preset := re.match(r"In 'preset/(\w+)'", first_line):
        return InputError(f"preset={preset[1]} sets keys that {command} does not have. Leave it out.")
    if first_line.startswith("Ambiguous value"):
        return InputError(f"{first_line}. Add --multirun to run each value in turn.")
    if isinstance(error, OverrideParseException):
        return InputError(f"{error.override!r} is not understood. Write key=value, with quotes round any spaces.")
    if isinstance(error, MissingMandatoryValue):
        return InputError(f"{command} needs {error.full_key}=. See rhocast {command} --help.")
    if unknown := re.search(r"Could not override '([^']+)'|Key '([^']+)' (is )?not in", first_line):
        key = unknown[1] or unknown[2]
        return InputError(f"{_unknown_key(command, key)} See rhocast {command} --help.")
    key = getattr(error, "full_key", None)
    return InputError(f"{f'{key}: ' if key else ''}{first_line.rstrip('.')}. See rhocast {command} --help.")


def _unknown_key(command: str, key: str) -> str:
    """The key may be that of another option in its group, or a slip for one."""
    group, owners = key.partition(".")[0], {}
    with hydra.initialize_config_module(_CONFIG_MODULE, version_base="1.3"):
        for option in GlobalHydra.instance().config_loader().get_group_options(group) if "." in key else []:
            owners |= dict.fromkeys(_keys(OmegaConf.to_container(hydra.compose(f"{group}/{option}"))), option)
        known = [*_keys(OmegaConf.to_container(hydra.compose(command))), *owners]
    if key in owners:
        return f"{key} is a key of {group}={owners[key]}. Add that."
    return f"{command} has no key {key}.{nearest_hint(key, known)}"


def _keys(config: Any, prefix: str = "") -> Iterator[str]:
    for name, value in config.items():
        yield prefix + name
        if isinstance(value, dict):
            yield from _keys(value, f"{prefix}{name}.")
