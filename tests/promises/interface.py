"""The public interface of the installed rhocast, as plain data that a later release can be compared with."""

import contextlib
import dataclasses
import enum
import functools
import importlib
import inspect
import io
import re
from collections.abc import Mapping

import yaml

from rhocast.experiments.cli import main

# Each option's file names itself and its class. Nobody sets those on a command line.
_NOT_KEYS = {"name", "_target_"}
_SPECIAL_METHODS = {"__call__", "__enter__", "__exit__", "__getitem__", "__iter__", "__len__"}


def names_in_guide(guide):
    """Those of the guide's last table, with their packages."""
    rows = re.findall(r"^\| `(rhocast\.[\w.]+)` \| (.*) \|$", guide, re.MULTILINE)
    return [f"{package}.{name}" for package, names in rows for name in re.findall(r"`(\w+)`", names)]


def imported(full_name):
    package, _, name = full_name.rpartition(".")
    return getattr(importlib.import_module(package), name)


def described(thing):
    if isinstance(thing, enum.EnumMeta):
        return {"values": {member.name: member.value for member in thing}}
    if inspect.isclass(thing):
        return _described_class(thing)
    if isinstance(thing, Mapping):
        return {"keys": list(thing)}
    return {"arguments": arguments(thing)}


def arguments(function):
    """As a signature writes them, with `=` for any default: `a, b=, *, c=, **more`."""
    parameters = inspect.signature(function).parameters.values()
    bare = [
        each.replace(annotation=each.empty, default=each.empty if each.default is each.empty else ...)
        for each in parameters
        if each.name != "self"
    ]
    return str(inspect.Signature(bare)).replace("Ellipsis", "")[1:-1]


def _described_class(kind):
    attributes = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    attributes += getattr(kind, "_fields", ())
    methods = {}
    for owner in reversed(kind.__mro__):
        if not owner.__module__.startswith("rhocast."):
            continue
        for name, member in vars(owner).items():
            if name.startswith("_") and name not in _SPECIAL_METHODS:
                continue
            if inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
                methods[name] = arguments(getattr(kind, name))
            elif isinstance(member, property | functools.cached_property):
                attributes.append(name)
    description = {"attributes": sorted({name for name in attributes if not name.startswith("_")}), "methods": methods}
    if issubclass(kind, BaseException):
        return description | {"bases": [base.__name__ for base in kind.__mro__[1:-1]]}
    return description | {"arguments": arguments(kind)}


def printed(*words):
    """What the command line prints."""
    out = io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(out):
        status = main(list(words))
    assert status == 0, out.getvalue()
    return out.getvalue()


def commands():
    return re.findall(r"^  (\w+)  ", printed("--help"), re.MULTILINE)


def groups(command):
    """Each group's options, from the command's help."""
    section = printed(command, "--help").partition("\nGroups:\n")[2].partition("\n\n")[0]
    found = {}
    for row in re.split(r"\n(?=  \S)", section) if section else []:
        group, _, options = row.strip().partition("=")
        if "--config-dir" not in options:
            found[group] = [option for option in re.findall(r"\w+", options) if option != "or"]
    return found


def settings(command, *words):
    """What the command line makes of those words, by dotted key."""
    return _flat(yaml.safe_load(printed(command, *words, "--cfg", "job")))


def _flat(tree, prefix=""):
    flat = {}
    for key, value in tree.items():
        if isinstance(value, dict) and value:
            flat |= _flat(value, f"{prefix}{key}.")
        elif key not in _NOT_KEYS:
            flat[prefix + key] = value
    return flat
