"""What three ways of handling ramps earn on fresh price paths, once breaches are paid for.

python -m benchmarks.ramp_offers
"""

import time
import warnings
from dataclasses import replace

import numpy as np

from benchmarks.instances import Instance
from benchmarks.timing import print_row
from bidding import Bid, Contract, OfferRules, Unit, solve_bid
from forecasting import GencobidWarning
from forecasting.common.arrays import Bools, Floats

IMBALANCE_EUR_MWH = 30
FRESH_PATHS = 10_000


def earned_eur(bid: Bid, units: list[Unit], contracts: list[Contract], prices: Floats) -> Floats:
    """The mean profit of the written offers, by two ways to charge for a breach.

    In the first, a unit follows what it sold as fast as it can, and pays for every MWh of the
    difference. In the second it gives what it sold, and pays for each change beyond its ramp.
    """
    hours, times = bid.scenarios.periods.hours[0], bid.scenarios.periods.times
    settlement = sum(c.power_mw * hours * (c.price_eur_mwh - prices).sum(axis=1) for c in contracts)
    profits = np.full(2, np.mean(settlement) - bid.switching_cost_eur)
    offers, schedule = bid.offers, bid.schedule
    for unit in units:
        sold = np.zeros(prices.shape)
        own = offers[offers["unit"] == unit.name]
        for t, power, asked in zip(
            times.searchsorted(own["time"]), own["power_mw"], own["price_eur_mwh"], strict=True
        ):
            sold[:, t] += power * (prices[:, t] >= asked)
        on = schedule.loc[schedule["unit"] == unit.name, "on"].to_numpy() == 1
        given, beyond = _run(unit, on, sold, hours)
        for way, (output, breach) in enumerate([(given, np.abs(sold - given)), (sold, beyond)]):
            cost = (
                unit.linear_cost_eur_mwh or 0
            ) * output + unit.quadratic_cost_eur_mw2h * output**2
            margin = (
                prices * output - cost - on * unit.fixed_cost_eur_h - IMBALANCE_EUR_MWH * breach
            )
            profits[way] += hours * margin.sum(axis=1).mean()
    return profits


def _run(unit: Unit, on: Bools, sold: Floats, hours: float) -> tuple[Floats, Floats]:
    """The output that a unit can give, and how far each change in what it sold passes its ramp."""
    ramp = (unit.ramp_up_mw_h or np.inf) * hours
    at_switch = max(ramp, unit.p_min_mw)
    most = on * unit.p_max_mw
    for t in reversed(range(len(on) - 1)):
        most[t] = min(most[t], most[t + 1] + ramp if on[t + 1] else at_switch)
    given, beyond = np.zeros((2, *sold.shape))
    was_on = unit.initially != "off"
    for t, is_on in enumerate(on):
        step = np.inf if t == 0 and was_on else ramp if was_on and is_on else at_switch
        given_before, sold_before = (given[:, t - 1], sold[:, t - 1]) if t else (0, 0)
        given[:, t] = np.minimum(
            np.clip(sold[:, t], given_before - step, given_before + step), most[t]
        )
        beyond[:, t] = np.maximum(np.abs(sold[:, t] - sold_before) - step, 0)
        was_on = is_on
    return given, beyond


def main() -> None:
    warnings.simplefilter("ignore", GencobidWarning)  # The fleets give no output at midnight.
    print_row("case", "seed", "ramps ignored", "guarantee", "imbalance price", "its seconds")
    print("|---|--:|--:|--:|--:|--:|")
    given = Instance(9, 24, 1000, optimised=False, ramp_share=0.25)
    instances = [replace(given, seed=seed) for seed in range(4)]
    for instance in [*instances, replace(given, optimised=True), replace(given, periods=96)]:
        (units, contracts), scenarios = instance.fleet(), instance.prices()
        fresh = replace(instance, seed=instance.seed + 500, scenarios=FRESH_PATHS).prices().prices
        bids = [
            solve_bid(*replace(instance, ramp_share=None).fleet(), scenarios),
            solve_bid(units, contracts, scenarios),
        ]
        start = time.perf_counter()
        rules = OfferRules(imbalance_price_eur_mwh=IMBALANCE_EUR_MWH)
        bids.append(solve_bid(units, contracts, scenarios, rules=rules))
        seconds = time.perf_counter() - start
        profits = [earned_eur(bid, units, contracts, fresh) for bid in bids]
        cells = [f"{followed:,.0f} ({by_change:,.0f})" for followed, by_change in profits]
        print_row(instance, instance.seed, *cells, f"{seconds:.1f}")


if __name__ == "__main__":
    main()
