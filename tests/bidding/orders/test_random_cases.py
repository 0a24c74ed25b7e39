"""Whatever order a unit sends, it passes the check and earns what the bid says."""

import numpy as np
import pytest

from bidding import OfferRules, Risk, SolverSettings, settle_bid, solve_bid
from bidding.desk.check import breaches_of
from bidding.desk.reading import BookReader
from forecasting.common.csv_text import csv_text
from tests.support.awkward_cases import awkward_case
from tests.support.made_up import full_case
from tests.support.plain_market import assert_valid, cleared

pytestmark = pytest.mark.filterwarnings("ignore::forecasting.GencobidWarning")
QUICK = SolverSettings(gap=0.02)
# What settlement may list without the unit being unable to run, or a contract being short.
HARMLESS = {"marginal", "rejected"}


def with_orders(units, seed):
    random = np.random.default_rng(seed)
    orders = random.choice(["best", "best", "blocks", "blocks", "complex", "curve"], len(units))
    return [u.model_copy(update={"order": str(o)}) for u, o in zip(units, orders, strict=True)]


@pytest.mark.parametrize("seed", range(32))
def test_awkward_cases_pass_as_written_and_settle_to_the_bids_profit(seed, tmp_path):
    units, contracts, scenarios, rules = awkward_case(seed)
    units = with_orders(units, seed)
    rules = rules.model_copy(update={"offer_all": seed % 3 == 0, "max_group_blocks": 2 + seed % 4})
    risk = Risk(cvar_weight=0.5 * (seed % 5 == 0), cvar_level=0.7)
    bid = solve_bid(units, contracts, scenarios, rules=rules, risk=risk, solver=QUICK)
    for name in ("offers", "schedule", "allocation", "complex_orders", "blocks"):
        (tmp_path / f"{name.replace('_', '-')}.csv").write_text(csv_text(getattr(bid, name)))
    reader = BookReader(tmp_path, units, contracts, bid.scenarios.periods)
    assert breaches_of(reader.read([], bid.problem.rules)) + reader.findings == []
    settled = [settle_bid(bid, prices).profit_eur for prices in bid.scenarios.prices]
    assert settled == pytest.approx(bid.profits_eur, abs=0.0051)
    assert settled @ bid.scenarios.probabilities == pytest.approx(bid.expected_profit_eur, abs=0.01)


@pytest.mark.parametrize("seed", range(12))
def test_a_plain_market_agrees_and_every_block_and_rejection_can_be_run(seed):
    units, contracts, scenarios = full_case(seed)
    units = with_orders(units, seed)
    units[1] = units[1].model_copy(update={"order": "blocks"})  # It has the outages.
    bid = solve_bid(units, contracts, scenarios, rules=OfferRules(max_group_blocks=3), solver=QUICK)
    tables = bid.offers, bid.schedule, bid.allocation
    orders = {"complex_orders": bid.complex_orders, "blocks": bid.blocks}
    assert_valid(units, contracts, *tables, -500, **orders)
    profits, _ = cleared(units, contracts, *tables, bid.scenarios.prices, **orders)
    np.testing.assert_allclose(bid.profits_eur, profits, atol=1e-4)
    for name, numbers in bid.blocks.groupby("unit")["block"]:
        for number in {0, *numbers}:
            day = settle_bid(bid, bid.scenarios.mean, accepted={name: number})
            assert day.accepted[name] == number
            assert set(day.exceptions["rule"]) <= HARMLESS
