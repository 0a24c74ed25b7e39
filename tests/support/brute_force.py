"""The best objective of a tiny case, by one linear program for every commitment there is.

Costs must be straight pieces. Ramps tie every output that a period may have to every output that
the next may have, with no use of bands, starts or stops as variables.
"""

from itertools import pairwise, product

import numpy as np
from scipy.optimize import linprog

from tests.support.plain_market import (
    available_mw,
    contract_mw,
    cost_rate,
    keeps_minimum_times,
    ramp_limits,
    switching_cost,
)


def best_objective(units, contracts, scenarios, risk):
    """None if no commitment is feasible."""
    hours, times = scenarios.periods.hours[0], scenarios.periods.times
    choices = [
        [
            on
            for on in product((0, 1), repeat=len(times))
            if keeps_minimum_times(unit, on, hours)
            and (unit.commitment == "optimise" or all(on))
            and all(
                available_mw(unit, time) for time, state in zip(times, on, strict=True) if state
            )
        ]
        for unit in units
    ]
    values = [_best_for(units, contracts, scenarios, risk, on) for on in product(*choices)]
    return max((value for value in values if value is not None), default=None)


def runnable_days(unit, periods, step_mw):
    """Every day of a unit whose limits are multiples of a step, as (on, MW) by [day, period]."""
    hours, times = periods.hours[0], periods.times
    up, down, start, stop = ramp_limits(unit, hours)
    days = [[unit.initial_mw if unit.initially == "on" else None]]
    for time in times:
        levels = np.arange(unit.p_min_mw, available_mw(unit, time) + 1e-9, step_mw).tolist()
        days = [
            [*day, mw]
            for day in days
            for mw in [None, *levels]
            if (mw is None and (day[-1] or 0) <= stop)
            or (mw is not None and day[-1] is None and mw <= start)
            or (mw is not None and day[-1] is not None and -down <= mw - day[-1] <= up)
        ]
    output = np.array(days, dtype=float)[:, 1:]
    keeps = {on: keeps_minimum_times(unit, on, hours) for on in product((0, 1), repeat=len(times))}
    output = output[[keeps[tuple(row)] for row in np.isfinite(output).tolist()]]
    return np.isfinite(output), np.nan_to_num(output)


def profits_of_days(unit, on, output, scenarios):
    """Each day's profit [day, scenario]."""
    hours = scenarios.periods.hours[0]
    switching = {row: switching_cost(unit, row, hours) for row in set(map(tuple, on.tolist()))}
    costs = hours * (on * cost_rate(unit, output)).sum(axis=1)
    costs += [switching[tuple(row)] for row in on.tolist()]
    return hours * output @ scenarios.prices.T - costs[:, None]


def best_pair_of_blocks(unit, scenarios, step_mw):
    """The expected profit of the best group of two blocks, for a unit that may stay off."""
    profits = np.maximum(
        profits_of_days(unit, *runnable_days(unit, scenarios.periods, step_mw), scenarios), 0
    )
    profits = profits[profits.any(axis=1)]
    return max(
        (float((np.maximum(profits, row) @ scenarios.probabilities).max()) for row in profits),
        default=0,
    )


def best_complex_order(unit, scenarios, step_mw):
    """The expected profit of the best run that is taken only where it pays, without ramps."""
    on, output = runnable_days(unit, scenarios.periods, step_mw)
    profits = profits_of_days(unit, on, output, scenarios)
    return max(
        np.maximum(profits[(on == run).all(axis=1)].max(axis=0), 0) @ scenarios.probabilities
        for run in np.unique(on, axis=0)
    )


