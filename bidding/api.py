"""The steps from units, contracts and scenarios to a bid."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from bidding.bid import Bid, Status
from bidding.desk.settlement import Settlement
from bidding.inputs.contracts import Contract
from bidding.inputs.fuels import Fuel
from bidding.inputs.risk import Risk
from bidding.inputs.rules import OfferRules
from bidding.inputs.state import FleetState
from bidding.inputs.units import Unit
from bidding.offers.complex_choice import warn_of_untried_orders
from bidding.offers.frontier import frontier_of
from bidding.offers.strategy import best_offers, warn_of_few_scenarios
from bidding.problem.cover import require_capacity
from bidding.problem.price_warnings import warn_of_price_limits
from bidding.problem.problem import Problem
from bidding.program.extensive import literal_model
from bidding.search.first_plan import covering_commitment
from bidding.search.solve import Solution, solve_program
from bidding.solvers.named_solvers import engine_for
from bidding.solvers.settings import Deadline, SolverSettings
from forecasting.common.arrays import Bools
from forecasting.common.errors import InputError, require_type, warn
from forecasting.history.price_history import PriceHistory
from scenarios.scenario_set import ScenarioSet

# Shares of the time limit. What the search leaves is for writing and clearing the offers.
_SEARCH_SHARE, _RAMP_COST_SHARE, _FRONTIER_SHARE = 0.95, 0.15, 0.15
_CLOSE_ENOUGH = 1e-3  # a gap


def solve_bid(
    units: Sequence[Unit],
    contracts: Sequence[Contract],
    scenarios: ScenarioSet,
    *,
    fuels: Sequence[Fuel] = (),
    rules: OfferRules | None = None,
    risk: Risk | None = None,
    solver: SolverSettings | None = None,
    state: FleetState | None = None,
) -> Bid:
    """The best offers for the first day of `scenarios`. Later days are its look-ahead.

    `state`, from the day before's settlement, replaces the units' own state at midnight.
    """
    solver = solver or SolverSettings()
    require_type("solver", solver, SolverSettings)
    deadline = Deadline.after(_SEARCH_SHARE * solver.time_limit_s)
    engine_for(solver.name)  # A wrong name is an error even on a day that needs no solver.
    problem = _problem(units, contracts, fuels, scenarios, rules, risk, state)
    problem, covering = covering_commitment(problem, solver, deadline)
    warn_of_price_limits(problem)
    warn_of_few_scenarios(problem)

    no_ramps = _without_ramps(problem, covering, solver, deadline.share(_RAMP_COST_SHARE))
    choice = best_offers(problem, covering, solver, deadline)
    warn_of_untried_orders(problem, choice.offers)
    solution = choice.solution
    ramp_cost = _ramp_cost_eur(solution, no_ramps) if no_ramps else None
    frontier_s = min(_FRONTIER_SHARE * solver.time_limit_s, 0.8 * deadline.seconds_left)
    frontier = partial(frontier_of, problem, choice, solver.name, frontier_s)
    return Bid(problem, solution, choice.offers, _status(solution, solver), ramp_cost, frontier)


def settle_bid(
    bid: Bid, prices: PriceHistory | ArrayLike, *, marginal_share: float = 1.0
) -> Settlement:
    """Clear a bid's offers at real prices: a history, or one price for each of the day's periods.

    `marginal_share` is the part that is sold of a step at exactly the clearing price.
    """
    require_type("bid", bid, Bid)
    return Settlement(bid.book, prices, marginal_share)


def extensive_form(
    units: Sequence[Unit],
    contracts: Sequence[Contract],
    scenarios: ScenarioSet,
    *,
    fuels: Sequence[Fuel] = (),
    rules: OfferRules | None = None,
    risk: Risk | None = None,
) -> Any:
    """The quadratic program as an unsolved Pyomo model, to extend or solve elsewhere."""
    problem = _problem(units, contracts, fuels, scenarios, rules, risk)
    if problem.weighs_breaches:
        raise InputError(
            "the extensive form holds ramps by guarantee; leave out the imbalance price"
        )
    require_capacity(problem)
    return literal_model(problem)


def _problem(
    units: Sequence[Unit],
    contracts: Sequence[Contract],
    fuels: Sequence[Fuel],
    scenarios: ScenarioSet,
    rules: OfferRules | None,
    risk: Risk | None,
    state: FleetState | None = None,
) -> Problem:
    rules, risk = rules or OfferRules(), risk or Risk()
    require_type("scenarios", scenarios, ScenarioSet)
    require_type("rules", rules, OfferRules)
    require_type("risk", risk, Risk)
    lists = ("units", units, Unit), ("contracts", contracts, Contract), ("fuels", fuels, Fuel)
    for argument, entries, kind in lists:
        require_type(argument, entries, Sequence)
        for entry in entries:
            require_type(f"each of the {argument}", entry, kind)
    if state is not None:
        require_type("state", state, FleetState)
        state.require_day(scenarios.periods.first_day)
        units = state.applied_to(units)
    return Problem.of(units, contracts, fuels, scenarios, rules, risk)


def _without_ramps(
    problem: Problem, covering: Bools, solver: SolverSettings, deadline: Deadline
) -> Solution | None:
    if not problem.fleet.ramps.binding.any():
        return None
    return solve_program(problem.without_ramps(), covering, solver, deadline)


def _ramp_cost_eur(with_ramps: Solution, without: Solution) -> float | None:
    # The gap of a search that was cut short would pass for a cost of the ramps.
    if any(each.out_of_time and each.gap > _CLOSE_ENOUGH for each in (with_ramps, without)):
        return None
    return max(without.objective_eur - with_ramps.objective_eur, 0)


def _status(solution: Solution, solver: SolverSettings) -> Status:
    missing = solution.bound_eur - solution.objective_eur
    # A gap of zero is met to the cent, which is as close as a solver's arithmetic comes.
    if missing <= max(solver.tolerance_eur(solution.objective_eur), 0.01):
        return Status.OPTIMAL
    if not solution.out_of_time:
        return Status.FEASIBLE
    warn(
        f"the search ran out of time (solver.time_limit_s = {solver.time_limit_s:g}); the offers "
        f"are valid, and at most {missing:,.0f} EUR short of the best"
    )
    return Status.TIME_LIMIT
