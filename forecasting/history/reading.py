"""Reads price files and pandas tables into one `PriceHistory`."""

from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from forecasting.common.arguments import checks_types
from forecasting.common.errors import ArgumentTypeError, InputError, some_of
from forecasting.history.areas import zone_of
from forecasting.history.arrivals import with_arrivals
from forecasting.history.generic.vocabulary import names_a_quantity, names_another_price
from forecasting.history.laying_out import lay_out_on_days
from forecasting.history.merging import merge, name_covariates_by_area, of_one_auction
from forecasting.history.price_history import PriceHistory, is_neighbour_price
from forecasting.history.readings import Readings, Request
from forecasting.history.recognising import Collector
from forecasting.market.calendar import Calendar
from forecasting.market.placing import ZONE_OPTION, calendar_for
from forecasting.tables.options import ReadOptions
from forecasting.tables.table import FRAME_NAME
from forecasting.tables.unpacking import documents_in

PriceSource: TypeAlias = "str | PathLike[str] | pd.Series[Any] | pd.DataFrame"


@checks_types
def read_prices(
    files: "PriceSource | Iterable[PriceSource]",
    *,
    zone: str | None = None,
    holidays: str | None = None,
    **options: Any,
) -> PriceHistory:
    """Read price files, folders, archives or pandas tables into one history.

    Each file is recognised by its content. Other numeric columns, and files without prices,
    become covariates. Prices per kWh are converted to MWh, but currencies are never converted.

    Parameters
    ----------
    files : path, pandas.Series, pandas.DataFrame, or an iterable of them
        The sources, in any mix. Where they overlap, their prices must agree to half a cent.
    zone : str, optional
        A bidding zone such as "ES", or a time zone. It sets the clock, holidays and market rules,
        and picks the prices where a file has those of several zones. By default it is the zone
        that the files name, or a clock that fits their offsets, or a plain clock of 24 hours.
    holidays : str, optional
        A country or region, such as "ES-CT", for the holidays. By default it is the zone's country.
    **options
        What a file leaves open: `column`, `area`, `time_column`, `sheet`, `date_order`, `decimal`,
        `time_marks`, `clock`, `unit` and `auction`, as in a case's [prices] table.

    Returns
    -------
    PriceHistory
        Whole delivery days, each on the finest periods that its prices have.

    Raises
    ------
    InputError
        If a file is unreadable, ambiguous or too large, if files disagree or hold no prices, or
        if the zone or an option is unknown. The message names the file, the place and the cause.
    """
    request = Request(Calendar(zone, holidays).zone, ReadOptions.of(options))
    Calendar(request.options.clock)
    is_one = isinstance(files, str | pd.Series | pd.DataFrame) or not isinstance(files, Iterable)
    sources = [files] if is_one else list(files)  # type: ignore[arg-type]
    readings = _readings_of(sources, request)
    calendar = _calendar_of(readings, request.zone, holidays)
    name_covariates_by_area(readings, calendar.zone, request)
    columns = [column for each in readings for column in lay_out_on_days(each, calendar, request)]
    if not any(column.name == "price" for column in columns):
        raise InputError(f"{readings[0].name}: the price column is empty")
    request.give_warnings()
    return with_arrivals(merge(columns), sources)


def _readings_of(given: Sequence[Any], request: Request) -> list[Readings]:
    if not given:
        raise InputError("no price file was given")
    collector = Collector(request)
    for number, entry in enumerate(given, start=1):
        name = FRAME_NAME if len(given) == 1 else f"pandas table {number}"
        if isinstance(entry, pd.Series):
            is_price = entry.name is None or (
                len(given) == 1 and not _is_covariate(str(entry.name))
            )
            collector.add_frame(name, entry.to_frame("price" if is_price else entry.name))
        elif isinstance(entry, pd.DataFrame):
            collector.add_frame(name, entry)
        elif not isinstance(entry, str | PathLike):
            raise ArgumentTypeError(
                f"files should be paths or pandas tables, not {type(entry).__name__}"
            )
        elif not sum(1 for _ in map(collector.add_document, documents_in(Path(entry)))):
            raise InputError(f"{entry}: holds no file that could have prices")
    readings = of_one_auction(collector.all_readings(), request)
    for key in ("column", "area", "time_column", "sheet"):
        if (value := getattr(request.options, key)) and key not in request.used_options:
            held = some_of(list(dict.fromkeys(name for each in readings for name in each.columns)))
            found = f"; without the option it gives {held}" if key == "column" else ""
            raise InputError(f"{readings[0].name}: has no {key.replace('_', ' ')} {value!r}{found}")
    for each in readings:
        is_plain = any(_is_covariate(name) or is_neighbour_price(name) for name in each.columns)
        if "price" not in each.columns and not is_plain:
            taken = some_of(list(each.columns))
            request.tell(each.name, f"holds no day-ahead price, so it gives covariates: {taken}")
    return readings


def _is_covariate(name: str) -> bool:
    return names_a_quantity(name) or names_another_price(name)


def _calendar_of(readings: list[Readings], zone: str | None, holidays: str | None) -> Calendar:
    """Use the zone asked for, or else the one that the files name, or else their clock."""
    named = {code: x.name for x in readings if (code := zone_of(x.areas.get("price")))}
    if zone is None and len(named.keys() - {"DE"}) + ("DE" in named and "DE-LU" not in named) > 1:
        held = "; ".join(f"{name} is of {code}" for code, name in list(named.items())[:4])
        raise InputError(f"the files are of different zones: {held}. Name one ({ZONE_OPTION})")
    zone = zone or next(iter(named), None) or next((x.clock for x in readings if x.clock), None)
    stamps = [each.timing.stamps for each in readings if each.timing.stamps]
    return calendar_for(stamps, zone, holidays)
