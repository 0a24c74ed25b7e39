"""OMIE's published order books (the files CAB and DET, from 2025-03-19) as the desk's orders."""

import gzip
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bidding.desk.orders import BlockGroup, ComplexOrder, Curve
from forecasting.common.arrays import Floats

# Fields can touch, so they are read by their widths.
_HEADER_WIDTHS = 10, 5, 7, 30, 1, 1, 17, 7
_DETAIL_WIDTHS = 10, 5, 3, 2, 2, 2, 17, 7, 7


class SellOffer(NamedTuple):
    """One unit's offer.

    The desk has no order for free blocks, which stand outside a group. They keep a group's rules on
    counts, prices and ticks, so `order` holds them as one. But all of them can be accepted
    together, and `stacked_mw` is what that adds to the largest in each period.
    """

    unit: str
    order: Curve
    maximum_mw: float
    has_free_blocks: bool
    stacked_mw: Floats


class _Detail(NamedTuple):
    period: int
    block: int
    step: int
    group: int
    price_eur_mwh: float
    power_mw: float
    minimum_mw: float


def sell_offers(folder: Path, day: date, period_count: int) -> Iterator[SellOffer]:
    details = defaultdict(list)
    for code, _, *fields in _records(folder / f"DET_{day:%Y%m%d}.1.gz", _DETAIL_WIDTHS):
        period, block, step, group = map(int, fields[:4])
        # A standing offer has rows for the longest day of the year.
        if period <= period_count:
            details[code].append(_Detail(period - 1, block, step, group, *map(float, fields[4:])))
    headers = _records(folder / f"CAB_{day:%Y%m%d}.1.gz", _HEADER_WIDTHS)
    for code, _, unit, _, side, _, fixed_term, maximum in headers:
        if side == "V":
            rows = details[code]
            order = _order_of(rows, float(fixed_term), period_count)
            is_free, stacked = any(row.block and not row.group for row in rows), np.zeros(1)
            if is_free and isinstance(order, BlockGroup):
                stacked = order.block_mw.sum(axis=0) - order.block_mw.max(axis=0)
            yield SellOffer(unit, order, float(maximum), is_free, stacked)


def _records(path: Path, widths: tuple[int, ...]) -> Iterator[list[str]]:
    spans = list(pairwise(accumulate(widths, initial=0)))
    with gzip.open(path, "rt", encoding="latin-1") as lines:
        yield from ([line[start:end].strip() for start, end in spans] for line in lines)


def _order_of(rows: list[_Detail], fixed_term_eur: float, period_count: int) -> Curve:
    steps = sorted(row for row in rows if not row.block)
    power, price = np.zeros((2, period_count, max((row.step for row in steps), default=1)))
    minimum, filled = np.zeros(period_count), [0] * period_count
    for row in steps:
        place = row.period, filled[row.period]
        power[place], price[place] = row.power_mw, row.price_eur_mwh
        minimum[row.period] += row.minimum_mw
        filled[row.period] += 1
    asked = {row.block: row.price_eur_mwh for row in sorted(rows, key=lambda row: row.block)}
    asked.pop(0, None)
    if fixed_term_eur or minimum.any():
        if asked:
            raise ValueError("an offer has both a complex order and blocks")
        return ComplexOrder(power, price, fixed_term_eur, minimum)
    if not asked:
        return Curve(power, price)
    numbers, blocks = tuple(asked), np.zeros((len(asked), period_count))
    for row in rows:
        if row.block:
            blocks[numbers.index(row.block), row.period] = row.power_mw
    return BlockGroup(power, price, numbers, blocks, np.array([*asked.values()]))
