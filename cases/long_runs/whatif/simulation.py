"""Simulate the power prices that the variants of a what-if share, as an entry of the store."""

import numpy as np

from bidding import Fuel
from cases.case_file.case import Case
from cases.long_runs.rolling_bids import Record
from cases.long_runs.scenario_entries import scenarios_to_entry
from cases.long_runs.whatif.fuel_outlook import first_priced_day, past_costs
from cases.long_runs.whatif.price_level import past_year
from cases.price_outlook import WEEK_DAYS, history_for, is_fitted_here, unanchored_outlook
from forecasting import InputError, PriceHistory
from forecasting.market.calendar import day_range
from scenarios.fuel_link import USUAL_HEAT_RATE, at_constant_cost, estimate_heat_rate

_YEAR_DAYS = 365


def simulate(case: Case, days: int, followed: Fuel | None) -> Record:
    """Return the paths before any quote moves them, with what the fuel link needs.

    A long horizon's model is fitted on prices from which the `followed` fuel's changes are taken
    out. Its paths then hold for the constant `cost`. Other paths hold for the case's own costs.
    """
    heat_rate, cost = case.prices.pass_through_heat_rate, None
    source = "as given" if heat_rate is not None else "that of a combined cycle"
    history = history_for(case) if case.scenarios.file is None else None
    fitted_on = None
    if followed and history:
        known = history.known_for(min(case.market.day or history.next_day, history.next_day))
        if heat_rate is None and (heat_rate := _estimated(known, followed)) is not None:
            source = "estimated from past prices"
        if days > WEEK_DAYS and is_fitted_here(case.forecast):
            costs = past_costs(followed, known.calendar, known.periods.days)
            cost = float(costs[-_YEAR_DAYS:].mean())
            rate = USUAL_HEAT_RATE if heat_rate is None else heat_rate
            fitted_on = at_constant_cost(known, costs, cost, rate)
    outlook = unanchored_outlook(case, days, fitted_on or history)
    periods = outlook.scenarios.periods
    if not np.isin(day_range(outlook.day, days), periods.days).all():
        raise InputError(
            f"{case.scenarios.file}: covers {periods}, not {days} days"
            if case.scenarios.file
            else f"with its options, {case.forecast.model} does not forecast every day"
        )
    return scenarios_to_entry(outlook.scenarios) | {
        "day": outlook.day.isoformat(),
        "past": past_year(history.known_for(periods.first_day) if history else outlook.history),
        "heat_rate": USUAL_HEAT_RATE if heat_rate is None else heat_rate,
        "heat_rate_source": source,
        "cost": cost,
    }


def _estimated(known: PriceHistory, fuel: Fuel) -> float | None:
    if (first := first_priced_day(fuel)) is None:
        return None
    days = known.past_days()[known.past_days() >= first]
    return estimate_heat_rate(known, days, past_costs(fuel, known.calendar, days))
