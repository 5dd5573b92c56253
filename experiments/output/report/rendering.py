"""The templates, which escape all that they are given."""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from .wording import counted, distance, instant, percent, scientific


def rendered(template: str, **values: Any) -> str:
    """A file's name may hold bytes that are no characters, and which could not be written."""
    return _environment().get_template(template).render(**values).encode(errors="replace").decode()


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters |= {each.__name__: each for each in (counted, distance, instant, percent, scientific)}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment
