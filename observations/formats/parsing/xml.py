"""XML read as a stream, with line numbers, and without expanding entities."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException
from defusedxml.expatreader import DefusedExpatParser

from ....models.errors import InputError
from .text import fault

MAX_DEPTH = 32
MAX_ELEMENTS = 10_000_000

_CHUNK = 2**20


@dataclass
class Element:
    """`name` is without its namespace prefix."""

    name: str
    line: int
    units: str | None
    text: str = ""
    children: list["Element"] = field(default_factory=list)


def closed_elements(text: str, path: str | Path, names: Collection[str], first_line: int = 1) -> Iterator[Element]:
    """The elements that have one of `names`, each with its children, in the order in which they close."""
    if text.count("<") - text.count("</") > MAX_ELEMENTS:
        raise InputError(f"{path}: the XML has more than the limit of {MAX_ELEMENTS:,} elements. Split it by date.")
    content = text.lstrip()
    blank_lines = text.count("\n", 0, len(text) - len(content))
    collector = _Collector(path, names, lines_before=first_line - 1 + blank_lines)
    try:
        for start in range(0, len(content), _CHUNK):
            collector.parser.feed(content[start : start + _CHUNK])
            yield from collector.take()
        collector.parser.close()
    except SAXParseException as error:
        line = collector.lines_before + (error.getLineNumber() or 1)
        raise fault(path, line, f"the XML is broken or cut short ({error.getMessage()}). Export it again.") from None
    except DefusedXmlException:
        raise fault(
            path, collector.line, "the XML declares entities, which are not read. Remove its DOCTYPE."
        ) from None
    yield from collector.take()


class _Collector(ContentHandler):
    def __init__(self, path: str | Path, names: Collection[str], lines_before: int) -> None:
        super().__init__()
        self.path = path
        self.names = names
        self.lines_before = lines_before
        self.open: list[Element] = []
        self.closed: list[Element] = []
        self.pieces: list[str] = []
        self.parser = DefusedExpatParser()
        self.parser.setContentHandler(self)

    @property
    def line(self) -> int:
        return self.lines_before + (self.parser.getLineNumber() or 1)

    def take(self) -> list[Element]:
        closed = self.closed
        self.closed = []
        return closed

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        if len(self.open) == MAX_DEPTH:
            raise fault(self.path, self.line, f"the XML nests more than {MAX_DEPTH} deep. Export it again.")
        self.open.append(Element(name.rpartition(":")[2], self.line, attrs.get("units") or attrs.get("unit")))
        self.pieces.clear()

    def characters(self, content: str) -> None:
        self.pieces.append(content)

    def endElement(self, name: str) -> None:
        element = self.open.pop()
        element.text = "".join(self.pieces).strip()
        self.pieces.clear()
        if element.name in self.names:
            self.closed.append(element)
        elif self.open and self.open[-1].name in self.names:
            self.open[-1].children.append(element)
