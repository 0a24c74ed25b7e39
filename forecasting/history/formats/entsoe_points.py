"""The points of ENTSO-E's curves. Millions of elements parse slowly, so plain ones are folded."""

import re
import string
from xml.etree.ElementTree import Element

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.common.errors import InputError
from forecasting.tables.limits import MOST_TAGS, require_within
from forecasting.tables.markup import parse_xml

_FOLDED = "FoldedPoints"  # holds positions and amounts in turn
_SPACE = r"[ \t\n]*+"
_NUMBERS_ONLY = str.maketrans(">", " ", f"{string.ascii_letters}</ \t\n")
_LARGEST = 1e12


def parse_folded(name: str, text: str) -> Element:
    """The document, with one element for each run of plain points, and tags without namespaces."""
    require_within(name, text.count("<"), MOST_TAGS, "tags")
    amount = "price.amount" if "<price.amount>" in text else "quantity"
    tag = re.escape(amount)
    point = _SPACE.join(
        ["<Point>", "<position>[0-9]++</position>", f"<{tag}>[-.0-9]++</{tag}>", "</Point>", ""]
    )

    def folded(run: re.Match[str]) -> str:
        return f"<{_FOLDED}>{run[0].replace(amount, '').translate(_NUMBERS_ONLY)}</{_FOLDED}>"

    try:
        root = parse_xml(name, re.sub(f"{point}(?:{point})*", folded, text))
    except InputError:
        root = parse_xml(name, text)  # It fails too, and names the right line.
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def read_points(place: str, period: Element, amount: str, count: int) -> Floats:
    """The amount at each of a period's `count` positions, NaN where it has no point."""
    texts = " ".join(run.text or "" for run in period.iter(_FOLDED)).split()
    for point in period.iter("Point"):
        texts += [point.findtext("position", ""), point.findtext(amount, "")]
    texts += [""] * (len(texts) % 2)
    try:
        numbers = np.fromiter(map(float, texts), float, len(texts))
    except ValueError:
        numbers = np.array(list(map(_number_or_nan, texts)))
    positions, amounts = numbers[::2], numbers[1::2]
    index = np.fmin(np.fmax(positions, 1), count).astype(np.int64) - 1
    is_repeated = np.bincount(index)[index] > 1
    for wrong in ((index + 1 != positions) | ~(np.abs(amounts) < _LARGEST), is_repeated):
        if wrong.any():
            position, value = texts[2 * wrong.argmax() :][:2]
            raise InputError(
                f"{place}: the point with position {position[:20]!r} and {amount} {value[:20]!r} "
                f"should have a number, and a position of its own from 1 to {count}"
            )
    values = np.full(count, np.nan)
    values[index] = amounts
    return values


def _number_or_nan(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan
