"""The periods that a bid plans for: the delivery day and its look-ahead."""

from dataclasses import replace

import numpy as np

from bidding.inputs.rules import DayRules
from forecasting.common import sizes
from forecasting.common.arrays import Bools, Floats
from forecasting.common.errors import warn
from forecasting.market.periods import PERIOD_NAMES, Periods
from scenarios.scenario_set import ScenarioSet


def on_market_periods(
    scenarios: ScenarioSet, rules: DayRules, look_ahead_h: float | None
) -> ScenarioSet:
    """Return the whole days that the horizon touches, on the delivery day's period length."""
    periods = scenarios.periods
    unbroken = (periods.day_of - periods.days[0]).astype(np.int64) == np.searchsorted(
        periods.days, periods.day_of
    )
    last_day = periods.day_of[unbroken & _within(periods, look_ahead_h)][-1]
    scenarios = scenarios.cut(periods.day_of <= last_day)
    own = scenarios.periods
    covered_h = _hours_ahead(own)[-1] + own.hours[-1]
    if look_ahead_h is not None and covered_h < look_ahead_h:
        warn(
            f"market.look_ahead_h = {look_ahead_h:g}: the scenarios reach only {covered_h:g} h "
            "past the delivery day, so the program looks that far"
        )
    minutes = rules.period_minutes or int(own.minutes[0])
    if rules.period_minutes is None:
        _warn_of_finer_market(own, minutes)
    if (own.minutes == minutes).all():
        return scenarios
    market = own.with_minutes(minutes)
    sizes.SCENARIOS.require(len(scenarios), len(market))
    if market.minutes[0] != own.minutes[0]:
        today = (market.day_of == market.days[0]).sum()
        change = "repeated" if minutes < own.minutes[0] else "averaged"
        warn(
            f"the scenarios have {own}, but the market trades {today} periods on the delivery day, "
            f"so their prices were {change}; "
            f"to keep the scenarios' periods, set market.period_minutes = {own.minutes[0]}"
        )
    return replace(scenarios, periods=market, prices=own.resample(scenarios.prices, market))


def _warn_of_finer_market(periods: Periods, minutes: int) -> None:
    terms = periods.calendar.terms_on(periods.first_day)
    if terms and terms.period_minutes < minutes:
        own, market = PERIOD_NAMES[minutes], PERIOD_NAMES[terms.period_minutes]
        warn(
            f"the offers are for {own}s, like the prices, but {periods.calendar.zone} now trades "
            f"{market}s; such orders clear at the mean of the {market}s' prices, and can be "
            f"rejected although in the money. Give prices by the {market}, or set "
            f"market.period_minutes to {terms.period_minutes} or {minutes}"
        )


def horizon_of(scenarios: ScenarioSet, look_ahead_h: float | None) -> ScenarioSet:
    return scenarios.cut(_within(scenarios.periods, look_ahead_h))


def _hours_ahead(periods: Periods) -> Floats:
    """Return when each period starts, in hours after the end of the first day."""
    first_day_h = periods.hours[periods.day_of == periods.days[0]].sum()
    return np.asarray(periods.hours.cumsum() - periods.hours - first_day_h)


def _within(periods: Periods, look_ahead_h: float | None) -> Bools:
    return _hours_ahead(periods) < (np.inf if look_ahead_h is None else look_ahead_h)
