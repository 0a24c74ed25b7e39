"""Tiny units whose every runnable day can be listed."""

import numpy as np
import pyomo.environ as pyo
import pytest

from bidding import OfferRules, Risk, solve_bid
from bidding.orders.block_selection import Selection
from forecasting import Periods
from scenarios import ScenarioSet
from tests.support.brute_force import (
    best_complex_order,
    best_pair_of_blocks,
    profits_of_days,
    runnable_days,
)
from tests.support.made_up import unit

STEP_MW = 50
# Prices are rounded up to the cent, so a block that would gain less than that is not accepted.
ROUNDING_EUR = 0.01 * 200 * 6


def tiny(seed, order, *, ramps, running=False, count=8, length=6):
    random = np.random.default_rng(seed)
    keys = {
        "fixed_cost_eur_h": 400,
        "start_cost_eur": [[0, 1500], [2, 3000], [4, 5000]],
        "stop_cost_eur": int(random.choice([0, 400])),
        "min_up_h": int(random.integers(0, 4)),
        "min_down_h": int(random.integers(0, 3)),
        "initially": "on" if running else "off",
        "initially_for_h": int(random.integers(0, 4)),
        "initial_mw": 50 * int(random.integers(1, 5)) if running else None,
        "outages": [{"start": "03:00", "end": "04:00", "p_max_mw": 100}] * (seed % 3 == 0),
    }
    if ramps:
        keys |= {key: int(random.choice([50, 100])) for key in ("ramp_up_mw_h", "ramp_down_mw_h")}
    plant = unit("U", 50, 200, linear=50, quadratic=0, order=order, **keys)
    periods = Periods.of_day("2025-02-11")[:length]
    prices = 60 + random.normal(0, 15, (count, 1)) + random.normal(0, 30, (count, length))
    return plant, ScenarioSet(periods, prices.round(2), random.dirichlet(np.full(count, 3)))


@pytest.mark.parametrize("seed", range(24))
def test_with_a_block_for_each_scenario_a_group_earns_what_foresight_would(seed):
    plant, scenarios = tiny(seed, "blocks", ramps=seed % 2, running=seed % 4 == 3)
    days = runnable_days(plant, scenarios.periods, STEP_MW)
    best = profits_of_days(plant, *days, scenarios).max(axis=0)
    bid = solve_bid([plant], [], scenarios)
    assert (bid.profits_eur <= best + 1e-6).all()
    assert bid.profits_eur == pytest.approx(best, abs=ROUNDING_EUR)


def test_groups_of_two_come_close_to_the_best_pair_of_all_runnable_days():
    earned, best = np.zeros((2, 12))
    for seed in range(12):
        plant, scenarios = tiny(seed, "blocks", ramps=seed % 2, count=30, length=4 + seed % 2)
        bid = solve_bid([plant], [], scenarios, rules=OfferRules(max_group_blocks=2))
        earned[seed] = bid.expected_profit_eur
        best[seed] = best_pair_of_blocks(plant, scenarios, STEP_MW)
    assert (earned <= best + 1e-6).all()
    assert earned.sum() >= 0.99 * best.sum() > 0


@pytest.mark.parametrize("seed", range(12))
def test_a_complex_order_is_for_the_best_of_all_runs(seed):
    plant, scenarios = tiny(seed, "complex", ramps=False)
    best = best_complex_order(plant, scenarios, STEP_MW)
    assert solve_bid([plant], [], scenarios).expected_profit_eur == pytest.approx(best, rel=0.01)


def facility_location(surplus, chances, count):
    """The value of the best `count` candidates, where each scenario takes at most one of them."""
    model, pairs = pyo.ConcreteModel(), [tuple(pair) for pair in np.argwhere(surplus > 0).tolist()]
    model.sent = pyo.Var(range(len(surplus)), domain=pyo.Binary)
    model.taken = pyo.Var(pairs, bounds=(0, 1))
    model.rows = pyo.ConstraintList()
    model.rows.add(sum(model.sent.values()) <= count)
    for b, s in pairs:
        model.rows.add(model.taken[b, s] <= model.sent[b])
    for scenario in {s for _, s in pairs}:
        model.rows.add(sum(model.taken[b, s] for b, s in pairs if s == scenario) <= 1)
    value = sum(chances[s] * surplus[b, s] * model.taken[b, s] for b, s in pairs)
    model.value = pyo.Objective(expr=value, sense=pyo.maximize)
    pyo.SolverFactory("appsi_highs").solve(model)
    return pyo.value(model.value)


@pytest.mark.parametrize("seed", range(4))
def test_the_choice_of_blocks_agrees_with_a_pyomo_model(seed):
    random = np.random.default_rng(seed)
    prices = random.normal(0, 20, (50, 1)) + random.normal(0, 12, (50, 24)).cumsum(axis=1)
    surplus = (prices > 0) @ prices.T - 100
    chances = np.full(50, 1 / 50)
    selection = Selection(surplus, surplus, chances, Risk(), np.zeros(50))
    best = facility_location(surplus, chances, 5)
    assert 0.995 * best <= selection.value_eur(selection.best(5)) <= best * (1 + 1e-4)