class _Program:
    """Maximises sums given as {variable: coefficient}; the key None holds a constant."""

    def __init__(self):
        self.bounds, self.rows = [], []

    def variable(self, low=None, high=None):
        self.bounds.append((low, high))
        return len(self.bounds) - 1

    def at_most(self, terms, limit):
        if limit < np.inf:
            self.rows.append((terms, limit))

    def dense(self, terms):
        row = np.zeros(len(self.bounds))
        for variable, coefficient in terms:
            row[variable] += coefficient
        return row

    def maximum(self, terms):
        matrix, limits = (
            [self.dense(row) for row, _ in self.rows],
            [limit for _, limit in self.rows],
        )
        result = linprog(-self.dense(terms), matrix, limits, bounds=self.bounds)
        return -result.fun if result.status == 0 else None


def _best_for(units, contracts, scenarios, risk, commitment):
    hours, times, prices = scenarios.periods.hours[0], scenarios.periods.times, scenarios.prices
    for t, time in enumerate(times):  # Only to save time.
        due = sum(contract_mw(c, time) for c in contracts if c.kind != "financial")
        if due > sum(unit.p_max_mw * on[t] for unit, on in zip(units, commitment, strict=True)):
            return None
    program, floors = _Program(), {}
    profits = [[] for _ in prices]
    constant = np.zeros(len(prices))
    for unit, on in zip(units, commitment, strict=True):
        constant -= switching_cost(unit, on, hours)
        outputs = []
        for t, time in enumerate(times):
            limits = unit.p_min_mw, available_mw(unit, time)
            outputs.append(
                [program.variable(*limits) for _ in range(len(prices) + 1)] if on[t] else None
            )
            if on[t]:
                floors[unit.name, t], *sold = outputs[t]
                for s, output in enumerate(sold):
                    program.at_most([(floors[unit.name, t], 1), (output, -1)], 0)
                    profits[s] += [
                        (output, hours * prices[s, t]),
                        (_cost(program, unit, output), -hours),
                    ]
        _add_ramps(program, unit, outputs, hours)

    for t, time in enumerate(times):
        shares = {unit.name: [] for unit in units if (unit.name, t) in floors}
        for contract in contracts:
            constant += (
                hours * contract_mw(contract, time) * (contract.price_eur_mwh - prices[:, t])
            )
            if contract.kind != "financial":
                own = {
                    name: program.variable(0)
                    for name in shares
                    if name in (contract.units or shares)
                }
                program.at_most(
                    [(share, -1) for share in own.values()], -contract_mw(contract, time)
                )
                for name, share in own.items():
                    shares[name].append((share, 1))
        for name, terms in shares.items():
            program.at_most([*terms, (floors[name, t], -1)], 0)

    weight, level = risk.cvar_weight, program.variable()
    objective = [(level, weight)]
    for s, chance in enumerate(scenarios.probabilities):
        below = program.variable(0)
        program.at_most([(level, 1), (below, -1), *((v, -c) for v, c in profits[s])], constant[s])
        objective += [(v, (1 - weight) * chance * c) for v, c in profits[s]]
        objective.append((below, -weight * chance / (1 - risk.cvar_level)))
    best = program.maximum(objective)
    return None if best is None else best + (1 - weight) * scenarios.probabilities @ constant


def _cost(program, unit, output):
    cost = program.variable()
    for low, high in pairwise(mw for mw, _ in unit.cost_points):
        slope = (cost_rate(unit, high) - cost_rate(unit, low)) / (high - low)
        program.at_most([(output, slope), (cost, -1)], slope * low - cost_rate(unit, low))
    return cost


def _add_ramps(program, unit, outputs, hours):
    up, down, start, stop = ramp_limits(unit, hours)
    if unit.initially == "off":
        outputs = [None, *outputs]
    elif unit.initial_mw is not None:
        outputs = [[program.variable(unit.initial_mw, unit.initial_mw)], *outputs]
    for before, after in pairwise(outputs):
        if before and after:
            for earlier, later in product(before, after):
                program.at_most([(later, 1), (earlier, -1)], up)
                program.at_most([(earlier, 1), (later, -1)], down)
        else:
            for output in before or after or []:
                program.at_most([(output, 1)], stop if before else start)
