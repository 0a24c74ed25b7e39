"""XML, JSON and HTML tables, parsed within limits and without expanding entities."""

import html
import io
import json
import re
from collections.abc import Iterable
from typing import Any
from xml.etree import ElementTree

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from forecasting.common.errors import InputError
from forecasting.tables.limits import MOST_LEVELS, MOST_TAGS, require_within

_HTML = re.compile(r"<(!doctype html|html|table)\b", re.IGNORECASE)
_TAG = re.compile(r"<(/?\w*)[^<>]*>")


def parse_xml(name: object, text: str) -> ElementTree.Element:
    require_within(name, text.count("<"), MOST_TAGS, "tags")
    text = text.lstrip()
    try:
        # Entities can be declared only before the root, so the faster parser is safe after it.
        next(iterparse(io.StringIO(text), events=("start",), forbid_dtd=True))
        root = ElementTree.fromstring(text)
    except DefusedXmlException as error:
        cause = "has a DOCTYPE, which could declare entities; they are never expanded"
        raise InputError(f"{name}: {cause}, so remove it") from error
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{name}: is not valid XML: {error}") from error
    level, depth = [root], 0
    while level:
        level, depth = [child for parent in level for child in parent if len(child)], depth + 1
        require_within(name, depth, MOST_LEVELS, "levels of nesting")
    return root


def parse_json(name: object, text: str) -> Any:
    require_within(name, sum(map(text.count, ",[{")), MOST_TAGS, "values")
    try:
        document = json.loads(text)
    except RecursionError:
        require_within(name, MOST_LEVELS + 1, MOST_LEVELS, "levels of nesting")
    except ValueError as error:
        raise InputError(f"{name}: is not valid JSON: {error}") from error
    level, depth = _containers([document]), 0
    while level:
        inside = (each.values() if isinstance(each, dict) else each for each in level)
        level, depth = _containers(value for values in inside for value in values), depth + 1
        require_within(name, depth, MOST_LEVELS, "levels of nesting")
    return document


def _containers(values: Iterable[Any]) -> list[Any]:
    return [value for value in values if type(value) in (dict, list)]


def is_html(text: str) -> bool:
    return text[:100].lstrip().startswith("<") and bool(_HTML.search(text[:2000]))


def html_rows(name: object, text: str) -> list[list[str]]:
    """The cells of a web page's tables, which some exchanges hand out under the name `.xls`."""
    require_within(name, text.count("<"), MOST_TAGS, "tags")
    rows: list[list[list[str]]] = [[]]
    pieces, in_cell = _TAG.split(text), False
    for tag, after in zip(map(str.lower, pieces[1::2]), pieces[2::2], strict=True):
        if tag == "tr" and rows[-1]:
            rows.append([])
        elif tag in ("td", "th"):
            rows[-1].append([])
        in_cell = tag in ("td", "th") or (in_cell and tag not in ("/td", "/th", "tr", "/table"))
        if in_cell:
            rows[-1][-1].append(after)
    try:
        return [[" ".join(html.unescape("".join(cell)).split()) for cell in row] for row in rows]
    except ValueError as error:
        raise InputError(f"{name}: is not valid HTML: {error}") from error
