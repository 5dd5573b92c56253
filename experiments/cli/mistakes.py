"""Hydra's errors, as messages that name the word at fault and the nearest right one."""

import re
from collections import defaultdict

from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from ...models.errors import InputError, check_choice, nearest, nearest_hint
from .keys import Catalogue, catalogue, commands
from .overrides import Words

MISTAKES = InputError, OSError, HydraException, OmegaConfBaseException

_TYPES = {"Integer": "a whole number", "Float": "a number", "bool": "true or false"}
_NOTHING = "none", "null", "nil", "auto", "default"


def explained(words: Words, error: Exception) -> InputError:
    if isinstance(error, InputError):
        message = str(error)
    elif isinstance(error, OSError) and not isinstance(error, HydraException):
        message = f"{error.filename or 'out'}: {error.strerror or error}. Choose another place, or make room."
    else:
        try:
            _check_names(words)
            message = f"{_cause(words, error)} See rhocast {words.command} --help."
        except InputError as cause:
            message = str(cause)
    if "--multirun" not in words.flags and any("," in text and text in message for text in words.values.values()):
        message = re.sub(r" Did you mean \D\S*\?| See rhocast .*", "", message) + " To run each value, add --multirun."
    return InputError(message)


def _check_names(words: Words) -> None:
    """Only once Hydra has failed. Options from the user's --config-dir, and their keys, are not known here."""
    known = catalogue(words.command, words.values)
    groups = [name for name in words.values if name in known.groups]
    foreign = [
        name for name in groups if "--config-dir" in words.flags and {*words.choices(name)} - {*known.options(name)}
    ]
    for name in (name for name in groups if name not in foreign):
        for option in (option.strip("'\"") for option in words.choices(name) if "(" not in option):
            if option in known.groups[name].options and option not in known.options(name):
                raise InputError(f"{name}={option} sets keys that {words.command} does not have. Leave it out.")
            if option != "null":
                check_choice(name, option, known.options(name))
            elif known.groups[name].chosen:
                raise InputError(f"{name}= takes an option, not null. Choose from {', '.join(known.options(name))}.")
    for name in (name.lstrip("+~") for name in words.values):
        if name not in known.groups and name.partition(".")[0] not in ("hydra", *foreign):
            _check_key(words, known, name)


def _check_key(words: Words, known: Catalogue, name: str) -> None:
    owners = defaultdict(list)
    for title, group in known.groups.items():
        for option in group.options:
            for key in (key for key in group.keys_of(option) if key.startswith(f"{group.folder}.")):
                owners[key].append(f"{title}={option}")
    if name in owners:
        title = owners[name][0].partition("=")[0]
        for option in words.choices(title) if title in words.swept else []:
            if f"{title}={option}" not in owners[name]:
                raise InputError(f"{name} is not a key of {title}={option}. Sweep that option in a command of its own.")
        if name not in known.keys and title not in words.swept:
            raise InputError(f"{name} is a key of {_either(owners[name])}. Add that.")
    elif inside := [key for key in known.keys if key.startswith(f"{name}.")]:
        raise InputError(f"{name} has no value of its own. Set {', '.join(inside)}.")
    elif name not in known.keys:
        others = [command for command in commands() if name in catalogue(command, {}).names]
        least = 0.8 if others else 0.65
        found = nearest(name, known.names, 0.9) or nearest(name, [*known.names, *owners], least)
        hint = f" Did you mean {found}?" if found else ""
        hint += f" That is a key of {owners[found][0]}." if found and found not in known.names else ""
        hint += f" {name} is for {', '.join(others)}." if others else ""
        raise InputError(f"{words.command} has no key {name}.{hint} See rhocast {words.command} --help.")


def _either(pairs: list[str]) -> str:
    return " or ".join([pairs[0], *(pair.partition("=")[2] for pair in pairs[1:])])


def _cause(words: Words, error: Exception) -> str:
    line = str(error).partition("\n")[0]
    key = str(getattr(error, "full_key", None) or "")
    if isinstance(error, OverrideParseException):
        return f"{error.override!r} is not understood. Check its brackets and quotes."
    if isinstance(error, MissingConfigException) and error.options:
        group, _, option = (error.missing_cfg_file or "").partition("/")
        check_choice(group, option, list(error.options))
    if unknown := re.match(r"Could not override '([^']+)'\.$", line):
        return f"{words.command} has no key {unknown[1]}."
    if isinstance(error, MissingMandatoryValue):
        return f"{words.command} needs {key}=."
    if wrong := re.match(r"Value '(.*)' (?:of type .* converted to|is not a valid) (Integer|Float|bool)", line):
        value, kind = wrong.groups()
        key = next((name for name, text in words.values.items() if name.endswith(key) and value in text), key)
        known = catalogue(words.command, words.values).keys.get(key)
        hint = nearest_hint(value, ["true", "false"]) if kind == "bool" else _number_hint(value, kind)
        if known and known.default is None and value.lower() in _NOTHING:
            hint = " Did you mean null?"
        return f"{key}: {value!r} is not {_TYPES[kind]}.{hint}"
    if unknown := re.match(r"Key '([^']+)' not in", line):
        fields = list(getattr(getattr(error, "object_type", None), "__dataclass_fields__", []))
        return f"{key} is not a key.{nearest_hint(unknown[1], fields)}"
    if re.search("not Optional|[Ii]ncompatible value 'None'|cannot be None", line):
        return f"{key} cannot be null. Give it a value, or leave it out."
    return f"{f'{key}: ' if key else ''}{line.rstrip('.')}."


def _number_hint(text: str, kind: str) -> str:
    """What is left of 24h, 0,5 or 24.0."""
    if not (number := re.fullmatch(r"(-?\d+(?:[.,]\d+)?) ?[a-zA-Z]*", text)):
        return ""
    value = float(number[1].replace(",", "."))
    return f" Did you mean {value:g}?" if kind == "Float" or value.is_integer() else ""
