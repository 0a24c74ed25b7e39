"""The risk figures that head a result.

An interval scenario is low or high all day, so such scenarios overstate the spread of the day's
profit. Offers that were made on them are therefore cleared again on the forecast's joint paths.
"""

from dataclasses import dataclass

import numpy as np

from bidding import Bid
from bidding.desk.edits import profits_eur
from forecasting.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class HeadlineRisk:
    profits_eur: Floats
    probabilities: Floats
    cvar_eur: float
    loss_probability: float
    paths: int | None  # This is None if the figures are those of the bid's own scenarios.

    @classmethod
    def of(cls, bid: Bid, paths: Floats | None) -> "HeadlineRisk":
        """Clear the offers on the delivery day's `paths`, or take the bid's figures if None."""
        if paths is None:
            chances = bid.scenarios.probabilities
            return cls(bid.profits_eur, chances, bid.cvar_eur, bid.loss_probability, None)
        profits = bid.written.profits_on(bid.problem, paths)
        for row in bid.book.standalone:
            profits += _plant_profits_eur(bid, row, paths)
        chances = np.full(len(paths), 1 / len(paths))
        cvar = bid.problem.risk.cvar(profits, chances)
        return cls(profits, chances, cvar, float(np.mean(profits < 0)), len(paths))


def _plant_profits_eur(bid: Bid, row: int, paths: Floats) -> Floats:
    """Settle a storage, wind or solar plant on the paths, less the mean cost of forecast errors."""
    book, scenarios = bid.book.of_unit(row), bid.scenarios
    without_errors = profits_eur(book, scenarios.prices, of_units=True)
    cost = scenarios.probabilities @ (without_errors - bid.written.outcome.margin_eur[row])
    return np.asarray(profits_eur(book, paths, of_units=True) - cost)
