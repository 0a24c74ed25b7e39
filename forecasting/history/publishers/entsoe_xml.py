"""ENTSO-E market documents: day-ahead prices (A44), and forecasts of load, wind and sun."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from forecasting.common.arrays import Floats, Times, latest_true
from forecasting.common.errors import InputError
from forecasting.history.areas import area_of, area_prefix, auction_among, choose_area
from forecasting.history.readings import NotPricesError, Readings, Request, Timing
from forecasting.market.zones import CENTRAL_EUROPE
from forecasting.tables.limits import MOST_ROWS, MOST_TAGS, require_within
from forecasting.tables.markup import Element, xml_elements
from forecasting.tables.stamps import YEARS

_RESOLUTIONS = {"PT15M": 15, "PT30M": 30, "PT60M": 60, "PT1H": 60}
_DAY_AHEAD = "A01"
_ANY_NAMESPACE = {"": "*"}
_LARGEST = 1e12
_DOMAINS = ("inBiddingZone_Domain.mRID", "outBiddingZone_Domain.mRID")
_SOURCES = {"B16": "solar", "B18": "wind_offshore", "B19": "wind_onshore"}
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"


@dataclass(frozen=True)
class _Curve:
    series: Element
    start: int  # in minutes since 1970
    minutes: int
    values: Floats

    @property
    def starts(self) -> Times:
        stop = self.start + self.minutes * len(self.values)
        return np.arange(self.start, stop, self.minutes).view("M8[m]")


def read_entsoe_xml(name: str, text: str, request: Request) -> Readings:
    require_within(name, text.count("<"), MOST_TAGS, "tags")
    *_, root = xml_elements(name, text.lstrip().encode())
    kind = _text(root, "type")
    if kind == "A44":
        return _prices(name, root, request)
    about = _text(root, "Reason/text")[:200] or f"type {kind[:20] or 'unknown'}"
    tag = root.tag.rpartition("}")[2][:60]
    cause = f"{name}: is an XML {tag} ({about}), not ENTSO-E's day-ahead prices (type A44)"
    if kind not in ("A65", "A69") or _text(root, "process.processType") != _DAY_AHEAD:
        raise NotPricesError(cause)
    by_name = defaultdict(list)
    areas: dict[str, str | None] = {}
    for curve in _curves(name, root.findall("{*}TimeSeries"), "quantity"):
        source = _SOURCES.get(_text(curve.series, "MktPSRType/psrType"), "generation")
        key = f"{'load' if kind == 'A65' else source}_forecast"
        area = area_of("".join(_text(curve.series, tag) for tag in _DOMAINS)[:16])
        key = key if areas.get(key, area) == area else area_prefix(area) + key
        by_name[key].append(curve)
        areas[key] = area
    return replace(_readings(name, by_name), areas=areas, why_no_price=cause)


def _text(element: Element, path: str) -> str:
    return str(element.findtext(path, "", _ANY_NAMESPACE)).strip()


def _prices(name: str, root: Element, request: Request) -> Readings:
    series = [
        each
        for each in root.findall("{*}TimeSeries")
        if _text(each, "contract_MarketAgreement.type") in ("", _DAY_AHEAD)
    ]
    if not series:
        raise NotPricesError(f"{name}: holds no day-ahead series, only intraday ones or none")
    domains = list(dict.fromkeys(_text(each, "in_Domain.mRID") for each in series))
    chosen = choose_area(name, domains, request)
    series = [each for each in series if _text(each, "in_Domain.mRID") in chosen]
    units = {(_text(x, "currency_Unit.name"), _text(x, "price_Measure_Unit.name")) for x in series}
    if len(units) > 1 or not {per.upper() for _, per in units} <= {"", "MWH"}:
        listed = " and ".join(sorted("/".join(unit)[:20] for unit in units)[:4])
        raise InputError(f"{name}: prices should be in one currency per MWh, not in {listed}")
    curves = list(_curves(name, series, "price.amount"))
    auctions = _auctions(curves)
    auction = auction_among(set(auctions), request)
    kept = [curve for curve, number in zip(curves, auctions, strict=True) if number == auction]
    if (currency := units.pop()[0]) not in ("", "EUR"):
        request.tell(name, f"prices are in {currency[:10]}, and are not converted")
    readings = _readings(name, {"price": kept})
    return replace(readings, areas={"price": area_of(chosen[0])}, auctions=set(auctions))


def _auctions(curves: Sequence[_Curve]) -> list[int]:
    """Return each curve's auction number.

    A series without a number takes that of the other series of its resolution. Failing that, the
    hourly auction is the first and the finer one is the second.
    """
    texts = [_text(curve.series, _SEQUENCE) for curve in curves]
    written = [int(text) if re.fullmatch(r"[0-9]{1,3}", text) else 0 for text in texts]
    by_resolution: dict[int, set[int]] = defaultdict(set)
    at_start = defaultdict(set)
    for curve, number in zip(curves, written, strict=True):
        by_resolution[curve.minutes] |= {number} - {0}
        at_start[curve.start].add((curve.minutes, number))

    def inferred(curve: _Curve) -> int:
        simultaneous = at_start[curve.start] - {(curve.minutes, 0)}
        if any(minutes > curve.minutes or number == 1 for minutes, number in simultaneous):
            return 2
        alike = by_resolution[curve.minutes]
        return min(alike) if alike and not simultaneous else 1

    return [number or inferred(curve) for curve, number in zip(curves, written, strict=True)]


def _curves(name: str, series: list[Element], amount: str) -> Iterator[_Curve]:
    total = 0
    for each in series:
        for period in each.findall("{*}Period"):
            start, end = (_minutes_since_1970(name, period, key) for key in ("start", "end"))
            place = f"{name}, period from {np.datetime64(start, 'm')}Z"
            resolution = _text(period, "resolution")
            if not (minutes := _RESOLUTIONS.get(resolution)):
                raise InputError(
                    f"{place}: the resolution {resolution[:20]!r} is not 15, 30 or 60 minutes"
                )
            if end <= start or start % minutes or end % minutes:
                raise InputError(f"{place}: its interval is not a whole number of periods")
            total += (end - start) // minutes
            require_within(name, total, MOST_ROWS, "periods")
            values = _amounts(place, period, amount, (end - start) // minutes)
            if _text(each, "curveType") == "A03":  # A03 omits a point equal to the one before.
                values = values[latest_true(~np.isnan(values))]
            yield _Curve(each, start, minutes, values)
    if not total:
        raise InputError(f"{name}: the document holds no period")


def _amounts(place: str, period: Element, amount: str, count: int) -> Floats:
    """Return the amount at each of a period's `count` positions, or NaN where it has no point."""
    tags = ("Point", "position", amount)
    texts = {tag: [each.text or "" for each in period.iter(f"{{*}}{tag}")] for tag in tags}
    if not len(texts["Point"]) == len(texts["position"]) == len(texts[amount]):
        raise InputError(f"{place}: every point should have a position and a {amount}")
    positions, amounts = _numbers(texts["position"]), _numbers(texts[amount])
    index = np.fmin(np.fmax(positions, 1), count).astype(np.int64) - 1
    is_repeated = np.bincount(index)[index] > 1
    for wrong in ((index + 1 != positions) | ~(np.abs(amounts) < _LARGEST), is_repeated):
        if wrong.any():
            position, value = texts["position"][wrong.argmax()], texts[amount][wrong.argmax()]
            raise InputError(
                f"{place}: the point with position {position[:20]!r} and {amount} {value[:20]!r} "
                f"should have a number, and a position of its own from 1 to {count}"
            )
    values = np.full(count, np.nan)
    values[index] = amounts
    return values


