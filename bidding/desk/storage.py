"""Whether a storage plant can run its orders, and what it then does, worked out afresh."""

from collections.abc import Iterator

import numpy as np

from bidding.desk.book import Book
from bidding.desk.findings import Finding, where
from bidding.desk.unit_limits import SLACK_MW
from bidding.inputs.storage import Storage
from bidding.inputs.windows import available_mw
from forecasting.common.arrays import Floats

_SLACK_MWH = 1e-5


def storage_breaches(book: Book, row: int, plant: Storage) -> Iterator[Finding]:
    """Test the levels at any prices or, where shortfalls are accepted, with all orders matched."""
    order, rules = book.orders[row], book.rules
    purchase, limit = book.charging.power_mw[row], book.charging.price_eur_mwh[row]
    most = available_mw(plant.charge_mw, plant.outages, book.periods)
    for t in where(purchase > most + SLACK_MW):
        detail = f"buys {purchase[t]:g} MW, but can take only {most[t]:g} MW"
        yield Finding(plant.name, t, "capacity", detail)
    asked = np.where(order.power_mw > 0, order.price_eur_mwh, np.inf)
    for t in where((purchase > 0) & (asked.min(axis=1) <= limit)):
        yield Finding(plant.name, t, "storage", "at some prices it would buy and sell at once")

    sure_sale, sure_purchase = order.offered_mw, purchase
    if rules.imbalance_price_eur_mwh is None:
        is_sure = asked < rules.price_floor_eur_mwh + rules.price_tick_eur_mwh - 1e-9
        sure_sale = (order.power_mw * is_sure).sum(axis=1)
        sure_purchase = purchase * (limit >= rules.highest_price_eur_mwh)
    lowest = _levels_mwh(book, plant, order.offered_mw, sure_purchase)
    highest = _levels_mwh(book, plant, sure_sale, purchase)
    for t in where(lowest < -_SLACK_MWH)[:1]:
        detail = f"could sell {-lowest.min():.6g} MWh more than it holds, from this period on"
        yield Finding(plant.name, t, "storage", detail)
    for t in where(highest > plant.energy_mwh + _SLACK_MWH)[:1]:
        over = highest.max() - plant.energy_mwh
        detail = f"could buy {over:.6g} MWh more than it has room for, from this period on"
        yield Finding(plant.name, t, "storage", detail)
    if plant.final_mwh is not None:
        ending = max(lowest[-1], highest[-1], key=lambda level: abs(level - (plant.final_mwh or 0)))
        # Whole ticks cannot meet every level exactly.
        if abs(ending - plant.final_mwh) > 2 * rules.power_tick_mw * book.periods.hours[0]:
            detail = (
                f"could end the day at {ending:.6g} MWh, not at final_mwh = {plant.final_mwh:g}"
            )
            yield Finding(plant.name, len(lowest) - 1, "storage", detail)


def storage_output_mw(book: Book, plant: Storage, owed_mw: Floats) -> Floats:
    """Return the power, negative while charging, that is as near to what is owed as it can be."""
    most_in = available_mw(plant.charge_mw, plant.outages, book.periods)
    most_out = available_mw(plant.discharge_mw, plant.outages, book.periods)
    level, output = plant.initial_mwh, np.zeros(len(owed_mw))
    for t, hours in enumerate(book.periods.hours.tolist()):
        room = (plant.energy_mwh - level) / plant.efficiency
        output[t] = min(max(owed_mw[t], -most_in[t], -room / hours), most_out[t], level / hours)
        level -= hours * output[t] * (plant.efficiency if output[t] < 0 else 1)
    return output


def levels_after_mwh(book: Book, plant: Storage, output_mw: Floats) -> Floats:
    """Return the level at the end of each period."""
    levels = _levels_mwh(book, plant, np.maximum(output_mw, 0), np.maximum(-output_mw, 0))
    return np.asarray(np.clip(levels.round(6), 0, plant.energy_mwh) + 0.0)


def _levels_mwh(book: Book, plant: Storage, out_mw: Floats, in_mw: Floats) -> Floats:
    gains: Floats = (plant.efficiency * in_mw - out_mw) * book.periods.hours
    return np.asarray(plant.initial_mwh + gains.cumsum())
