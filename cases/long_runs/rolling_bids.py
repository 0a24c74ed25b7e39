"""Bid and settle day after day, with the units' state carried overnight."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from bidding import FleetState, Fuel, Settlement, solve_bid
from bidding.desk.book import Book
from bidding.desk.orders import REJECTED
from bidding.problem.problem import Constraint
from cases.case_file.case import Case, Prices, Scenarios
from cases.long_runs.chains import Chain, Step, take_until_time_is_up
from cases.long_runs.operation import operations_of, tax_saved_eur
from cases.long_runs.store import Store, digest
from forecasting import GencobidError, Naive
from forecasting.common.work import with_warnings
from scenarios import ScenarioSet

Record = dict[str, Any]

_MOST_DAYS_A_TASK, _MOST_PRICES_A_TASK = 64, 200_000


@dataclass(frozen=True, eq=False)
class Day:
    """The prices on which one day is bid, and those at which it is settled."""

    scenarios: ScenarioSet  # These include the look-ahead.
    real: ScenarioSet | None = None  # Without real prices, the day is settled at the mean.
    rejected: tuple[str, ...] = ()  # These units' conditional orders are refused at any price.
    fuels: tuple[Fuel, ...] | None = None  # These take the place of the case's.
    is_itemised: bool = False  # If so, the record has each asset's operation in each scenario.


def bidding_chain(
    case: Case,
    day_at: Callable[[int], Day],
    count: int,
    store: Store,
    on_record: Callable[[Record | GencobidError], None],
    constraint: Constraint | None = None,
) -> Chain:
    """Bid and settle `count` days in turn, and pass each day's record to `on_record`.

    `day_at` gives the prices of a day by its number, from 0. Days that are in the store are not bid
    again. If a day fails, `on_record` gets its error and the chain ends.
    """
    case = _without_forecast_settings(case)
    # A user's function can depend on anything, so no later run reuses the bids that obey it.
    case_key, state, done = digest(case, constraint and store.run), None, 0
    upcoming: list[Day] = []
    answers: list[Record | GencobidError] = []
    while done < count:
        day = upcoming.pop(0) if upcoming else day_at(done)
        key = digest("bid", case_key, state, day)
        record = None if answers else store.get(key)
        if record is None:
            if not answers:
                most = min(_MOST_PRICES_A_TASK // day.scenarios.prices.size + 1, _MOST_DAYS_A_TASK)
                upcoming += map(day_at, range(done + 1 + len(upcoming), min(done + most, count)))
                answers = yield Step(
                    partial(_bid_some_days, case, constraint, state, [day, *upcoming]), count - done
                )
            answer = answers.pop(0)
            if isinstance(answer, GencobidError):
                on_record(answer)
                return
            store.put(key, record := answer)
        on_record(record)
        state, done = record["state"], done + 1


def _without_forecast_settings(case: Case) -> Case:
    """Blank the settings that only lead to the scenarios, so that they stay out of the key.

    Each day's key already holds the scenario prices themselves.
    """
    market = case.market.model_copy(update={"day": None})
    blank = {"name": "case", "prices": Prices(), "forecast": Naive(), "scenarios": Scenarios()}
    return case.model_copy(update=blank | {"market": market, "state": None, "fetch": None})


def _bid_some_days(
    case: Case, constraint: Constraint | None, state: Any, days: Sequence[Day]
) -> list[Record | GencobidError]:
    """Bid and settle the first of these days in a worker, as many as one task has time for."""

    def in_turn(state: Any) -> Iterator[Record | GencobidError]:
        for day in days:
            try:
                record, messages = with_warnings(_bid_and_settle, case, constraint, state, day)
            except GencobidError as error:
                yield error
                return
            yield record | {"warnings": messages}
            state = record["state"]

    return take_until_time_is_up(in_turn(state))


def _with_weather(book: Book, *, is_past: bool) -> Book:
    """Let the meters tell what the weather allowed on a past day. A future day has none."""
    plants = book.assets.renewables
    metered = {plant.name: plant.metered_mw(book.periods) for plant in plants if is_past}
    unmetered = tuple(plant.model_copy(update={"metered": None}) for plant in plants)
    return replace(
        book,
        assets=replace(book.assets, renewables=unmetered),
        weather_mw={name: mw for name, mw in metered.items() if mw is not None},
    )


def _bid_and_settle(case: Case, constraint: Constraint | None, state: Any, day: Day) -> Record:
    scenarios, rules = day.scenarios, case.market
    if rules.look_ahead_h:
        # Near the end of a run the scenarios stop early, so shorten the look-ahead to match.
        later = scenarios.periods.day_of > scenarios.periods.days[0]
        reached = min(rules.look_ahead_h, float(scenarios.periods.hours @ later))
        rules = rules.model_copy(update={"look_ahead_h": reached})
    bid = solve_bid(
        case.units,
        case.contracts,
        scenarios,
        fuels=case.fuels if day.fuels is None else day.fuels,
        rules=rules,
        risk=case.risk,
        solver=case.solver,
        state=state and FleetState.model_validate(state),
        constraint=constraint,
        **vars(case.assets),
    )
    periods, probabilities = bid.scenarios.periods, bid.scenarios.probabilities
    real = day.real or bid.scenarios
    orders = zip(bid.book.units, bid.book.orders, strict=True)
    refused = {u.name: REJECTED for u, order in orders if order.choices and u.name in day.rejected}
    book = _with_weather(bid.book, is_past=day.real is not None)
    settlement = Settlement(book, real.periods.resample(real.mean, periods), accepted=refused)
    running = settlement.deliveries[["on", "output_mw"]].to_numpy(float).T
    hours_on, energy = (running.reshape(2, -1, len(periods)) @ periods.hours).sum(axis=1)
    tail = case.risk.tail(bid.profits_eur, probabilities)
    items = {}
    if day.is_itemised:
        items = {
            "operations": [[*each] for each in operations_of(bid).items()],
            "tax_saved_eur": tax_saved_eur(bid),
            "planned_periods": len(bid.problem.periods),
        }
    return items | {
        "profit_eur": settlement.profit_eur,
        "expected_profit_eur": bid.expected_profit_eur,
        "var_eur": float(bid.profits_eur[tail > 1e-12].max()),
        "cvar_eur": bid.cvar_eur,
        "objective_eur": bid.objective_eur,
        "switching_cost_eur": -settlement.totals_eur["starts"]
        - settlement.totals_eur["stops"]
        + 0.0,
        "unit_hours_on": float(hours_on),
        "energy_mwh": float(energy),
        "status": bid.status.value,
        "state": settlement.state.model_dump(mode="json"),
    }
