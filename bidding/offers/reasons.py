"""Why each unit runs on the delivery day, or does not."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bidding.inputs.windows import Window
from bidding.offers.day_offers import Offers
from bidding.orders.order import BlockGroup, CurveOrder
from bidding.problem.plan import (
    expected_margins_eur,
    plan_for,
    running_profits_eur,
    unconstrained_margins_eur,
)
from bidding.problem.problem import Problem
from bidding.thermal.costs import Costs
from bidding.thermal.self_schedule import self_schedule
from forecasting.common.arrays import Bools, Floats

_BREAK_EVEN_ROUNDS = 30


@dataclass(frozen=True, eq=False)
class Reason:
    """Why a unit runs or stays off, with the figures of its day.

    With a group, the periods are those of its likeliest block. For a unit that stays off, the
    figures are of its best possible run, and for one that cannot run they are NaN.
    """

    text: str
    on: Bools  # the periods that the figures are for
    expected_margin_eur: float
    loss_probability: float
    break_even_eur_mwh: float  # the lowest steady price at which those periods pay for all costs
    expected_price_eur_mwh: float


def reasons_for(problem: Problem, offers: Offers) -> list[Reason]:
    fleet, day, probabilities = problem.fleet, problem.day, problem.scenarios.probabilities
    worth, hours = unconstrained_margins_eur(problem), problem.periods.hours[day]
    alone = self_schedule(fleet.switching, worth)
    on = offers.likeliest_on(problem)
    switching_cost = fleet.switching.cost_eur(on)[:, day].sum(axis=1)
    idle = np.asarray(~on[:, day].any(axis=1))
    for unit in np.flatnonzero(idle).tolist():
        on[unit], switching_cost[unit] = _best_run(problem, unit, worth[unit, day])
    lowest, highest = (limit[:, day] for limit in fleet.envelope(on))

    reasons, net_share = [], problem.rules.net_share
    for unit, running in enumerate(on[:, day]):
        if not running.any():
            reasons.append(Reason(_why_barred(problem, unit), running, *[np.nan] * 4))
            continue
        costs, prices = fleet.costs[unit : unit + 1], problem.net_prices[:, day][:, running]
        run = costs, lowest[unit, running], highest[unit, running], hours[running]
        margins = offers.outcome.margin_eur[unit]
        if idle[unit]:
            margins = _margins(*run, prices) - switching_cost[unit]
        margin = float(probabilities @ margins)
        if type(offers.orders[unit]) is not CurveOrder:
            text = _why_conditional(problem, offers, unit)
        elif idle[unit]:
            text = _why_off(problem, offers, unit, margin, on[unit], alone[unit])
        else:
            text = _why_on(problem, offers, unit, margin, alone[unit], worth[unit])
        if unit in offers.notes:
            text += f"; {offers.notes[unit]}"
        mean_price = problem.periods[day][running].average(probabilities @ prices) / net_share
        chance = float(probabilities @ (margins < 0))
        break_even = _break_even(*run, switching_cost[unit]) / net_share
        reasons.append(Reason(text, running, margin, chance, break_even, mean_price))
    return reasons


def _best_run(problem: Problem, unit: int, worth: Floats) -> tuple[Bools, float]:
    """Return the single run within the day that earns most, and its start and stop costs."""
    switching, count = problem.fleet.switching[np.array([unit])], len(worth)
    was_on, was_off = switching.was_on[0], switching.was_off[0]
    begin, end = np.arange(count)[:, None], np.arange(count + 1)
    offline_h = begin.T * switching.period_h[0] + (0 if was_on else switching.offline_h[0])
    going_on = (begin == 0) & ~was_off
    cost = (
        ~going_on * switching.start_cost_eur(offline_h).T + (end < count) * switching.stop_cost_eur
    )
    cost -= (going_on & was_on) * switching.stop_cost_eur  # Staying off takes a stop as well.
    barred = np.append(0, np.cumsum(~switching.may_on[0, :count]))
    possible = (end > begin) & (barred[end] == barred[begin])
    possible &= going_on | (begin >= was_on * switching.min_down[0])
    # A run that midnight cuts short would flatter the unit, so it counts only if no other fits.
    whole = possible & (going_on | (end - begin >= switching.min_up[0]))
    possible = whole if whole.any() else possible & (end == count)
    earned = np.append(0, worth.cumsum())
    best = np.unravel_index(
        np.where(possible, earned[end] - earned[begin] - cost, -np.inf).argmax(), cost.shape
    )
    on = np.zeros(len(problem.periods), dtype=bool)
    on[best[0] : best[1] if best[1] < count else None] = possible.any()
    return on, float(cost[best])


def _margins(
    costs: Costs, lowest: Floats, highest: Floats, hours: Floats, prices: Floats
) -> Floats:
    output = np.clip(costs.best_output(prices.ravel()).reshape(prices.shape), lowest, highest)
    return np.asarray((prices * output - costs.rate(output.ravel()).reshape(prices.shape)) @ hours)


def _break_even(
    costs: Costs, lowest: Floats, highest: Floats, hours: Floats, switching_cost: float
) -> float:
    """Return the least average cost, by Dinkelbach's iteration on the output and the price."""
    output, price = highest, np.nan
    for _ in range(_BREAK_EVEN_ROUNDS):
        if (energy := output @ hours) < 1e-6:
            break
        price = float((costs.rate(output)[0] @ hours + switching_cost) / energy)
        output = np.clip(costs.best_output(np.array([price]))[0], lowest, highest)
    return price


