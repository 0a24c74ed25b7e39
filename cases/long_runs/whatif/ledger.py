"""A variant's money and volumes, by account, month and path."""

from dataclasses import dataclass

import numpy as np

from cases.long_runs.operation import Operation
from cases.long_runs.whatif.horizon import FuelPrices
from forecasting.common.arrays import Floats

COSTS = ("tax_eur", "fuel_eur", "co2_eur", "running_cost_eur", "switching_cost_eur", "regret_eur")
FIGURES = ("revenue_eur", *COSTS, "output_mwh", "fuel_mwh", "co2_t", "starts", "hours_on")
REVENUE, REGRET = FIGURES.index("revenue_eur"), FIGURES.index("regret_eur")


@dataclass(frozen=True, eq=False)
class Ledger:
    """Each account's `FIGURES`, as [figure, month, path].

    An asset's revenue is all its output at the market price. The contracts of each kind have one
    account, whose revenue is what they earn beyond that price.
    """

    assets: dict[str, Floats]
    contracts: dict[str, Floats]

    @property
    def total(self) -> Floats:
        return np.asarray(sum([*self.assets.values(), *self.contracts.values()]))


def margin_of(figures: Floats) -> Floats:
    return np.asarray(figures[REVENUE] - figures[REVENUE + 1 : REGRET + 1].sum(axis=0))


def figures_of(
    operation: Operation, prices: FuelPrices, start_fuel_mwh: float, tax: Floats | float
) -> Floats:
    """Price an operation, and return its `FIGURES` along a new first axis.

    As in a settlement, the fuel of a start is paid for among the switching costs.
    """
    revenue, running_fuel = operation.net_sales_eur / (1 - tax), operation.running_fuel_mwh
    start_fuel = operation.starts * start_fuel_mwh
    start_fuel_eur = start_fuel * np.maximum(prices.burning_eur_mwh, 0)
    figures = {
        "revenue_eur": revenue,
        "tax_eur": tax * revenue,
        "fuel_eur": running_fuel * prices.fuel_eur_mwh,
        "co2_eur": running_fuel * prices.co2_t_mwh * prices.co2_eur_t,
        "running_cost_eur": operation.running_cost_eur,
        "switching_cost_eur": operation.switching_cost_eur + start_fuel_eur,
        "regret_eur": np.zeros(revenue.shape),
        "output_mwh": operation.output_mwh,
        "fuel_mwh": running_fuel + start_fuel,
        "co2_t": (running_fuel + start_fuel) * prices.co2_t_mwh,
        "starts": operation.starts,
        "hours_on": operation.hours_on,
    }
    return np.array([figures[name] for name in FIGURES])


def revenue_alone(revenue_eur: Floats) -> Floats:
    """Return the `FIGURES` of an account that has no costs and no volumes."""
    figures = np.zeros((len(FIGURES), *revenue_eur.shape))
    figures[REVENUE] = revenue_eur
    return figures
