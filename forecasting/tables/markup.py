"""XML, JSON and HTML tables, parsed within limits and without expanding entities."""

import io
import json
import re
from collections.abc import Iterator
from html.parser import HTMLParser
from typing import Any
from xml.etree import ElementTree

import defusedxml.ElementTree

from forecasting.common.errors import InputError
from forecasting.tables.limits import MOST_LEVELS, MOST_TAGS, refusing, require_within

_HTML = re.compile(r"<(!doctype html|html|table)\b", re.IGNORECASE)


def xml_elements(name: object, content: bytes, tag: str = "") -> Iterator[ElementTree.Element]:
    """Parse UTF-8, and yield each element whose tag ends in `tag` as it closes, then the root."""
    with refusing(f"{name}: is not valid XML", ElementTree.ParseError, ValueError, LookupError):
        try:
            # Entities can be declared only before the root, so the faster parser is safe after it.
            guard = defusedxml.ElementTree.XMLParser(encoding="utf-8", forbid_dtd=True)
            next(ElementTree.iterparse(io.BytesIO(content), ("start",), guard))
        except defusedxml.DefusedXmlException as error:
            cause = "has a DOCTYPE, which could declare entities; they are never expanded"
            raise InputError(f"{name}: {cause}, so remove it") from error
        parser = ElementTree.XMLParser(encoding="utf-8")
        for _, element in ElementTree.iterparse(io.BytesIO(content), ("end",), parser):
            if element.tag.endswith(tag):
                yield element
    _require_shallow(name, element)
    yield element


def parse_json(name: object, text: str) -> Any:
    require_within(name, sum(map(text.count, ",[{")), MOST_TAGS, "values")
    try:
        with refusing(f"{name}: is not valid JSON", ValueError):
            document = json.loads(text)
    except RecursionError:
        require_within(name, MOST_LEVELS + 1, MOST_LEVELS, "levels of nesting")
    _require_shallow(name, [document], depth=-1)
    return document


def _require_shallow(name: object, root: Any, depth: int = 0) -> None:
    level, containers = [root], (dict, list, ElementTree.Element)
    while level:
        inside = (each.values() if isinstance(each, dict) else each for each in level)
        level = [x for values in inside for x in values if isinstance(x, containers) and len(x)]
        require_within(name, depth := depth + 1, MOST_LEVELS, "levels of nesting")


def is_html(text: str) -> bool:
    return text[:100].lstrip().startswith("<") and bool(_HTML.search(text[:2000]))


def html_rows(name: object, text: str) -> list[list[str]]:
    """Return the cells of a web page's tables, which some exchanges hand out as `.xls` files."""
    require_within(name, text.count("<"), MOST_TAGS, "tags")
    parser = _TableParser()
    with refusing(f"{name}: is not valid HTML", ValueError, AssertionError):
        parser.feed(text)
        parser.close()
    return [[" ".join("".join(cell).split()) for cell in row] for row in parser.rows]


class _TableParser(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[list[str]]] = [[]]  # Each cell is a list of pieces of text.
        self.is_in_cell = False

    def handle_starttag(self, tag: str, _attributes: object) -> None:
        if tag == "tr" and self.rows[-1]:
            self.rows.append([])
            self.is_in_cell = False
        elif tag in ("td", "th"):
            self.rows[-1].append([])
            self.is_in_cell = True

    def handle_endtag(self, tag: str) -> None:
        self.is_in_cell &= tag not in ("td", "th", "table")

    def handle_data(self, data: str) -> None:
        if self.is_in_cell:
            self.rows[-1][-1].append(data)
