"""The offers through a user's own Jinja template, which runs in Jinja's sandbox."""

import json
import traceback
from collections.abc import Callable, Iterator, Mapping
from datetime import UTC, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import DictLoader, StrictUndefined, TemplateNotFound, TemplateSyntaxError, meta
from jinja2.sandbox import ImmutableSandboxedEnvironment
from jinja2.utils import missing

from bidding.desk.book import Book
from bidding.desk.findings import where
from bidding.desk.orders import BlockGroup, ComplexOrder
from forecasting import InputError, Periods
from forecasting.common.csv_text import protect_text
from forecasting.common.errors import counted, suggestion, warn
from forecasting.tables.limits import MOST_BYTES, require_within
from forecasting.tables.text import read_content, text_of

_ORDER_LISTS = "steps", "complex_orders", "blocks", "purchases"
_MARKUP, _TABLES, _JSON = (".xml", ".html", ".htm"), (".csv", ".tsv"), ".json"
_Row = dict[str, Any]


def rendered(book: Book, template: Path, out: Path | None) -> str:
    """Fill in the template. The suffix of `out`, or else its own, says how names are escaped."""
    suffixes = [each.lower() for each in [*([out.suffix] if out else []), *template.suffixes]]
    suffix = next((each for each in suffixes if each in (*_MARKUP, *_TABLES, _JSON)), None)
    values = _values(book, _as_cell if suffix in _TABLES else str)
    content = read_content(template)
    source = text_of(template, content)
    environment = ImmutableSandboxedEnvironment(
        loader=DictLoader({}),
        undefined=_undefined_among(values),
        autoescape=suffix in _MARKUP,
        keep_trailing_newline=True,
        newline_sequence="\r\n" if b"\r\n" in content else "\n",
    )
    try:
        text = _joined(environment.from_string(source).generate(values))
    except Exception as error:  # A template can raise anything that Python can.
        raise InputError(f"{template}{_line_of(error)}: {_cause_of(error)}") from error
    used = meta.find_undeclared_variables(environment.parse(source))
    for name in _ORDER_LISTS:
        if values[name] and name not in used:
            rows = counted(len(values[name]), "row")
            warn(f"{template}: never uses {name} ({rows}), so its output is not the whole offer")
    if suffix == _JSON:
        _require_json(template, text)
    return text


def _values(book: Book, as_text: Callable[[str], str]) -> dict[str, Any]:
    periods = _periods(book.periods)
    lists: dict[str, list[_Row]] = {name: [] for name in _ORDER_LISTS}

    def add(to: str, t: int, **fields: Any) -> None:
        plain = {k: v.item() if isinstance(v, np.generic) else v for k, v in fields.items()}
        lists[to].append(plain | {"period": t + 1, "time": periods[t]["time"]})

    units = [as_text(unit.name) for unit in book.units]
    for unit, order in zip(units, book.orders, strict=True):
        cumulative = order.power_mw.cumsum(axis=1).round(9)
        for t, step in np.argwhere(order.power_mw).tolist():
            offer = {"power_mw": order.power_mw, "price_eur_mwh": order.price_eur_mwh}
            figures = {k: v[t, step] for k, v in (offer | {"cumulative_mw": cumulative}).items()}
            add("steps", t, unit=unit, step=step + 1, **figures)
        if isinstance(order, ComplexOrder):
            for t in where(order.offered_mw > 0):
                terms = {"fixed_term_eur": order.fixed_term_eur, "minimum_mw": order.minimum_mw[t]}
                add("complex_orders", t, unit=unit, **terms)
        if isinstance(order, BlockGroup):
            for b, t in np.argwhere(order.block_mw).tolist():
                mw, price = order.block_mw[b, t], order.block_price_eur_mwh[b]
                add(
                    "blocks", t, unit=unit, block=order.numbers[b], power_mw=mw, price_eur_mwh=price
                )
    buyers, bought = book.all_purchases
    for j, t in np.argwhere(bought.power_mw).tolist():
        mw, price = bought.power_mw[j, t], bought.price_eur_mwh[j, t]
        add("purchases", t, name=as_text(buyers[j]), power_mw=mw, price_eur_mwh=price)
    return lists | {
        "day": book.periods.first_day,
        "zone": book.periods.calendar.zone,
        "period_minutes": int(book.periods.minutes[0]),
        "price_floor_eur_mwh": book.rules.price_floor_eur_mwh,
        "price_cap_eur_mwh": book.rules.price_cap_eur_mwh,
        "periods": periods,
        "units": units,
    }


def _periods(periods: Periods) -> list[_Row]:
    rows = []
    for t, start in enumerate(periods.times):
        # Pandas adds real time, where Python would add to the clock's reading.
        end = start + timedelta(minutes=int(periods.minutes[t]))
        times = {"start": start, "end": end}
        if start.tz:
            times |= {f"{key}_utc": time.tz_convert(UTC) for key, time in times.items()}
        plain = {key: time.to_pydatetime() for key, time in times.items()}
        rows.append({"period": t + 1, "time": start.isoformat(), **plain})
    return rows


def _as_cell(name: str) -> str:
    """Keep a name as one cell of text, whichever separator the template uses."""
    cell = protect_text(name)
    return '"{}"'.format(cell.replace('"', '""')) if set(cell) & set(',;"') else cell


def _undefined_among(values: Mapping[str, Any]) -> type[StrictUndefined]:
    class Undefined(StrictUndefined):
        """Suggests the name that was probably meant."""

        def __init__(
            self, hint: str | None = None, obj: Any = missing, name: Any = None, **more: Any
        ) -> None:
            known = values if obj is missing else obj
            if hint is None and isinstance(known, dict):
                hint = f"{name!r} is not defined; {suggestion(str(name), map(str, known))}"
            super().__init__(hint, obj, name, **more)

    return Undefined


def _joined(pieces: Iterator[str]) -> str:
    kept, size = [], 0
    for piece in pieces:
        require_within("its output", size := size + len(piece), MOST_BYTES, "characters")
        kept.append(piece)
    return "".join(kept)


def _line_of(error: Exception) -> str:
    if isinstance(error, TemplateSyntaxError):
        return f", line {error.lineno}"
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == "<template>"]
    return f", line {lines[-1]}" if lines else ""


def _cause_of(error: Exception) -> str:
    if isinstance(error, TemplateNotFound):
        return f"cannot read {error.name}; a template must stand alone"
    return getattr(error, "message", None) or str(error) or type(error).__name__


def _require_json(template: Path, text: str) -> None:
    try:
        json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{template}: its output is not valid JSON: {error}; write names with | tojson"
        ) from error
