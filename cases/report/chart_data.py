"""The numbers behind the bid report's charts, as plain lists."""

import math
from typing import Any

import numpy as np
import pandas as pd

from bidding import Bid, Storage
from bidding.desk.storage import levels_after_mwh
from bidding.orders.order import BlockGroup
from cases.price_outlook import PriceOutlook
from cases.results.headline_risk import HeadlineRisk
from forecasting import Periods, PriceForecast, PriceHistory
from forecasting.common.arrays import Bools, Floats, Times, runs
from scenarios import ScenarioSet

_RECENT_DAYS = 7
_FAN_LEVELS = {"q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95}


def price_charts(bid: Bid, outlook: PriceOutlook) -> dict[str, Any]:
    """Return the data of the charts that depend only on prices, which a late change reuses."""
    periods = bid.scenarios.periods
    prices: PriceForecast | ScenarioSet = bid.scenarios
    if forecast := outlook.forecast:
        prices = PriceForecast(periods, forecast.paths[:, bid.problem.day])
    quantiles = prices.quantile(list(_FAN_LEVELS.values()))
    return {
        "fan": _line(periods, periods.starts[0], **dict(zip(_FAN_LEVELS, quantiles, strict=True))),
        "recent": _recent_days(outlook.history, periods),
    }


def chart_data(bid: Bid, risk: HeadlineRisk, frontier: pd.DataFrame) -> dict[str, Any]:
    problem, periods = bid.problem, bid.scenarios.periods
    return {
        "units": [unit.name for unit in problem.units],
        "contracts": [contract.name for contract in problem.contracts],
        "periods": _period_names(periods),
        "firstUnit": int((bid.book.power_mw * ~bid.book.is_standby).sum(axis=(1, 2)).argmax()),
        "firstPeriod": int(bid.scenarios.mean.argmax()),
        "instrumentalPrice": problem.rules.instrumental_price_eur_mwh,
        "midnights": _midnights(periods),
        "curves": _curves(bid),
        "groups": _groups(bid),
        "storage": _storage(bid),
        "allocation": bid.written.allocation_mw.round(3).tolist(),
        "floor": bid.written.plan.floor_mw[:, problem.day].tolist(),
        "commitment": _commitment(bid),
        "frontier": frontier.round(2).to_numpy().tolist(),
        "cvarWeight": problem.risk.cvar_weight,
        "profit": _profit_histogram(bid, risk),
    }


def _period_names(periods: Periods) -> list[str]:
    """Label the periods by clock time. The repeated autumn hour also shows its UTC offset."""
    clock = [f"{time:%H:%M}" for time in periods.times]
    return [
        f"{name} (UTC{time:%z})" if clock.count(name) > 1 else name
        for name, time in zip(clock, periods.times, strict=True)
    ]


def _hours_from(origin: np.datetime64, instants: Times) -> list[float]:
    # The axis is elapsed time, so that a clock change leaves neither an overlap nor a gap.
    hours: list[float] = ((instants - origin) / np.timedelta64(1, "h")).tolist()
    return hours


def _line(periods: Periods, origin: np.datetime64, **series: Floats) -> dict[str, Any]:
    return {
        "hour": _hours_from(origin, periods.starts),
        "length": periods.hours.tolist(),
        "label": periods.times.strftime("%a %d %b %H:%M").tolist(),
        **{
            name: [None if np.isnan(value) else value for value in values.round(2).tolist()]
            for name, values in series.items()
        },
    }


def _recent_days(history: PriceHistory | None, delivery: Periods) -> dict[str, Any] | None:
    if history is None:
        return None
    days_before = (delivery.days[0] - history.periods.day_of).astype(np.int64)
    recent = (days_before >= 1) & (days_before <= _RECENT_DAYS)
    if np.isnan(history.prices[recent]).all():
        return None
    return _line(history.periods[recent], delivery.starts[0], price=history.prices[recent])


def _midnights(delivery: Periods) -> dict[str, Any]:
    days = delivery.days[0] + np.arange(-_RECENT_DAYS, 1)
    return {
        "hour": _hours_from(delivery.starts[0], delivery.calendar.day_starts(days)),
        "label": [f"{day:%a} {day.day}" for day in days.tolist()],
    }


def _commitment(bid: Bid) -> dict[str, Any]:
    """Describe the commitment over the horizon, as spells of [unit, first hour, hours, text]."""
    periods, day = bid.problem.periods, bid.problem.day
    edges = np.append(0, periods.hours.cumsum())
    clock = [*periods.times.strftime("%a %H:%M"), "the end"]
    today = np.arange(len(periods)) < day.stop

    def spells(mask: Bools) -> list[tuple[int, float, float, str]]:
        return [
            (
                unit,
                edges[first],
                edges[last + 1] - edges[first],
                f"{clock[first]} to {clock[last + 1]}",
            )
            for unit, row in enumerate(mask)
            for first, last in runs(row)
        ]

    on, unavailable = bid.written.plan.on, ~bid.problem.fleet.switching.may_on
    unavailable[list(bid.written.plants)] = False  # They are off only in the program.
    by_blocks = np.zeros(on.shape, dtype=bool)
    for unit, group in bid.written.orders_of(BlockGroup).items():
        by_blocks[unit, day] = group.block_mw.any(axis=0)
    every_h = 3 * math.ceil(edges[-1] / 30)
    wall_minutes = (periods.wall - periods.days[0]).astype(np.int64)
    ticks = np.flatnonzero(wall_minutes % (60 * every_h) == 0)
    return {
        "offered": spells(on & today),
        "conditional": spells(by_blocks & ~on),
        "planned": spells(on & ~today),
        "barred": spells(unavailable),
        "end": edges[-1],
        "tickHours": edges[ticks].tolist(),
        "tickLabels": [clock[t] if every_h > 3 else clock[t][4:] for t in ticks],
    }


def _curves(bid: Bid) -> list[dict[str, Any]]:
    """List each unit's distinct curves, and which one each period has.

    A step is [MW, price, 1 if it is a standby step].
    """
    book, units = bid.book, []
    for steps in np.stack([book.power_mw, book.price_eur_mwh, book.is_standby], axis=-1):
        distinct, of_period = np.unique(steps, axis=0, return_inverse=True)
        units.append(
            {
                "distinct": [curve[curve[:, 0] > 0].tolist() for curve in distinct],
                "ofPeriod": of_period.ravel().tolist(),
            }
        )
    return units


def _groups(bid: Bid) -> list[dict[str, Any]]:
    """Describe each exclusive group: its base in MW, and its blocks with price and chance."""
    written, day = bid.written, bid.problem.day
    return [
        {
            "base": group.plan.floor_mw[0, day].tolist(),
            "power": group.block_mw.tolist(),
            "price": group.block_price_eur_mwh.tolist(),
            "chance": written.acceptance(unit, bid.scenarios.probabilities)[1:].round(4).tolist(),
        }
        for unit, group in written.orders_of(BlockGroup).items()
    ]


def _storage(bid: Bid) -> list[dict[str, Any]]:
    """Describe each storage plant's power and level if all its orders are matched."""
    book, plants = bid.book, []
    for row, plant in book.standalone.items():
        if isinstance(plant, Storage):
            power = book.offered_mw[row] - book.charging.power_mw[row]
            levels = [plant.initial_mwh, *levels_after_mwh(book, plant, power).tolist()]
            plants.append({"name": plant.name, "power": power.tolist(), "level": levels})
    return plants


def _profit_histogram(bid: Bid, risk: HeadlineRisk) -> dict[str, Any]:
    low, high = risk.profits_eur.min(), risk.profits_eur.max()
    margin = max(1 - (high - low), 0)  # A certain profit still needs a bar with some width.
    probabilities, edges = np.histogram(
        risk.profits_eur,
        bins=int(np.clip(len(risk.profits_eur) // 2, 8, 40)),
        range=(low - margin, high + margin),
        weights=risk.probabilities,
    )
    return {
        "edges": edges.round(2).tolist(),
        "chances": probabilities.round(6).tolist(),
        "mean": bid.expected_profit_eur,
        "cvar": risk.cvar_eur,
    }
