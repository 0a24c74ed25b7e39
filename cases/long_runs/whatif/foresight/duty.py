"""Share the contracts that must be delivered among the units, before the prices are known.

Each month, the units are ranked by what they expect to lose for each MW that they are held to.
The result can be run, but is a heuristic, so it errs toward a low margin.
"""

import numpy as np

from bidding.problem.cover import cover_error
from bidding.thermal.costs import Costs
from bidding.thermal.fleet import Fleet
from bidding.thermal.flow import NEGLIGIBLE_MW, deliver
from cases.long_runs.whatif.horizon import Horizon
from forecasting.common.arrays import Bools, Floats, Ints, alike_periods
from forecasting.common.errors import some_of

_PRICE_QUANTILES = (np.arange(200) + 0.5) / 200


def duties_mw(horizon: Horizon, fleet: Fleet, capacity_mw: Floats) -> Floats:
    """Return the power [unit, period] that each unit must give, out of its `capacity_mw`."""
    case, periods, duty = horizon.case, horizon.periods, np.zeros(capacity_mw.shape)
    owed = [each for each in case.contracts if each.kind != "financial" and not each.may_buy]
    if not owed:
        return duty
    due = np.array([contract.power_in(periods) for contract in owed])
    eligible = np.array([[c.units is None or u.name in c.units for u in case.units] for c in owed])
    least, month_of_period = np.minimum(fleet.p_min_mw, capacity_mw), horizon.month_of_period
    for month in np.unique(month_of_period[due.any(axis=0)]):
        own = np.flatnonzero((month_of_period == month) & due.any(axis=0))
        could_deliver = np.minimum(capacity_mw[:, own], eligible.T @ due[:, own]).max(axis=1)
        order = _merit_order(horizon, own, could_deliver, due[:, own].sum(axis=0).max())
        for alike in alike_periods(due[:, own], capacity_mw[:, own], least[:, own]):
            t = own[alike[0]]
            shares = _shares_mw(due[:, t], least[:, t], capacity_mw[:, t], eligible, order)
            if (missing := due[:, t].sum() - shares.sum()) > len(owed) * NEGLIGIBLE_MW:
                short = deliver(due[:, t], capacity_mw[:, t], eligible).short
                names = some_of([owed[index].name for index in np.flatnonzero(short)])
                when = periods.describe(np.isin(np.arange(len(periods)), own[alike]))
                raise cover_error([f"{names}: {round(missing, 6):.10g} MW missing in {when}"])
            duty[:, own[alike]] = shares[:, None]
    return duty


def _merit_order(
    horizon: Horizon, periods: Ints, could_deliver_mw: Floats, peak_mw: float
) -> list[int]:
    """Rank the units. Each place goes to the cheapest for the part of the peak that is left."""
    units, chances = horizon.case.units, horizon.probabilities
    days = horizon.day_of_period[periods]
    net = horizon.power.prices[:, periods] * (1 - horizon.tax_by_day[days])
    weights = np.repeat(chances, len(periods))
    prices = np.quantile(net.ravel(), _PRICE_QUANTILES, weights=weights, method="inverted_cdf")
    burning = {
        u.fuel: (chances @ horizon.fuel_prices(u).burning_eur_mwh)[days].mean() for u in units
    }
    costs = Costs.of(units, burning)
    free_mw = np.maximum(costs.best_output(prices[None]), [[unit.p_min_mw] for unit in units])
    free_eur = np.maximum(prices * free_mw - costs.rate(free_mw), 0)
    order: list[int] = []
    waiting, left = np.flatnonzero(could_deliver_mw).tolist(), peak_mw
    while waiting:
        held = np.minimum(could_deliver_mw, left if left > NEGLIGIBLE_MW else peak_mw)
        output = np.maximum(free_mw, held[:, None])
        loss = (free_eur - prices * output + costs.rate(output)).mean(axis=1)
        order.append(waiting.pop(int((loss[waiting] / held[waiting]).argmin())))
        left -= held[order[-1]]
    return order


def _shares_mw(
    due_mw: Floats, least_mw: Floats, most_mw: Floats, eligible: Bools, order: list[int]
) -> Floats:
    """Return each unit's share in one period. Those that are needed first give their minimum."""

    def filled(steps: list[tuple[int, float]]) -> Floats:
        offered, shares = np.zeros((2, len(most_mw)))
        for unit, power in steps:
            offered[unit] = power
            gained = deliver(due_mw, offered, eligible).power_mw.sum() - shares.sum()
            shares[unit] += gained * (gained > NEGLIGIBLE_MW)
            if shares.sum() > due_mw.sum() - NEGLIGIBLE_MW:
                break
        return np.asarray(shares)

    in_turn = filled([(unit, most_mw[unit]) for unit in order])
    needed = [unit for unit in order if in_turn[unit]]
    return filled([(unit, limit[unit]) for limit in (least_mw, most_mw) for unit in needed])
