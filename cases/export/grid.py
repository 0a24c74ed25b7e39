"""The offers as a grid, with a column for each period's number."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bidding.desk.book import Book
from bidding.desk.orders import BlockGroup, ComplexOrder, Curve
from forecasting import Periods
from forecasting.common.arrays import Floats

_LABELS = ["name", "order", "number", "quantity"]
_Row = tuple[tuple[str, str, int, str], Floats]


def grid_of(book: Book) -> pd.DataFrame:
    rows: list[_Row] = []
    for unit, order in zip(book.units, book.orders, strict=True):
        rows += _unit_rows(unit.name, order)
    buyers, orders = book.all_purchases
    for name, power, price in zip(buyers, orders.power_mw, orders.price_eur_mwh, strict=True):
        if power.any():
            rows += _power_and_price(name, "purchase", 1, power, price)
    labels = pd.DataFrame([label for label, _ in rows], columns=_LABELS)
    labels.insert(0, "day", book.periods.first_day.isoformat())
    numbers = [str(period + 1) for period in range(len(book.periods))]
    return labels.join(pd.DataFrame([values for _, values in rows], columns=numbers))


def period_table(periods: Periods) -> pd.DataFrame:
    return pd.DataFrame({"period": np.arange(len(periods)) + 1, "time": periods.times})


def _unit_rows(name: str, order: Curve) -> Iterator[_Row]:
    kind = "complex" if isinstance(order, ComplexOrder) else "curve"
    # A unit with no steps still has a row of zeros, which shows that it was not forgotten.
    for step in range(max(int(order.power_mw.any(axis=0).sum()), 1)):
        power, price = order.power_mw[:, step], order.price_eur_mwh[:, step]
        yield from _power_and_price(name, kind, step + 1, power, price)
    if isinstance(order, ComplexOrder):
        yield (name, kind, 1, "minimum_mw"), order.minimum_mw
        yield (name, kind, 1, "fixed_term_eur"), _beside(order.offered_mw, order.fixed_term_eur)
    if isinstance(order, BlockGroup):
        for block in zip(order.numbers, order.block_mw, order.block_price_eur_mwh, strict=True):
            yield from _power_and_price(name, "block", *block)


def _power_and_price(
    name: str, kind: str, number: int, power_mw: Floats, price_eur_mwh: Floats
) -> Iterator[_Row]:
    yield (name, kind, number, "power_mw"), power_mw
    yield (name, kind, number, "price_eur_mwh"), _beside(power_mw, price_eur_mwh)


def _beside(power_mw: Floats, value: Floats | float) -> Floats:
    """Return the value where there is power. Elsewhere a zero would pass for a price."""
    return np.where(power_mw > 0, value, np.nan)
