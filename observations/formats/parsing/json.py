"""JSON as catalogues deliver it, with line numbers."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .text import fault

_BETWEEN_VALUES = re.compile(r"[\s,\[\]]*")


def listed_values(text: str, path: str | Path) -> Iterator[tuple[int, Any]]:
    """The values of an array, of several arrays, or one to a line, each with its first line. Numbers stay text."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str)
    line = 1
    start = end = 0
    while (gap := _BETWEEN_VALUES.match(text, end)) and gap.end() < len(text):
        line += text.count("\n", start, gap.end())
        start = gap.end()
        try:
            value, end = decoder.raw_decode(text, start)
        except (json.JSONDecodeError, RecursionError) as error:
            at = getattr(error, "lineno", line)
            raise fault(path, at, "the JSON is broken or cut short. Download it again.") from None
        yield line, value
