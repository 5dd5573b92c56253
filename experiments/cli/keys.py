"""The keys and groups of a command, with their defaults and comments, read without loading Hydra."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import yaml

from .schemas import CONF, SCHEMA_ENTRY, Key, as_typed, schema_keys

_NOT_KEYS = "defaults", "hydra", "name", "_target_"
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


@dataclass(frozen=True)
class Group:
    """`folder` holds its options' files."""

    folder: str
    chosen: str | None

    @property
    def options(self) -> list[str]:
        return _yaml_names(self.folder)

    def keys_of(self, option: str) -> dict[str, Key]:
        return _read(f"{self.folder}/{option}").keys


@dataclass(frozen=True)
class Catalogue:
    keys: dict[str, Key] = field(default_factory=dict)
    groups: dict[str, Group] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return [*self.keys, *self.groups]

    def options(self, name: str) -> list[str]:
        """Those of a group that suit the command: a preset may be meant for another."""
        group = self.groups[name]
        known = {name.partition(".")[0] for name in self.names} | {group.folder}
        return [each for each in group.options if all(key.partition(".")[0] in known for key in group.keys_of(each))]


def commands() -> list[str]:
    return [name for name in _yaml_names("") if name != "base"]


def catalogue(command: str, given: Mapping[str, str]) -> Catalogue:
    """With the options that the `given` values choose. One that does not exist leaves the default."""
    own = _read(command)
    groups = dict(own.groups)
    for name, group in own.groups.items():
        if leader := re.fullmatch(r"\$\{(\w+)\}", group.chosen or ""):
            groups[leader[1]] = Group(groups.pop(name).folder, groups[leader[1]].chosen)
    plain = Catalogue(own.keys, groups)
    picked = {
        name: Group(groups[name].folder, given[name])
        for name in groups
        if name in given and given[name] in plain.options(name)
    }
    for group in picked.values():
        groups |= _read(f"{group.folder}/{group.chosen}").groups
    groups |= picked
    keys = dict(own.keys)
    for group in groups.values():
        _merge(keys, group.keys_of(group.chosen) if group.chosen else {})
    return Catalogue({name: key for name, key in keys.items() if name not in groups}, groups)


@cache
def _yaml_names(folder: str) -> list[str]:
    names = [file.name for file in (CONF / folder).iterdir()] if (CONF / folder).is_dir() else []
    return sorted(name.removesuffix(".yaml") for name in names if name.endswith(".yaml"))


@cache
def _read(config: str) -> Catalogue:
    """One file, over those that it builds on."""
    text = (CONF / f"{config}.yaml").read_text(encoding="utf-8")
    folder = config.rpartition("/")[0]
    prefix = f"{folder}." if folder and not text.startswith("# @package _global_") else ""
    values = yaml.load(text, _LOADER)
    found = Catalogue()
    from_schemas = {}
    for entry in values.get("defaults", []):
        if isinstance(entry, dict):
            ((words, option),) = entry.items()
            if "/" not in (name := words.split()[-1].removeprefix("/")):
                found.groups[name] = Group(name, option)
        elif schema := SCHEMA_ENTRY.fullmatch(entry):
            place = prefix if schema["package"] == "_here_" else f"{prefix}{schema['package']}."
            from_schemas |= {place + name: key for name, key in schema_keys(schema["name"]).items()}
        elif entry != "_self_":
            parent = _read(f"{folder}/{entry}".removeprefix("/"))
            found.groups.update(parent.groups)
            _merge(found.keys, parent.keys)
    own = _keys(yaml.compose(text, _LOADER), values, text.splitlines(), prefix)
    _merge(found.keys, own)  # first, for the order of the help
    _merge(found.keys, from_schemas)
    _merge(found.keys, own)
    return found


def _keys(node: yaml.MappingNode, values: dict[str, Any], lines: list[str], prefix: str) -> dict[str, Key]:
    keys = {}
    for key, value in node.value:
        name = key.value
        if name in _NOT_KEYS:
            continue
        if isinstance(value, yaml.MappingNode) and value.value:
            keys |= _keys(value, values[name], lines, f"{prefix}{name}.")
            continue
        line = lines[key.start_mark.line]
        on_its_line = value.end_mark.line == key.start_mark.line
        text = line[value.start_mark.column : value.end_mark.column] if on_its_line else as_typed(values[name])
        keys[prefix + name] = Key(values[name], text.strip('"'), line.partition("  # ")[2])
    return keys


def _merge(keys: dict[str, Key], later: Mapping[str, Key]) -> None:
    """A key that is set again keeps its comment, unless it gets another."""
    for name, key in later.items():
        keys[name] = Key(key.default, key.text, key.note or keys.get(name, key).note)
