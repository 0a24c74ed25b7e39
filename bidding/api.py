"""The steps from units, contracts and scenarios to a bid."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from bidding.bid import Bid, Status
from bidding.desk.settlement import Settlement
from bidding.inputs.assets import NO_ASSETS, Assets
from bidding.inputs.contracts import Contract
from bidding.inputs.fuels import Fuel
from bidding.inputs.hydro import Hydro
from bidding.inputs.limits import Limit
from bidding.inputs.reading.tables import entries_in
from bidding.inputs.renewables import Renewable
from bidding.inputs.risk import Risk
from bidding.inputs.rules import OfferRules
from bidding.inputs.state import FleetState
from bidding.inputs.storage import Storage
from bidding.inputs.units import Unit
from bidding.offers.frontier import frontier_of
from bidding.offers.limit_costs import limit_costs
from bidding.offers.order_choice import warn_of_orders
from bidding.offers.strategy import best_offers, leaves_ramps_to_blocks, warn_of_few_scenarios
from bidding.problem.cover import require_capacity
from bidding.problem.price_warnings import warn_of_price_limits
from bidding.problem.problem import Constraint, Problem
from bidding.program.extensive import quadratic_model
from bidding.search.first_commitment import covering_commitment
from bidding.search.solve import Solution, solve_program
from bidding.solvers.named_solvers import engine_for
from bidding.solvers.settings import Deadline, SolverSettings
from bidding.thermal.path_schedules import compile_kernels
from forecasting.common import sizes
from forecasting.common.arrays import Bools
from forecasting.common.errors import ArgumentTypeError, InputError, require_type, warn
from forecasting.common.held import Labelled, is_pandas
from forecasting.history.from_pandas import as_history
from forecasting.history.price_history import PriceHistory
from forecasting.tables.frames import times_in
from scenarios.from_pandas import as_scenarios
from scenarios.scenario_set import ScenarioSet

# These are shares of the time limit. What the search leaves is for building and clearing offers.
_SEARCH_SHARE, _RAMP_COST_SHARE, _FRONTIER_SHARE = 0.95, 0.15, 0.25
# Beyond this relative gap, a search that was cut short cannot tell what the ramps cost.
_RAMP_COST_GAP = 1e-3


def solve_bid(
    units: Sequence[Unit] | pd.DataFrame,
    contracts: Sequence[Contract] | pd.DataFrame,
    scenarios: "ScenarioSet | Labelled",
    *,
    fuels: Sequence[Fuel] | pd.DataFrame = (),
    rules: OfferRules | None = None,
    risk: Risk | None = None,
    solver: SolverSettings | None = None,
    state: FleetState | None = None,
    storage: Sequence[Storage] | pd.DataFrame = (),
    hydro: Sequence[Hydro] | pd.DataFrame = (),
    renewables: Sequence[Renewable] | pd.DataFrame = (),
    limits: Sequence[Limit] | pd.DataFrame = (),
    constraint: Callable[[Any], object] | None = None,
) -> Bid:
    """Find the offers that maximise the expected profit of a delivery day, allowing for risk.

    Parameters
    ----------
    units : pandas.DataFrame or sequence of Unit
        The thermal units. It may be empty if there are other plants.
    contracts : pandas.DataFrame or sequence of Contract
        The futures and bilaterals that the company has sold. It may be empty.
    scenarios : ScenarioSet, pandas.Series or pandas.DataFrame
        Weighted price paths in EUR/MWh. Their first day is the delivery day, and later days are its
        look-ahead.
    fuels : pandas.DataFrame or sequence of Fuel, optional
        The fuels that the units name.
    rules : OfferRules, optional
        Overrides of the market's rules. By default they follow the scenarios' zone and day.
    risk : Risk, optional
        The weight and level of the CVaR. By default the bid is risk neutral.
    solver : SolverSettings, optional
        The solver, its relative gap and its time limit.
    state : FleetState, optional
        The state from the day before's settlement. It replaces the units' own state at midnight.
    storage : pandas.DataFrame or sequence of Storage, optional
        Batteries and pumped-storage plants.
    hydro : pandas.DataFrame or sequence of Hydro, optional
        Reservoir plants.
    renewables : pandas.DataFrame or sequence of Renewable, optional
        Wind and solar plants.
    limits : pandas.DataFrame or sequence of Limit, optional
        Daily limits on groups of units, which hold at any prices.
    constraint : callable, optional
        A function that adds linear rows to the Pyomo model of the first stage. The model has `on`,
        `start`, `stop`, `floor_mw` and `ceiling_mw` by [unit, period], `index_of` by a unit's name,
        the periods of the `delivery_day`, and each period's `hours` and `times`. Every unit then
        sends curves, which obey the rows.

    Returns
    -------
    Bid
        The offers, the allocation of the contracts, and their profit in each scenario.

    Raises
    ------
    InputError
        If the units, contracts, fuels and rules do not fit each other or the day.
    InfeasibleError
        If no offers can cover the contracts within the units' own rules, the limits and the
        constraint, or a storage plant cannot reach its final level.
    SolverError
        If no plan is found in time, or the solver's bound contradicts a known plan.
    """
    solver = solver or SolverSettings()
    require_type("solver", solver, SolverSettings)
    if constraint is not None and not callable(constraint):
        raise ArgumentTypeError(f"constraint should be a function, not {type(constraint).__name__}")
    kinds = {"storage": Storage, "hydro": Hydro, "renewables": Renewable, "limits": Limit}
    lists = zip(kinds.items(), (storage, hydro, renewables, limits), strict=True)
    assets = Assets(*(_checked_list(name, entries, kind) for (name, kind), entries in lists))
    units = _checked_list("units", units, Unit)
    sellers = assets.sellers(units)
    if constraint and not (units or hydro):
        raise InputError("constraint: has no effect, as there is no thermal unit or hydro plant")
    if any(unit.order_types != ("curve",) for unit in sellers):
        compile_kernels()
    deadline = Deadline.after(_SEARCH_SHARE * solver.time_limit_s)
    engine_for(solver.name)  # A wrong name is an error even on a day that needs no solver.
    problem = _checked_problem(
        units, contracts, fuels, scenarios, rules, risk, state, assets, constraint
    )
    if solver.formulation == "extensive":
        sizes.EXTENSIVE_OUTPUTS.require(len(units), *problem.scenarios.prices.shape)
    problem, covering = covering_commitment(problem, solver, deadline)
    warn_of_price_limits(problem)
    warn_of_few_scenarios(problem)

    no_ramps = _without_ramps(problem, covering, solver, deadline.share(_RAMP_COST_SHARE))
    choice = best_offers(problem, covering, solver, deadline)
    warn_of_orders(problem, choice.offers)
    solution = choice.solution
    ramp_cost = _ramp_cost_eur(solution, no_ramps) if no_ramps else None
    frontier_s = min(_FRONTIER_SHARE * solver.time_limit_s, 0.8 * deadline.seconds_left)
    frontier = partial(frontier_of, problem, choice, covering, solver, frontier_s)
    costs = partial(limit_costs, problem, covering, solver, frontier_s)
    return Bid(problem, choice, _status(solution, solver), ramp_cost, frontier, costs)


def settle_bid(
    bid: Bid,
    prices: PriceHistory | ArrayLike,
    *,
    marginal_share: float = 1.0,
    accepted: Mapping[str, int] | None = None,
) -> Settlement:
    """Clear a bid's offers at real prices, and account for the day to the cent.

    Parameters
    ----------
    bid : Bid
        The result of `solve_bid`.
    prices : PriceHistory, pandas.Series, pandas.DataFrame or array_like
        A history or a table by time that holds the delivery day, or else the day's prices in
        EUR/MWh, of shape (periods,).
    marginal_share : float, optional
        The part that is sold, from 0 to 1, of a step at exactly the clearing price.
    accepted : mapping of str to int, optional
        What the operator really accepted, by the unit's name: a block's number, 1 for a complex
        order, or 0 if it rejected the order. The prices decide for any other unit.

    Returns
    -------
    Settlement
        The day's accounts, deliveries and exceptions, and the units' state at its end.

    Raises
    ------
    InputError
        If a period has no price, the share is out of range, or `accepted` names what was not sent.
    """
    require_type("bid", bid, Bid)
    if is_pandas(prices) and times_in(prices) is not None:
        prices = as_history(prices, bid.scenarios.periods.calendar)
    return Settlement(bid.book, prices, marginal_share, accepted)


def extensive_form(
    units: Sequence[Unit] | pd.DataFrame,
    contracts: Sequence[Contract] | pd.DataFrame,
    scenarios: "ScenarioSet | Labelled",
    *,
    fuels: Sequence[Fuel] | pd.DataFrame = (),
    rules: OfferRules | None = None,
    risk: Risk | None = None,
) -> Any:
    """Build the two-stage program with an output for every scenario, to extend or solve elsewhere.

    Parameters
    ----------
    units : pandas.DataFrame or sequence of Unit
        The thermal units.
    contracts : pandas.DataFrame or sequence of Contract
        The futures and bilaterals that the company has sold. It may be empty.
    scenarios : ScenarioSet, pandas.Series or pandas.DataFrame
        Weighted price paths in EUR/MWh. Their first day is the delivery day, and later days are its
        look-ahead.
    fuels : pandas.DataFrame or sequence of Fuel, optional
        The fuels that the units name.
    rules : OfferRules, optional
        Overrides of the market's rules. By default they follow the scenarios' zone and day.
    risk : Risk, optional
        The weight and level of the CVaR. By default the bid is risk neutral.

    Returns
    -------
    pyomo.environ.ConcreteModel
        An unsolved concave quadratic program with the objective `profit`, in EUR. Its variables
        `on[i, t]`, `floor_mw[i, t]`, `allocated_mw[j, i, t]` and `matched_mw[i, t, s]` are indexed
        from 0 by unit i, period t, contract j and scenario s.

    Raises
    ------
    InputError
        If the inputs do not fit together, or the rules have an imbalance price and a ramp binds.
    InfeasibleError
        If the available units cannot cover the contracts.
    """
    problem = _checked_problem(units, contracts, fuels, scenarios, rules, risk)
    if problem.weighs_breaches:
        raise InputError(
            "the extensive form holds ramps by guarantee; leave out the imbalance price"
        )
    sizes.EXTENSIVE_OUTPUTS.require(len(units), *problem.scenarios.prices.shape)
    require_capacity(problem)
    return quadratic_model(problem)


def _checked_problem(
    units: Sequence[Unit] | pd.DataFrame,
    contracts: Sequence[Contract] | pd.DataFrame,
    fuels: Sequence[Fuel] | pd.DataFrame,
    scenarios: "ScenarioSet | Labelled",
    rules: OfferRules | None,
    risk: Risk | None,
    state: FleetState | None = None,
    assets: Assets = NO_ASSETS,
    constraint: Constraint | None = None,
) -> Problem:
    rules, risk = rules or OfferRules(), risk or Risk()
    scenarios = as_scenarios(scenarios)
    require_type("rules", rules, OfferRules)
    require_type("risk", risk, Risk)
    units, fuels = _checked_list("units", units, Unit), _checked_list("fuels", fuels, Fuel)
    contracts = _checked_list("contracts", contracts, Contract)
    if state is not None:
        require_type("state", state, FleetState)
        state.require_day(scenarios.periods.first_day)
        units = state.applied_to(units)
        assets = replace(assets, storage=state.applied_to_storage(assets.storage))
    return Problem.of(units, contracts, fuels, scenarios, rules, risk, assets, constraint)


def _checked_list(argument: str, entries: Any, kind: type) -> tuple[Any, ...]:
    if isinstance(entries, pd.DataFrame):
        return tuple(entries_in(argument, entries))
    require_type(argument, entries, Sequence)
    for entry in entries:
        require_type(f"each of the {argument}", entry, kind)
    return tuple(entries)


def _without_ramps(
    problem: Problem, covering: Bools, solver: SolverSettings, deadline: Deadline
) -> Solution | None:
    """Solve the day as if there were no ramps, to tell what they cost the curves."""
    if not problem.fleet.ramps.binding.any() or leaves_ramps_to_blocks(problem):
        return None
    return solve_program(problem.without_ramps(), covering, solver, deadline)


def _ramp_cost_eur(with_ramps: Solution, without: Solution) -> float | None:
    # The gap of a search that was cut short would pass for a cost of the ramps.
    if any(each.out_of_time and each.gap > _RAMP_COST_GAP for each in (with_ramps, without)):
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