def _numbers(texts: list[str]) -> Floats:
    try:
        return np.fromiter(map(float, texts), float)
    except ValueError:  # The slower conversion gives NaN, by which the faulty point is found.
        return np.asarray(pd.to_numeric(texts, errors="coerce"), float)


def _minutes_since_1970(name: str, period: Element, key: str) -> int:
    text = _text(period, f"timeInterval/{key}")
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        moment = datetime.min
    if moment.year not in YEARS:
        raise InputError(f"{name}: {text[:40]!r} in a timeInterval is not a time")
    return int((moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp() // 60)


def _readings(name: str, columns: dict[str, list[_Curve]]) -> Readings:
    """Join the curves of each column. A series may be repeated, if the repeats agree."""
    starts = {key: np.concatenate([c.starts for c in curves]) for key, curves in columns.items()}
    instants = np.sort(pd.unique(np.concatenate(list(starts.values()))))
    require_within(name, len(instants) * len(columns), MOST_ROWS, "periods")
    table = {column: np.full(len(instants), np.nan) for column in columns}
    for column, curves in columns.items():
        values = np.concatenate([curve.values for curve in curves])
        is_known = ~np.isnan(values)
        rows, values = np.searchsorted(instants, starts[column][is_known]), values[is_known]
        table[column][rows] = values
        if (differs := table[column][rows] != values).any():
            first = differs.argmax()
            raise InputError(
                f"{name}: two series disagree on {column} at {instants[rows[first]]}Z: "
                f"{values[first]:g} against {table[column][rows[first]]:g}"
            )
    return Readings(name, "ENTSO-E XML", table, Timing(lambda _: instants), clock=CENTRAL_EUROPE)
