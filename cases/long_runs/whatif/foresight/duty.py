"""Share the contracts that must be delivered among the units, before the prices are known.

A unit that is held to some output loses wherever the price is below its cost. For each month, and
each state of the contracts and outages within it, a small program minimises that expected loss.
It does not see start costs, so its shares can be run but are not proven to be the best.
"""

import numpy as np
import pyomo.core as pyo

from bidding import SolverError, SolverSettings
from bidding.problem.cover import cover_error
from bidding.solvers.matrix import Matrix
from bidding.solvers.named_solvers import engine_for
from bidding.solvers.settings import Deadline
from bidding.thermal.costs import Costs
from bidding.thermal.fleet import Fleet
from bidding.thermal.flow import deliver
from cases.long_runs.whatif.horizon import Horizon
from forecasting.common.arrays import Bools, Floats, Ints, alike_periods
from forecasting.common.errors import some_of

_PRICE_QUANTILES = (np.arange(200) + 0.5) / 200
_PIECES = 8
_GAP_EUR_H = 1.0


def duties_mw(horizon: Horizon, fleet: Fleet, capacity_mw: Floats) -> Floats:
    """Return the power [unit, period] that each unit must give, out of its `capacity_mw`."""
    case, periods, duty = horizon.case, horizon.periods, np.zeros(capacity_mw.shape)
    owed = [each for each in case.contracts if each.kind != "financial" and not each.may_buy]
    if not owed:
        return duty
    due = np.array([contract.power_in(periods) for contract in owed])
    eligible = np.array([[c.units is None or u.name in c.units for u in case.units] for c in owed])
    least, must_on = np.minimum(fleet.p_min_mw, capacity_mw), fleet.switching.must_on
    states = np.vstack([horizon.month_of_period, capacity_mw, least, must_on])
    for fleet_alike in alike_periods(states):
        first, chosen = fleet_alike[0], np.zeros(len(duty), dtype=bool)
        grid_mw = np.linspace(least[:, first], capacity_mw[:, first], _PIECES + 1, axis=1)
        groups = [fleet_alike[alike] for alike in alike_periods(due[:, fleet_alike])]
        # A unit that delivers at a low demand is kept for a higher one, which saves starts.
        for own in sorted(groups, key=lambda own: due[:, own[0]].sum()):
            due_mw = due[:, own[0]]
            if (most := deliver(due_mw, capacity_mw[:, first], eligible)).short.any():
                names = some_of([owed[index].name for index in np.flatnonzero(most.short)])
                missing = round(due_mw.sum() - most.power_mw.sum(), 6)
                when = periods.describe(np.isin(np.arange(len(periods)), own))
                raise cover_error([f"{names}: {missing:.10g} MW missing in {when}"])
            if due_mw.any():
                losses = _losses_eur_h(horizon, own, grid_mw, must_on[:, first])
                losses[chosen] -= losses[chosen, :1]
                shares = _cheapest_shares_mw(due_mw, eligible, grid_mw, losses, case.solver)
                duty[:, own], chosen = shares[:, None], chosen | (shares > 0)
    return duty


def _losses_eur_h(horizon: Horizon, periods: Ints, grid_mw: Floats, must_on: Bools) -> Floats:
    """Return what each unit expects to lose if it is held to each output [unit, point] or more."""
    units, chances = horizon.case.units, horizon.probabilities
    days = horizon.day_of_period[periods]
    net = horizon.power.prices[:, periods] * (1 - horizon.tax_by_day[days])
    weights = np.repeat(chances, len(periods))
    prices = np.quantile(net.ravel(), _PRICE_QUANTILES, weights=weights, method="inverted_cdf")
    burning = {
        unit.fuel: (chances @ horizon.fuel_prices(unit).burning_eur_mwh[:, days]).mean()
        for unit in {unit.fuel: unit for unit in units}.values()
    }
    costs = Costs.of(units, burning)
    wanted_mw = np.minimum(costs.best_output(prices[None]), grid_mw[:, -1:])
    outputs = [np.maximum(wanted_mw, point[:, None]) for point in grid_mw.T]
    margins = np.array([prices * output - costs.rate(output) for output in outputs])
    free = np.where(must_on[:, None], margins[0], np.maximum(margins[0], 0))
    return np.asarray((free - margins).mean(axis=2).T)


def _cheapest_shares_mw(
    due_mw: Floats, eligible: Bools, grid_mw: Floats, losses_eur_h: Floats, solver: SolverSettings
) -> Floats:
    """Return each unit's share. Its loss is a fixed charge at its minimum, and convex above."""
    pools, pool_of = np.unique(eligible, axis=0, return_inverse=True)
    pooled_mw, rises = np.bincount(pool_of.ravel(), due_mw), np.diff(losses_eur_h)
    units, pieces, width = range(len(grid_mw)), range(_PIECES), np.diff(grid_mw)[:, 0]
    model = pyo.ConcreteModel()
    model.held = pyo.Var(units, within=pyo.Binary)
    model.filled = pyo.Var(units, pieces, bounds=(0, 1))
    model.share = pyo.Var(
        range(len(pools)), units, bounds=lambda _, j, i: (0, pooled_mw[j] * pools[j, i])
    )
    model.rules = rules = pyo.ConstraintList()
    for j, power in enumerate(pooled_mw):
        rules.add(sum(model.share[j, i] for i in units) == power)
    for i in units:
        held_mw = grid_mw[i, 0] * model.held[i] + width[i] * sum(model.filled[i, :])
        rules.add(sum(model.share[:, i]) <= held_mw)
        for k in pieces:
            rules.add(model.filled[i, k] <= model.held[i])
    loss = sum(losses_eur_h[i, 0] * model.held[i] for i in units)
    loss += sum(rises[i, k] * model.filled[i, k] for i in units for k in pieces)
    model.saving = pyo.Objective(expr=-loss, sense=pyo.maximize)
    matrix = Matrix(model, Deadline.after(np.inf))
    answer = engine_for(solver.name)(matrix).solve_milp(
        Deadline.after(solver.time_limit_s), _GAP_EUR_H
    )
    if not answer.points:
        raise SolverError(
            f"the contracts were not shared out in solver.time_limit_s = {solver.time_limit_s:g}"
        )
    shares = answer.points[0][matrix.columns(model.share, pools.shape)].sum(axis=0)
    return np.asarray(np.minimum(shares.round(5), grid_mw[:, -1]))
