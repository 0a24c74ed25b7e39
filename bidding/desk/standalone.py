"""What storage, wind and solar plants give for what they traded, and what is left to put right."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bidding.desk.book import Book
from bidding.desk.delivery import Delivery
from bidding.desk.findings import Finding, where
from bidding.desk.storage import storage_output_mw
from bidding.desk.unit_limits import SLACK_MW
from bidding.inputs.storage import Storage
from forecasting.common.arrays import Floats


def with_standalone_plants(book: Book, prices: Floats, delivery: Delivery) -> Delivery:
    """Put each such plant's own output in its row. Storage owes its sales less its purchases."""
    owed = delivery.owed_mw - book.charged_mw(prices)
    output, running = delivery.output_mw.copy(), delivery.running.copy()
    for row, plant in book.standalone.items():
        if isinstance(plant, Storage):
            given = storage_output_mw(book, plant, owed[row])
            output[row] = np.where(np.abs(given - owed[row]) > SLACK_MW, given, owed[row])
        elif (possible := book.weather_mw.get(plant.name)) is not None:
            _, over = plant.penalties_eur_mwh(book.rules.imbalance_price_eur_mwh)
            surplus_pays = prices - over > plant.linear_cost_eur_mwh
            output[row] = np.where(surplus_pays, possible, np.minimum(possible, owed[row]))
        elif (metered := plant.metered_mw(book.periods)) is not None:
            output[row] = metered
        running[row] = output[row] > 0
    return replace(delivery, owed_mw=owed, output_mw=output, running=running)


def plant_follow_ups(book: Book, row: int, delivery: Delivery) -> Iterator[Finding]:
    """Yield what a plant cannot run. A metered output is past, so nothing can be done about it."""
    plant, owed, output = book.standalone[row], delivery.owed_mw[row], delivery.output_mw[row]
    if isinstance(plant, Storage) or plant.metered is None:
        for t in where(np.abs(owed - output) > SLACK_MW):
            verbs = ("sold", "give") if owed[t] > 0 else ("bought", "take")
            detail = f"{verbs[0]} {abs(owed[t]):g} MW, but can {verbs[1]} {abs(output[t]):g} MW"
            yield Finding(plant.name, t, "capacity", detail)
