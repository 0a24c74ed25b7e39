"""A fuel's or CO2's price for each delivery day."""

from datetime import date
from pathlib import Path

import numpy as np

from forecasting.common.errors import InputError
from forecasting.tables.numbers import read_numbers
from forecasting.tables.options import Spelling
from forecasting.tables.stamps import read_days
from forecasting.tables.table import read_table


def read_daily_prices(path: Path, per: str, **spelling: str | None) -> dict[date, float]:
    """Read columns `day, price`, in EUR `per` "mwh" or "t". A day without a price is left out."""
    names = dict.fromkeys(["date", "time", "delivery_day", "fecha", "datum"], "day")
    names |= dict.fromkeys([f"price_eur_{per}", f"price_€_{per}", "precio", "preis"], "price")
    table = read_table(path, ["day", "price"], names=names, spelling=Spelling.of(spelling))
    numbers = read_numbers(table, ["price"])["price"]
    prices: dict[date, float] = {}
    first_row: dict[date, int] = {}
    for row, (day, price) in enumerate(zip(read_days(table, "day"), numbers.tolist(), strict=True)):
        if day is None:
            raise table.error(row, "day", "is not a day")
        if first_row.setdefault(day, row) != row:
            raise table.error(row, "day", f"already stands on line {table.lines[first_row[day]]}")
        if not np.isnan(price):
            prices[day] = price
    if not prices:
        raise InputError(f"{table.path}: the column price is empty")
    return prices
