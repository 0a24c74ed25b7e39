import re
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bidding import InfeasibleError, solve_bid
from bidding.thermal.flow import deliver
from tests.support.made_up import contract, flat_scenarios, unit

UNITS = [unit("A", p_max=300), unit("B", p_max=200), unit("C", p_max=900)]


def shortage(units, contracts):
    with pytest.raises(InfeasibleError) as failure:
        solve_bid(units, contracts, flat_scenarios(50))
    _, *lines, advice = str(failure.value).splitlines()
    assert "may_buy" in advice
    return lines


@given(st.integers(0, 10**6))
def test_the_flow_finds_the_worst_group_of_contracts(seed):
    random = np.random.default_rng(seed)
    due, capacity = random.uniform(0, 100, 6), random.uniform(0, 100, 8)
    eligible = random.random((6, 8)) < 0.4

    def excess(group):
        return due[group].sum() - capacity[eligible[group].any(axis=0)].sum()

    worst = max(excess(list(group)) for size in range(7) for group in combinations(range(6), size))
    delivery = deliver(due, capacity, eligible)
    assert excess(delivery.short) == pytest.approx(worst)
    assert delivery.power_mw.sum() == pytest.approx(due.sum() - worst)
    assert (delivery.power_mw.sum(axis=0) <= capacity + 1e-9).all()
    assert (delivery.power_mw >= 0).all()
    assert not delivery.power_mw[~eligible].any()


def test_a_group_is_named_when_each_contract_alone_would_fit():
    contracts = [
        contract("year", 100),
        contract("month", 250, units=["A"]),
        contract("week", 280, units=["A", "B"]),
    ]
    assert shortage(UNITS, contracts) == [
        "  contracts month, week together need 530 MW, but the eligible units that run (A, B) can "
        "offer 500 MW: 30 MW missing in 2025-02-11T00:00:00+01:00 to 2025-02-11T23:00:00+01:00"
    ]


def test_separate_shortages_get_separate_lines_and_their_own_periods():
    units = [unit("A", commitment=[1] * 5 + [0, 0] + [1] * 16 + [0]), UNITS[1]]
    first, second = shortage(
        units, [contract("x", 50, units=["A"]), contract("y", 210, units=["B"])]
    )
    assert re.search("contract y needs 210 MW.*10 MW missing in .*T00:00.* to .*T23:00", first)
    assert re.search(
        "contract x .*no eligible unit runs: 50 MW .*T05:00.* to .*T06:00.*T23:", second
    )


def test_power_beyond_the_last_tick_cannot_cover():
    (line,) = shortage([unit(p_max=400.08)], [contract(power=400.05)])
    assert "can offer 400 MW: 0.05 MW missing" in line


def test_a_shortage_before_tomorrow_s_outage_names_its_cause():
    plant = unit(ramp_down_mw_h=100, initial_mw=400, outages=[{"start": "2025-02-12"}])
    with pytest.raises(InfeasibleError, match="A held to 100 MW by an outage or its ramps"):
        solve_bid([plant], [contract(power=250)], flat_scenarios(200))
