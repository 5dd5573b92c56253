"""`rhocast COMMAND --help`."""

import re
import shutil
import textwrap

from .keys import Catalogue, catalogue

_WIDEST_KEY = 26
_ALIAS = re.compile(r"\$\{\w+\}")
_FLAGS = {
    "--multirun": "run each value of key=a,b in turn, and compare the runs",
    "--cfg job": "print the settings, and run nothing",
    "--config-dir FOLDER": "take further options of the groups from there",
    "--help": "this page; beside GROUP=OPTION, with that option's keys",
}


def command_help(command: str, purpose: str, arguments: list[str]) -> str:
    known = catalogue(command, {key: value for key, _, value in (word.partition("=") for word in arguments)})
    groups = {f"{name}={group.chosen or ''}": _choices(known, name) for name, group in known.groups.items()}
    sections = {"Keys, with their defaults (??? must be given)": {}, "Groups": groups}
    chosen = {group.folder: f"Keys of {name}={group.chosen}" for name, group in known.groups.items()}
    for name, key in known.keys.items():
        if not _ALIAS.fullmatch(key.text):
            title = chosen.get(name.partition(".")[0], "Further keys") if "." in name else next(iter(sections))
            sections.setdefault(title, {})[f"{name}={key.text}"] = key.note
    sections["Flags"] = _FLAGS
    column = min(max(len(word) for rows in sections.values() for word in rows), _WIDEST_KEY) + 4
    width = max(min(shutil.get_terminal_size().columns, 120), column + 30)
    lines = [f"Usage: rhocast {command} key=value ...", "", textwrap.fill(purpose, width)]
    for title, rows in ((title, rows) for title, rows in sections.items() if rows):
        lines += ["", f"{title}:"]
        for word, note in rows.items():
            start = f"  {word}  ".ljust(column)
            wrapped = textwrap.fill(note, width, initial_indent=start, subsequent_indent=" " * column)
            lines.append(wrapped or start.rstrip())
    return "\n".join(lines)


def _choices(known: Catalogue, name: str) -> str:
    group = known.groups[name]
    others = ", ".join(option for option in known.options(name) if option != group.chosen)
    if not group.options:
        return "a file of your own, in --config-dir"
    return f"or {others}" if group.chosen and others else others
