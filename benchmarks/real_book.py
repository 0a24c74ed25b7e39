"""Our orders inside OMIE's real book of 2025-06-21, cleared by an independent simulator.

GENCOBID_REFERENCE=FOLDER python -m benchmarks.real_book DATA [--sizes MW ...] [--iterations N]

DATA is the folder examples/data of github.com/EloyID/iberian-day-ahead-market-simulator, which has
the book, the interconnections' capacities and the French prices.
"""

import argparse
import contextlib
import sys
import time
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import iberian_day_ahead_market_simulator as simulator
import numpy as np
import pandas as pd
from iberian_day_ahead_market_simulator import cols

from benchmarks.reference import reference_folder
from benchmarks.timing import print_row
from bidding import Bid, Unit, settle_bid, solve_bid
from bidding.desk.orders import BlockGroup, ComplexOrder, Curve
from forecasting import Periods, read_prices
from forecasting.common.arrays import Floats
from scenarios import ScenarioSet

DAY = pd.Timestamp("2025-06-21")
PAST_DAYS = 14
# These are each unit's order and fuel cost in EUR/MWh. The day's dear hours cleared at 110 to 139.
FLEET = {"A": ("best", 85), "B": ("blocks", 95), "C": ("complex", 90), "D": ("best", 105)}


@dataclass(frozen=True)
class Clearing:
    prices: Floats
    rows: pd.DataFrame  # Each step and each period of a block, with what was cleared of it.
    remarks: tuple[object, ...]


def real_prices() -> Floats:
    """Return Spain's prices [day, hour] of the days before the delivery day, and of that day."""
    history = read_prices(reference_folder() / "data/prices/ES_hourly_2025_2026.csv.gz", zone="ES")
    days = pd.date_range(end=DAY, periods=PAST_DAYS + 1).to_numpy("M8[D]")
    return history.prices[np.isin(history.periods.day_of, days)].reshape(-1, 24)


def bid_for(size_mw: float, past: Floats) -> Bid:
    units = [
        Unit(
            name=name,
            order=order,
            p_min_mw=0.4 * size_mw,
            p_max_mw=size_mw,
            linear_cost_eur_mwh=cost,
            fixed_cost_eur_h=5 * size_mw,
            start_cost_eur=50 * size_mw,
            min_up_h=3,
            min_down_h=3,
            initially="off",
        )
        for name, (order, cost) in FLEET.items()
    ]
    periods = Periods.of_day(DAY.date(), zone="ES", minutes=60)
    return solve_bid(units, [], ScenarioSet(periods, past, np.full(len(past), 1 / len(past))))


def detail_rows(order: Curve) -> list[tuple[Any, ...]]:
    """Return period, block, step, group, price, power, minimum volume and minimum ratio."""
    minimum = order.minimum_mw if isinstance(order, ComplexOrder) else np.zeros(24)
    rows = [
        (t + 1, 0, s + 1, 0, order.price_eur_mwh[t, s], mw, minimum[t] * (s == 0), 0.0)
        for (t, s), mw in np.ndenumerate(order.power_mw)
        if mw
    ]
    if isinstance(order, BlockGroup):
        rows += [
            (t + 1, order.numbers[b], 1, 1, order.block_price_eur_mwh[b], mw, 0.0, 1.0)
            for (b, t), mw in np.ndenumerate(order.block_mw)
            if mw
        ]
    return rows


def with_orders(det: pd.DataFrame, cab: pd.DataFrame, bid: Bid) -> list[pd.DataFrame]:
    """Add our offers to the book's details and headers."""
    columns = [cols.INT_PERIOD, cols.INT_NUM_BLOCK, cols.INT_NUM_SUBORDER, cols.INT_NUM_EXCL_GROUP]
    columns += [cols.FLOAT_BID_PRICE, cols.FLOAT_BID_POWER, cols.FLOAT_MAV, cols.FLOAT_MAR]
    details, headers = [det], [cab]
    for code, (unit, order) in enumerate(zip(bid.book.units, bid.book.orders, strict=True), 1):
        if rows := detail_rows(order):
            offer: dict[str, Any] = {cols.DATE_SESION: DAY, cols.ID_ORDER: str(code)}
            details.append(pd.DataFrame(rows, columns=columns).assign(**offer))
            header = {
                cols.ID_UNIDAD: unit.name,
                cols.CAT_BUY_SELL: "V",
                cols.FLOAT_MIC: getattr(order, "fixed_term_eur", 0.0),
                cols.FLOAT_MAX_POWER: unit.p_max_mw,
            }
            headers.append(pd.DataFrame([offer | header]))
    return [
        pd.concat(frames, ignore_index=True).astype(frames[0].dtypes.to_dict())
        for frames in (details, headers)
    ]


