"""Warnings for prices and costs beyond the reach of the offers."""

import numpy as np

from bidding.problem.problem import Problem
from forecasting.common.errors import counted, some_of, warn


def warn_of_price_limits(problem: Problem) -> None:
    scenarios = problem.scenarios.on_day(problem.periods.first_day)
    rules, fleet, periods = problem.rules, problem.fleet, scenarios.periods
    prices, cap = scenarios.prices, rules.price_cap_eur_mwh
    instrumental = rules.instrumental_price_eur_mwh
    below = (prices < instrumental) & (scenarios.probabilities > 0)[:, None]
    if below.any():
        when = np.flatnonzero(below.any(axis=0))
        chance = scenarios.probabilities @ below.any(axis=1)
        futures_mw = problem.due_mw[~problem.is_bilateral, problem.day].sum(axis=0)
        undelivered = scenarios.probabilities @ below @ (futures_mw * periods.hours)
        penalty = (
            f"; the profit assumes that {undelivered:,.0f} MWh of contracts (expected) can then be "
            "bought in at the market price, with no penalty"
        )
        warn(
            f"scenarios with a probability of {100 * chance:.3g}% "
            f"fall below the instrumental price of {instrumental:g} EUR/MWh, as low as "
            f"{prices[below].min():.2f}, in {counted(len(when), 'period')} from "
            f"{periods.label(when[0])} on, where the instrumental offers would not be matched"
            + (penalty if undelivered and not problem.accepts_breaches else "")
        )
    if (above := prices.max(axis=0) > cap).any():
        warn(
            f"scenario prices reach {prices.max():.2f} EUR/MWh, above the market's cap of {cap:g}, "
            f"in {periods.describe(above)}"
        )
    too_dear = fleet.switching.may_on & (
        fleet.costs.marginal(fleet.p_max_mw) > cap * rules.net_share
    )
    if (dear := too_dear[:, problem.day].any(axis=1)).any():
        names = [problem.units[index].name for index in np.flatnonzero(dear)]
        warn(
            f"the marginal cost of {some_of(names)} passes the market's cap of {cap:g} EUR/MWh; "
            "that power is offered at the cap, below its cost"
        )