def _why_conditional(problem: Problem, offers: Offers, unit: int) -> str:
    order, accepted = offers.orders[unit], offers.acceptance(unit, problem.scenarios.probabilities)
    chance = f"a chance of {100 * min(accepted[1:].sum(), 1):.3g}%"
    if not isinstance(order, BlockGroup):
        return f"runs if its complex order is accepted, {chance}"
    count = len(order.block_mw)
    which = "its block" if count == 1 else f"one of its {count} blocks"
    if not order.plan.ceiling_mw[0, problem.day].any():
        return f"runs if {which} is accepted, {chance}"
    base = "for contracts" if offers.allocation_mw[:, unit].any() else "in any case"
    return f"runs a base {base}, and more if {which} is accepted, {chance}"


def _why_barred(problem: Problem, unit: int) -> str:
    described = problem.units[unit]
    commitment = described.commitment
    if commitment == "off" or (isinstance(commitment, tuple) and not any(commitment)):
        return "set to off"
    # A derate that leaves room for the minimum output keeps no unit off.
    outages = [o for o in described.outages if o.p_max_mw == 0 or o.p_max_mw < described.p_min_mw]
    if _touch_the_day(problem, outages):
        return "kept off by an outage"
    return "within its minimum down time"


def _why_off(
    problem: Problem, offers: Offers, unit: int, margin: float, best_run: Bools, alone: Bools
) -> str:
    """Say why a unit stays off. `alone` is its best commitment without ramps, risk or contracts.

    If today's best run would pay, the look-ahead, ramps, risk and limits are brought in one by
    one, and the first that takes the gain away is named.
    """
    if margin <= 0:
        always = problem.fleet.switching.may_on[unit, problem.day].all()
        return "no run pays its costs" + ("" if always else " while it is available")
    if problem.day.stop < len(problem.periods) and not alone[problem.day].any():
        return "a run would pay, but for the next day"
    own = problem.alone(unit).with_guaranteed_ramps()
    runs = [on for on in (alone, best_run) if on[problem.day].any()]
    plans = [plan_for(own, on[None]) for on in runs]
    as_offered = expected_margins_eur(own, offers.plan[np.array([unit])]).sum()
    gains = [expected_margins_eur(own, plan).sum() - as_offered for plan in plans]
    if problem.fleet.ramps.binding[unit] and max(gains) <= 0:
        return "a run would pay, but for its ramps"
    plan, risk, chances = plans[np.argmax(gains)], problem.risk, problem.scenarios.probabilities
    profits = offers.outcome.profit_eur
    run = running_profits_eur(own, plan.on.astype(float), plan.floor_mw, plan.ceiling_mw)
    premium = risk.premium_eur(profits + run - own.outside_eur, chances) - risk.premium_eur(
        profits, chances
    )
    if risk.cvar_weight and premium >= max(gains):
        return "a run would pay, but for the risk"
    if problem.is_coupled[unit]:
        is_limited = any(problem.members_of(bound)[unit] for bound in problem.bounds)
        return "a run would pay, but for " + ("a daily limit" if is_limited else "your constraint")
    return "a run would pay, but for the gap left by the search"


def _why_on(
    problem: Problem, offers: Offers, unit: int, margin: float, alone: Bools, worth: Floats
) -> str:
    """Say why a unit runs. `alone` is the commitment that it would choose without contracts."""
    day, described, on = problem.day, problem.units[unit], offers.plan.on[unit]
    if any(plant.name == described.name and not plant.p_min_mw for plant in problem.assets.hydro):
        return "offers its water in the hours that pay most for it"
    if described.commitment != "optimise":
        return "set to run"
    longer, delivers = (on & ~alone)[day].any(), offers.allocation_mw[:, unit].any()
    if margin >= 0:
        return "pays its costs" + (", and stays on for contracts" if longer and delivers else "")
    if longer:
        if delivers:
            return "needed for contracts"
        if problem.due_mw[problem.eligible[:, unit], day.stop :].any():
            return "needed for the next day's contracts"
        if problem.risk.cvar_weight:
            return "lowers the risk"
    elif problem.fleet.switching.must_on[unit, day].any():
        told = _touch_the_day(problem, described.must_run)
        return "must run" if told else "may not stop yet after midnight"
    if delivers and worth[day] @ on[day] > 0:
        return "loses on what it delivers for contracts"
    if on[day.stop : day.stop + 1].any() and worth[day.stop :] @ on[day.stop :] > 0:
        return "loses today to earn tomorrow"
    return "loses less than by stopping"


def _touch_the_day(problem: Problem, windows: Sequence[Window]) -> bool:
    return any(window.touches(problem.periods[problem.day]).any() for window in windows)
