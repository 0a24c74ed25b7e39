"""The day's money, by unit and by contract. Income is positive and costs are negative."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bidding.desk.book import Book
from bidding.desk.costs import fuel_mwh_h, other_costs_eur_h, start_cost_eur
from bidding.desk.delivery import Delivery
from bidding.desk.unit_limits import SLACK_MW, UnitLimits
from bidding.inputs.renewables import Renewable
from bidding.inputs.storage import Storage
from forecasting.common.arrays import Bools, Floats

ITEMS = (
    *("sales", "tax", "fuel", "co2", "running", "starts", "stops", "imbalance"),
    *("futures", "bilaterals", "purchases"),
)


class Entry(NamedTuple):
    account: str  # "unit" or "contract"
    name: str
    item: str
    energy_mwh: float
    amount_eur: float


def entries_of(book: Book, prices: Floats, delivery: Delivery) -> Iterator[Entry]:
    hours, penalty = book.periods.hours, book.rules.imbalance_price_eur_mwh or 0.0

    def imbalance(surplus_mw: Floats, plant: object = None) -> tuple[float, float]:
        short = over = penalty
        if isinstance(plant, Renewable):
            short, over = plant.penalties_eur_mwh(penalty)
        earned = (prices - np.where(surplus_mw > 0, over, -short)) * surplus_mw
        return float(surplus_mw @ hours), float(earned @ hours)

    for index, unit in enumerate(book.units):
        sold, plant = delivery.sold_mw[index], book.standalone.get(index)
        output = np.maximum(delivery.output_mw[index], 0)
        hours_on = hours * delivery.running[index]
        fuel_price, co2_price = book.fuel_costs_eur_mwh[index]
        burnt = fuel_mwh_h(unit, output) @ hours_on
        starts, stops = _switching_eur(
            book.unit_limits[index], delivery.running[index], fuel_price + co2_price
        )
        items = {
            "sales": (sold @ hours, prices * sold @ hours),
            "tax": (0.0, -book.rules.revenue_tax * (prices * sold @ hours)),
            "fuel": (burnt, -burnt * fuel_price),
            "co2": (0.0, -burnt * co2_price),
            "running": (output @ hours, -other_costs_eur_h(unit, output) @ hours_on),
            "starts": (0.0, -starts),
            "stops": (0.0, -stops),
            "imbalance": imbalance(delivery.output_mw[index] - delivery.owed_mw[index], plant),
        }
        if isinstance(plant, Storage):
            charged = book.charged_mw(prices)[index]
            items["purchases"] = charged @ hours, -prices * charged @ hours
        if not book.rules.revenue_tax:
            del items["tax"]
        yield from (Entry("unit", unit.name, item, *figures) for item, figures in items.items())

    for contract, power, allocated, bought in zip(
        book.contracts,
        book.contract_mw,
        book.allocation_mw.sum(axis=1),
        book.bought_mw(prices),
        strict=True,
    ):
        energy, agreed, paid = power @ hours, contract.price_eur_mwh, prices * bought @ hours
        items = {"purchases": (bought @ hours, -paid)} if contract.may_buy or bought.any() else {}
        if contract.kind == "bilateral":
            items = {"bilaterals": (energy, agreed * energy)} | items
            if np.abs(surplus := allocated + bought - power).max() > SLACK_MW:
                items["imbalance"] = imbalance(surplus)
        else:
            # What is bought for a future is delivered into the same auction.
            items |= {"sales": (bought @ hours, paid)} if items else {}
            items = {"futures": (energy, (agreed - prices) * power @ hours)} | items
        yield from (Entry("contract", contract.name, item, *each) for item, each in items.items())


def cents(amount_eur: float) -> int:
    """Round to whole cents. Half a cent rounds away from zero, as on paper, despite float error."""
    return int(np.sign(amount_eur) * np.floor(round(abs(amount_eur) * 100, 5) + 0.5))


def _switching_eur(limits: UnitLimits, on: Bools, fuel_eur_mwh: float) -> tuple[float, float]:
    unit, ended = limits.unit, limits.spells(on)[:-1]
    starts = [start_cost_eur(unit, spell.hours, fuel_eur_mwh) for spell in ended if not spell.on]
    return sum(starts), unit.stop_cost_eur * (len(ended) - len(starts))
