"""XML, JSON and HTML tables, parsed within limits and without expanding entities."""

import io
import json
import re
from collections.abc import Iterator
from typing import Any, TypeAlias

from lxml import etree

from forecasting.common.errors import InputError
from forecasting.tables.limits import MOST_LEVELS, MOST_TAGS, refusing, require_within

Element: TypeAlias = etree._Element
_HTML = re.compile(r"<(!doctype html|html|table)\b", re.IGNORECASE)
_PARSING = {"encoding": "utf-8", "remove_comments": True, "remove_pis": True}


def xml_elements(name: object, content: bytes, tag: str = "") -> Iterator[Element]:
    """Parse UTF-8, and yield each element named `tag` as it closes, and then the root."""
    if b"<!DOCTYPE" in content:
        cause = "has a DOCTYPE, which could declare entities; they are never expanded"
        raise InputError(f"{name}: {cause}, so remove it")
    with refusing(f"{name}: is not valid XML", etree.XMLSyntaxError):
        wanted = {"tag": f"{{*}}{tag}"} if tag else {"events": ()}
        events = etree.iterparse(io.BytesIO(content), remove_blank_text=True, **wanted, **_PARSING)
        yield from (element for _, element in events)
    if events.root.xpath("/*" * (MOST_LEVELS + 2)):
        require_within(name, MOST_LEVELS + 1, MOST_LEVELS, "levels of nesting")
    yield events.root


def parse_json(name: object, text: str) -> Any:
    require_within(name, sum(map(text.count, ",[{")), MOST_TAGS, "values")
    try:
        with refusing(f"{name}: is not valid JSON", ValueError):
            document = json.loads(text)
    except RecursionError:
        require_within(name, MOST_LEVELS + 1, MOST_LEVELS, "levels of nesting")
    level: list[Any] = [[document]]
    depth = -1
    while level:
        inside = (each.values() if isinstance(each, dict) else each for each in level)
        level = [x for values in inside for x in values if x and isinstance(x, dict | list)]
        require_within(name, depth := depth + 1, MOST_LEVELS, "levels of nesting")
    return document


def is_html(text: str) -> bool:
    return text[:100].lstrip().startswith("<") and bool(_HTML.search(text[:2000]))


def html_rows(name: object, text: str) -> list[list[str]]:
    """Return the cells of a web page's tables, which some exchanges hand out as `.xls` files."""
    require_within(name, text.count("<"), MOST_TAGS, "tags")
    page = etree.HTML(text.encode(), etree.HTMLParser(huge_tree=True, **_PARSING))
    rows = [] if page is None else page.xpath("//tr[not(.//tr)]")
    cells = (row.iter("td", "th") for row in rows)
    return [[" ".join("".join(cell.itertext()).split()) for cell in row] for row in cells]
