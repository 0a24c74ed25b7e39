"""A storage plant's orders for its schedule.

By default they accept any price, so no prices can make them undeliverable. With an imbalance price
they may have limits instead, at which a shortfall costs less than the trade that it spares.
"""

import numpy as np

from bidding.inputs.storage import Storage
from bidding.problem.problem import Problem
from bidding.solvers.settings import SolverSettings
from bidding.standalone.order import PlantOrder
from bidding.standalone.storage_schedule import StorageProgram
from forecasting.common.arrays import Floats

_WORTH_IT_EUR = 1.0


def storage_order(
    problem: Problem, plant: Storage, settings: SolverSettings, others_eur: Floats | None = None
) -> PlantOrder:
    """Return the plant's orders. With the rest of the fleet's profits, they weigh the risk."""
    program, rules, day = StorageProgram(problem, plant), problem.rules, problem.day
    chances, power = problem.scenarios.probabilities, program.best(settings, others_eur)
    margins = program.margins_eur(power)
    sale, purchase = np.maximum(power[day], 0), np.maximum(-power[day], 0)
    floor = float(rules.price_tick.round_up(np.array(rules.price_floor_eur_mwh)))
    prices = floor, rules.highest_price_eur_mwh
    earned = margins[:, day].sum(axis=1), np.zeros(len(chances)), power[day]
    how = "at any price"
    if problem.accepts_breaches and sale.any() and purchase.any():
        limits = _price_limits(problem, plant, power[day])
        margin, missed, expected, worth = _simulated(program, power[day], *limits)
        rest = 0 if others_eur is None else others_eur
        values = [problem.risk.objective_eur(rest + each, chances) for each in (earned[0], worth)]
        if values[1] > values[0] + _WORTH_IT_EUR:
            prices, earned = limits, (margin, missed, expected)
            how = f"buying up to {limits[1]:g} and selling from {limits[0]:g} EUR/MWh"
    hours = problem.periods.hours[day]
    reason = f"buys {purchase @ hours:,.0f} MWh and sells {sale @ hours:,.0f} MWh, {how}"
    return PlantOrder(
        sale[:, None],
        (np.sign(sale) * prices[0])[:, None],
        purchase,
        np.sign(purchase) * prices[1],
        *earned,
        later_eur=float(chances @ margins[:, day.stop :].sum(axis=1)),
        reason=reason if power[day].any() else "no spread of prices pays for its losses and wear",
    )


def _worth_of_energy(problem: Problem, plant: Storage, power_mw: Floats) -> tuple[float, float]:
    """Return a low and a high value of a stored MWh: what buying costs, and selling earns."""
    mean = problem.scenarios.mean[problem.day]
    bought, sold = mean[power_mw < 0].min() / plant.efficiency, mean[power_mw > 0].max()
    return float(min(bought, sold)), float(max(bought, sold))


def _price_limits(problem: Problem, plant: Storage, power_mw: Floats) -> tuple[float, float]:
    """Return the lowest price at which to sell, and the highest at which to buy."""
    rules, (low, high) = problem.rules, _worth_of_energy(problem, plant, power_mw)
    penalty, wear = rules.imbalance_price_eur_mwh or 0.0, plant.wear_cost_eur_mwh
    sell = (low - penalty / plant.efficiency + wear) / rules.net_share
    buy = plant.efficiency * (high + penalty - wear)
    limits = np.clip([sell, buy], rules.price_floor_eur_mwh, rules.highest_price_eur_mwh)
    lowest, highest = rules.price_tick.round_up(limits).tolist()
    return lowest, highest


def _simulated(
    program: StorageProgram, power_mw: Floats, sell_from: float, buy_up_to: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the margins, the imbalances, the expected power, and the margins with the level.

    In the last, a level that ends off the schedule's is valued cautiously either way.
    """
    problem, plant = program.problem, program.plant
    rules, prices = problem.rules, problem.scenarios.prices[:, problem.day]
    hours, level = program.hours[problem.day], np.full(len(prices), plant.initial_mwh)
    is_matched = np.where(power_mw > 0, prices >= sell_from, prices <= buy_up_to)
    traded, given = power_mw * is_matched, np.zeros(prices.shape)
    for t, h in enumerate(hours):
        room = (plant.energy_mwh - level) / (plant.efficiency * h)
        given[:, t] = np.clip(traded[:, t], -room, level / h)
        level -= h * given[:, t] * np.where(given[:, t] < 0, plant.efficiency, 1)
    missed = np.abs(given - traded) @ hours
    rate = prices * (given - rules.revenue_tax * np.maximum(traded, 0))
    margin = (rate - plant.wear_cost_eur_mwh * np.maximum(given, 0)) @ hours
    margin -= (rules.imbalance_price_eur_mwh or 0) * missed
    planned = plant.initial_mwh - (power_mw * np.where(power_mw < 0, plant.efficiency, 1)) @ hours
    low, high = _worth_of_energy(problem, plant, power_mw)
    worth = margin + (level - planned) * np.where(level > planned, low, high)
    return margin, missed, problem.scenarios.probabilities @ given, worth
