"""ENTSO-E market documents: day-ahead prices (A44), and forecasts of load, wind and sun."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from xml.etree.ElementTree import Element

import numpy as np

from forecasting.common.arrays import Floats, Times
from forecasting.common.errors import InputError
from forecasting.history.formats.areas import area_of, choose_area, zone_of
from forecasting.history.formats.auctions import choose_auction
from forecasting.history.formats.entsoe_points import parse_folded, read_points
from forecasting.history.formats.readings import NotPricesError, Readings, Request
from forecasting.market.zones import CENTRAL_EUROPE
from forecasting.tables.limits import MOST_ROWS, require_within
from forecasting.tables.stamps import YEARS

_RESOLUTIONS = {"PT15M": 15, "PT30M": 30, "PT60M": 60, "PT1H": 60}
_DAY_AHEAD = "A01"
_ENDS = ("start", "end")
_SOURCES = {"B16": "solar", "B18": "wind_offshore", "B19": "wind_onshore"}
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"


@dataclass(frozen=True)
class _Curve:
    series: Element
    start: int  # minutes since 1970
    minutes: int
    values: Floats

    @property
    def starts(self) -> Times:
        stop = self.start + self.minutes * len(self.values)
        return np.arange(self.start, stop, self.minutes).view("M8[m]")


def read_entsoe_xml(name: str, text: str, request: Request) -> Readings:
    root = parse_folded(name, text)
    kind = _text(root, "type")
    if kind == "A44":
        return _prices(name, root, request)
    about = _text(root, "Reason/text")[:200] or f"type {kind[:20] or 'unknown'}"
    cause = (
        f"{name}: is an XML {root.tag[:60]} ({about}), not ENTSO-E's day-ahead prices (type A44)"
    )
    if kind not in ("A65", "A69") or _text(root, "process.processType") != _DAY_AHEAD:
        raise NotPricesError(cause)
    by_name = defaultdict(list)
    for curve in _curves(name, root.findall("TimeSeries"), "quantity"):
        source = _SOURCES.get(_text(curve.series, "MktPSRType/psrType"), "generation")
        by_name[f"{'load' if kind == 'A65' else source}_forecast"].append(curve)
    readings = _readings(name, by_name)
    readings.why_no_price = cause
    return readings


def _text(element: Element, path: str) -> str:
    for tag in path.split("/"):  # ElementTree's own paths are slow once a tag holds a dot.
        for child in element:
            if child.tag == tag:
                element = child
                break
        else:
            return ""
    return (element.text or "").strip()


def _prices(name: str, root: Element, request: Request) -> Readings:
    series = [
        each
        for each in root.findall("TimeSeries")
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
    auction = choose_auction(name, set(auctions), request)
    kept = [curve for curve, number in zip(curves, auctions, strict=True) if number == auction]
    readings = _readings(name, {"price": kept})
    readings.zone = zone_of(area_of(chosen[0]))
    if (currency := units.pop()[0]) not in ("", "EUR"):
        request.tell(name, f"prices are in {currency[:10]}, and are not converted")
    return readings


def _auctions(curves: Sequence[_Curve]) -> list[int]:
    """Each curve's auction. A series may lack the number: it then has that of the others of its
    resolution, and failing that the hourly auction is the first and the finer one the second."""
    texts = [_text(curve.series, _SEQUENCE) for curve in curves]
    written = [int(text) if re.fullmatch(r"[0-9]{1,3}", text) else 0 for text in texts]
    by_resolution: dict[int, set[int]] = defaultdict(set)
    at_start = defaultdict(set)
    for curve, number in zip(curves, written, strict=True):
        by_resolution[curve.minutes] |= {number} - {0}
        at_start[curve.start].add((curve.minutes, number))

    def unwritten(curve: _Curve) -> int:
        rivals = at_start[curve.start] - {(curve.minutes, 0)}
        if any(minutes > curve.minutes or number == 1 for minutes, number in rivals):
            return 2
        alike = by_resolution[curve.minutes]
        return min(alike) if alike and not rivals else 1

    return [number or unwritten(curve) for curve, number in zip(curves, written, strict=True)]


def _curves(name: str, series: Sequence[Element], amount: str) -> Iterator[_Curve]:
    total = 0
    for each in series:
        for period in each.findall("Period"):
            start, end = (_minute(name, _text(period, f"timeInterval/{k}")) for k in _ENDS)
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
            values = read_points(place, period, amount, (end - start) // minutes)
            if _text(each, "curveType") == "A03":  # It leaves out a point equal to the last.
                latest = np.where(np.isnan(values), 0, np.arange(len(values)))
                values = values[np.maximum.accumulate(latest)]
            yield _Curve(each, start, minutes, values)
    if not total:
        raise InputError(f"{name}: the document holds no period")


def _minute(name: str, text: str) -> int:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        moment = datetime.min
    if moment.year not in YEARS:
        raise InputError(f"{name}: {text[:40]!r} in a timeInterval is not a time")
    return int((moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp() // 60)


def _readings(name: str, columns: dict[str, list[_Curve]]) -> Readings:
    """Documents often repeat a series, which is no fault where the repeats agree."""
    starts = {key: np.concatenate([c.starts for c in curves]) for key, curves in columns.items()}
    instants = np.sort(np.concatenate(list(starts.values())))
    instants = instants[np.r_[True, instants[1:] != instants[:-1]]]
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
    return Readings(name, "ENTSO-E XML", table, lambda _: instants, clock=CENTRAL_EUROPE)
