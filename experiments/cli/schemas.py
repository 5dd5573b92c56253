"""The keys that a dataclass gives to Hydra, so that each default stands once: in the dataclass.

A file of conf/ takes them with a line such as `- /schema/assim.settings.Cycle@cycle` in its defaults list. A field is
a key if its default is a literal and it has a comment at the end of its line, which is its help. They are read from
the source, for `--help` would take seconds if it had to import NumPy and the rest.
"""

import ast
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).parents[2]
CONF = _ROOT / "conf"
SCHEMA_ENTRY = re.compile(r"/schema/(?P<name>[\w.]+)@(?P<package>\w+)")


@dataclass(frozen=True)
class Key:
    """`text` is the default as one would type it, and `note` its help."""

    default: Any
    text: str
    note: str


def schema_names() -> set[str]:
    """All that conf/ refers to."""
    texts = (path.read_text("utf-8") for path in CONF.rglob("*.yaml"))
    return {entry["name"] for text in texts for entry in SCHEMA_ENTRY.finditer(text)}


@cache
def schema_keys(name: str) -> dict[str, Key]:
    """Of a class, named by its module within rhocast."""
    *module, class_name = name.split(".")
    source = _ROOT.joinpath(*module).with_suffix(".py").read_text("utf-8")
    header = re.search(rf"^class {class_name}\b.*?(?=^(?:    def |    @|\S)|\Z)", source, re.DOTALL | re.MULTILINE)
    if header is None:
        raise LookupError(f"conf/ names the class {name}, which is not there.")
    lines = header[0].splitlines()
    (definition,) = ast.parse(header[0]).body
    keys = {}
    for field in ast.iter_child_nodes(definition):
        if isinstance(field, ast.AnnAssign) and field.value is not None:
            note = lines[field.lineno - 1].partition("  # ")[2]
            if note and "ClassVar" not in ast.unparse(field.annotation):
                default = _literal(field.value)
                keys[ast.unparse(field.target)] = Key(default, as_typed(default), note)
    return keys


def _literal(default: ast.expr) -> Any:
    """A list stands in a `field(default_factory=lambda: [...])`."""
    factories = [node for node in ast.walk(default) if isinstance(node, ast.Lambda)]
    return ast.literal_eval(factories[0].body if factories else default)


def as_typed(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(as_typed, value))}]"
    if value is None:
        return "null"
    return str(value).lower() if isinstance(value, bool) else str(value)