def cleared(data: Path, bid: Bid | None, iterations: int) -> Clearing:
    det = simulator.parse_det_file(f"{data}/DET/DET_{DAY:%Y%m%d}.1")
    cab = simulator.parse_cab_file(f"{data}/CAB/CAB_{DAY:%Y%m%d}.1")
    france = pd.read_parquet(data / "price_france.parquet")
    began = time.perf_counter()
    with contextlib.redirect_stdout(sys.stderr):
        result = simulator.run_iberian_day_ahead_market_simulator(
            *(with_orders(det, cab, bid) if bid else (det, cab)),
            f"{data}/capacidad_inter_pbc/capacidad_inter_pbc_{DAY:%Y%m%d}.1",
            france[france[cols.DATE_SESION] == DAY],
            iterations_count=iterations,
            spain_as_default_bidding_zone=True,
            solver_factory_type="highs",
        )
    prices = result["clearing_prices"].sort_values(cols.INT_PERIOD)
    spain = prices.loc[prices[cols.CAT_BIDDING_ZONE] == "ES", cols.FLOAT_CLEARED_PRICE]
    is_valid = result["model_iteration_info"][cols.BOOL_IS_EXPECTED_INCOME_RESPECTED]
    remarks = len(result["iterations_df"]), not is_valid, f"{time.perf_counter() - began:.0f}"
    return Clearing(spain.to_numpy(float).round(2), result["cleared_det_cab"], remarks)


def compare(size_mw: float, bid: Bid, real: Floats, alone: Clearing, inside: Clearing) -> None:
    """Print each order's fate by our rule at three sets of prices, and by the simulator."""
    hours = bid.book.periods.hours
    for unit, order in zip(bid.book.units, bid.book.orders, strict=True):
        ours = [order.clear(prices, hours, 1) for prices in (real, alone.prices, inside.prices)]
        rows = inside.rows[inside.rows[cols.ID_UNIDAD] == unit.name]
        rows = rows[rows[cols.FLOAT_CLEARED_POWER] > 1e-6]
        block = rows[cols.INT_NUM_BLOCK].max() if len(rows) else 0
        choice = block if isinstance(order, BlockGroup) else int(len(rows) > 0)
        fates = [(each.accepted, each.sold_mw.sum()) for each in ours]
        fates.append((choice, rows[cols.FLOAT_CLEARED_POWER].sum()))
        cells = (f"{accepted}: {mwh:,.0f} MWh" for accepted, mwh in fates)
        print_row(f"{size_mw:g}", unit.name, type(order).__name__, *cells)
    profits = (settle_bid(bid, each).profit_eur for each in (real, alone.prices, inside.prices))
    print_row(f"{size_mw:g}", "all", "profit", *(f"{profit:,.0f} EUR" for profit in profits), "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--sizes", nargs="+", type=float, default=[40, 400, 1000])
    parser.add_argument("--iterations", type=int, default=10)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    days = real_prices()
    bids = {size: bid_for(size, days[:-1]) for size in arguments.sizes}
    runs = {
        size: cleared(arguments.data, bid, arguments.iterations)
        for size, bid in ({0: None} | bids).items()
    }
    gaps = "mean gap from the real prices", "largest", "mean change by our orders", "largest fall"
    print_row("MW a unit", *gaps, "iterations", "an order accepted at a loss", "seconds")
    for size, run in runs.items():
        gap, change = np.abs(run.prices - days[-1]), run.prices - runs[0].prices
        figures = gap.mean(), gap.max(), change.mean(), change.min()
        print_row(f"{size:g}", *(f"{figure:.2f}" for figure in figures), *run.remarks)
    ours = "ours at the real prices", "at the book's alone", "at the prices with our orders"
    print_row("MW a unit", "unit", "order", *ours, "the simulator's")
    for size, bid in bids.items():
        compare(size, bid, days[-1], runs[0], runs[size])


if __name__ == "__main__":
    main()
