"""Which order each unit sends, given a plan for the fleet's curves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bidding.offers.day_offers import Offers
from bidding.offers.duty import duty_within
from bidding.orders.budget import Budget, with_least_energy
from bidding.orders.order import BlockGroup, ComplexOrder
from bidding.orders.unit_choice import Option, UnitChoice
from bidding.orders.unit_day import UnitDay, Value
from bidding.problem.plan import expected_margins_eur
from bidding.problem.problem import Problem
from bidding.solvers.settings import Deadline
from forecasting.common.arrays import Floats, Ints
from forecasting.common.errors import some_of, warn

_NO_TIME = "no time was left to try"
# Orders are fitted to a sample of this many scenarios, and then cleared in all of them.
_MOST_PATHS = 1000


@dataclass(frozen=True, eq=False)
class OrderChoice:
    """The chosen orders, and objectives that all value the look-ahead in the same way."""

    offers: Offers
    curves_eur: float  # This is the objective if every unit sends its curve.
    fitted_eur: float  # This is the objective in the scenarios to which the orders were fitted.
    judged_eur: float  # This is the objective on paths to which the groups were not fitted.
    curves_may_win: bool  # Curves with the best bands for their ramps might still earn more.


def conditional_units(problem: Problem) -> list[int]:
    """Return the units that may send more than a curve. With known prices a curve is the best."""
    if problem.constraint:  # It speaks of the curves' plan, which other orders would leave.
        return []
    is_certain = len(problem.scenarios) == 1
    return [
        index
        for index, unit in enumerate(problem.units)
        if unit.order_types != ("curve",) and not (is_certain and unit.order == "best")
    ]


def choose_orders(problem: Problem, curves: Offers, deadline: Deadline) -> OrderChoice:
    """Give each unit in turn the order that is best for the fleet, with the others' held fixed."""
    paths, sampled = _sample(problem)
    chances, duty = sampled.scenarios.probabilities, duty_within(problem, curves.plan.floor_mw)
    duty, units = with_least_energy(problem, curves.plan, duty), conditional_units(problem)
    choices: dict[int, UnitChoice] = {}
    chosen: dict[int, Option] = {}
    profits = curves.outcome.profit_eur[paths]
    # The risk ties the units together, so each then chooses again, knowing the others' orders.
    for unit in units * (2 if problem.risk.cvar_weight and len(units) > 1 else 1):
        if not deadline.seconds_left:
            break
        if unit not in choices:
            order = curves.orders[unit]
            budget = Budget.of(problem, curves.plan, unit, units)
            day = UnitDay(sampled.alone(unit), duty[unit], order.plan, budget)
            choices[unit] = UnitChoice(day, order, curves.bilateral_mw[unit])
        others = profits - chosen.get(unit, choices[unit].curve).value.day_eur
        chosen[unit] = choices[unit].best(others)
        profits = others + chosen[unit].value.day_eur

    later = expected_margins_eur(problem, curves.plan)[:, problem.day.stop :].sum(axis=1)
    rest = profits - sum(option.value.day_eur for option in chosen.values())

    def objective_eur(values: Sequence[Value]) -> float:
        today = problem.risk.objective_eur(rest + sum(each.day_eur for each in values), chances)
        after = sum(float(chances @ each.later_eur) for each in values)
        return today + after + float(np.delete(later, list(chosen)).sum())

    notes = {
        unit: chosen[unit].note if unit in chosen else _untried(problem, unit) for unit in units
    }
    orders = {u: each.order for u, each in chosen.items() if each.order is not curves.orders[u]}
    judged = [option.judged for option in chosen.values()]
    offers = replace(
        curves.with_orders(problem, orders),
        notes={unit: note for unit, note in notes.items() if note},
        overfit_eur=sum(
            float(chances @ (each.value.day_eur - each.judged.day_eur)) for each in chosen.values()
        ),
        group_gain_eur=sum(
            _expected_eur(each, chances) - _expected_eur(choices[unit].curve, chances)
            for unit, each in chosen.items()
            if isinstance(each.order, BlockGroup)
        ),
    )
    # Other orders may leave a bilateral to be bought that the curves delivered free of tax.
    shift = offers.outcome.contract_eur.sum() - curves.outcome.contract_eur.sum()
    return OrderChoice(
        offers,
        objective_eur([choices[unit].curve.value for unit in chosen]),
        objective_eur([option.value for option in chosen.values()]) + shift,
        objective_eur(judged) + shift,
        any(
            choices[u].curves_may_beat(each, profits - each.value.day_eur)
            for u, each in chosen.items()
        ),
    )


def has_untried_orders(offers: Offers) -> bool:
    return any(note.startswith(_NO_TIME) for note in offers.notes.values())


def warn_of_orders(problem: Problem, offers: Offers) -> None:
    """Name the units for which the time ran out, and those that a rejection leaves exposed."""
    held = [u.name for u in problem.units if problem.constraint and u.order_types != ("curve",)]
    if held:
        warn(f"your constraint holds only for curves, so those are sent for {some_of(held)}")
    untried: dict[str, list[str]] = {}
    for unit, note in offers.notes.items():
        if note.startswith(_NO_TIME):
            untried.setdefault(note, []).append(problem.units[unit].name)
    for note, names in untried.items():
        warn(f"{note} for {some_of(names)}; raise solver.time_limit_s")
    hours = problem.periods.hours[problem.day]
    exposed = [
        f"{unit.name} {unsold:,.0f} MWh"
        for unit, order in zip(problem.units, offers.orders, strict=True)
        if isinstance(order, ComplexOrder)
        and (unsold := order.if_rejected.floor_mw[0, problem.day] @ hours)
    ]
    if exposed and not problem.accepts_breaches:
        warn(
            "a rejected complex order sells nothing, so a unit that cannot stop at midnight must "
            f"sell its way down elsewhere ({some_of(exposed)}); the profit counts that energy at "
            'the market price. With order = "best", it is sold in the auction'
        )


def _untried(problem: Problem, unit: int) -> str:
    may_send_blocks = "blocks" in problem.units[unit].order_types
    return f"{_NO_TIME} {'blocks' if may_send_blocks else 'a complex order'}"


def _expected_eur(option: Option, chances: Floats) -> float:
    return float(chances @ (option.value.day_eur + option.value.later_eur))


def _sample(problem: Problem) -> tuple[Ints, Problem]:
    """Return some of the possible scenarios, and the problem with only those."""
    chances = problem.scenarios.probabilities
    paths = np.flatnonzero(chances)
    if len(paths) <= _MOST_PATHS:
        return paths, problem if len(paths) == len(chances) else problem.among(paths)
    drawn = np.random.default_rng(0).choice(len(chances), _MOST_PATHS, p=chances)
    paths, counts = np.unique(drawn, return_counts=True)
    return paths, problem.among(paths, counts / _MOST_PATHS)
