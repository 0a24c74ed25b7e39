"""The JSON of ESIOS, Nord Pool and Energy-Charts, and plain lists of records, each as a table."""

from typing import Any

from forecasting.common.errors import InputError
from forecasting.history.generic.headers import headed_table
from forecasting.history.readings import NotPricesError
from forecasting.tables.cells import value_text
from forecasting.tables.limits import MOST_CELLS, MOST_COLUMNS, refusing, require_within
from forecasting.tables.markup import parse_json
from forecasting.tables.table import Table

Records = list[dict[str, Any]]
_NORD_POOL_ENTRIES = {"multiAreaEntries", "multiIndexEntries"}


def json_table(name: str, text: str) -> Table:
    document = parse_json(name, text)
    malformed = f"{name}: the JSON is not laid out as a price file is"
    with refusing(malformed, TypeError, AttributeError, ValueError):
        try:
            layout, records = _records(name, document)
        except KeyError as error:
            raise InputError(f"{name}: the JSON lacks the key {error}") from error
        keys = list(dict.fromkeys(key for record in records for key in record))
        require_within(name, len(keys), MOST_COLUMNS, "columns")
        require_within(name, len(keys) * len(records), MOST_CELLS, "cells")
        columns = [[value_text(record.get(key)) for record in records] for key in keys]
    if not keys:
        raise InputError(f"{name}: the JSON holds no values")
    return headed_table(name, keys, columns, line_word="value", layout=layout)


def _records(name: str, document: Any) -> tuple[str, Records]:
    entries = document if isinstance(document, list) else [document]
    first = entries[0] if entries and isinstance(entries[0], dict) else {}
    if "indicator" in first or ("included" in first and not isinstance(first.get("data"), list)):
        return "ESIOS JSON", [
            {
                "id": each["id"],
                "name": each.get("name"),
                "geoname": row.get("geo_name"),
                "value": row["value"],
                "datetime": row.get("datetime") or row["datetime_utc"],
            }
            for entry in entries
            for each in _indicators(entry)
            for row in each["values"]
        ]
    if _NORD_POOL_ENTRIES & first.keys() or ("prices" in first and "deliveryArea" in first):
        return "Nord Pool JSON", [record for entry in entries for record in _nord_pool(name, entry)]
    if "unix_seconds" in first and "price" in first:
        pairs = zip(first["unix_seconds"], first["price"], strict=True)
        return "Energy-Charts JSON", [{"time": time, "price": price} for time, price in pairs]
    if "xAxisValues" in first:
        return "Energy-Charts JSON", _chart(entries)
    if isinstance(document, list) and first:
        return "JSON records", document
    lists = [v for v in first.values() if isinstance(v, list) and v and isinstance(v[0], dict)]
    if len(lists) == 1:
        return "JSON records", lists[0]
    raise NotPricesError(
        f"{name}: this JSON is not that of ESIOS, Nord Pool or Energy-Charts, nor a list of records"
    )


def _indicators(entry: dict[str, Any]) -> Records:
    if "indicator" in entry:
        return [entry["indicator"]]
    # REData, the same operator's open API, gives the spot price beside a retail tariff.
    spot = [each for each in entry["included"] if each["id"] == "600"]
    return [
        {"id": each["id"], "name": each.get("type"), "values": each["attributes"]["values"]}
        for each in spot or entry["included"]
    ]


def _chart(curves: Records) -> Records:
    """Read the data behind an Energy-Charts chart, whose first curve holds the times of all."""
    times = curves[0]["xAxisValues"]
    columns = {"time": times}
    for curve in curves:
        name = curve["name"]
        name = name[0] if isinstance(name, list) and name else name
        name = name["en"] if isinstance(name, dict) else name
        if len(curve["data"]) != len(times):
            raise ValueError(f"{name!r} has {len(curve['data'])} values for {len(times)} times")
        columns[str(name)] = curve["data"]
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _nord_pool(name: str, entry: dict[str, Any]) -> Records:
    if "dayahead" not in (market := str(entry.get("market", "DayAhead"))).lower():
        raise NotPricesError(f"{name}: is of the market {market[:40]!r}, not the day-ahead one")
    rows = [
        (row["deliveryStart"], area, price)
        for key in sorted(_NORD_POOL_ENTRIES)
        for row in entry.get(key, [])
        for area, price in row["entryPerArea"].items()
    ] or [(row["deliveryStart"], entry["deliveryArea"], row["price"]) for row in entry["prices"]]
    currency = entry.get("currency")
    return [{"time": t, "area": area, "price": p, "currency": currency} for t, area, p in rows]
