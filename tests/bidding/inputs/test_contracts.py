import numpy as np
import pytest

from bidding import Risk, solve_bid
from forecasting import GencobidWarning, InputError, Periods
from tests.bidding.offers.test_offers import first_curve
from tests.support.made_up import contract, flat_scenarios, unit


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize(
    ("profile", "first", "last", "energy"),
    [
        ("base", "2025-03-30", "2025-03-30", 23),
        ("base", "2025-03-29", "2025-03-30", 47),
        ("base", "2025-03-24", "2025-03-30", 167),
        ("base", "2025-10-20", "2025-10-26", 169),
        ("base", "2025-03-01", "2025-03-31", 743),
        ("base", "2025-01-01", "2025-03-31", 2159),
        ("base", "2025-10-01", "2025-12-31", 2209),
        ("peak", "2025-12-22", "2025-12-28", 60),  # Christmas Day counts.
        ([0] * 2 + [1] + [0] * 21, "2025-10-26", "2025-10-26", 2),  # The clock repeats 02:00.
        ([0, 0, 1, 1] * 24, "2025-03-30", "2025-03-30", 11.5),
    ],
)
def test_one_mw_delivers_the_exchange_s_nominal_energy(profile, first, last, energy, minutes):
    year = Periods.of_day("2025-01-01", zone="ES", minutes=minutes, days=365)
    lot = contract(power=1, profile=profile, first_day=first, last_day=last)
    assert lot.power_in(year) @ year.hours == energy


def test_peak_runs_from_eight_to_eight():
    bid = solve_bid([unit()], [contract(profile="peak")], flat_scenarios(50))
    assert bid.allocation["time"].dt.hour.tolist() == list(range(8, 20))


def test_a_profile_may_list_the_periods_of_a_long_day_but_not_of_another():
    shaped = contract(profile=np.arange(25) / 10)
    bid = solve_bid([unit()], [shaped], flat_scenarios(50, day="2024-10-27"))
    np.testing.assert_allclose(bid.allocation["power_mw"], np.arange(10, 250, 10))
    with pytest.raises(InputError, match="profile: has 25 entries"):
        solve_bid([unit()], [shaped], flat_scenarios(50))


def test_a_contract_outside_its_days_does_nothing():
    bid = solve_bid([unit()], [contract(power=9000, last_day="2025-02-10")], flat_scenarios(20))
    assert bid.allocation.empty
    assert bid.contract_profit_eur == 0


def test_a_financial_future_moves_profit_but_not_the_offers():
    scenarios = flat_scenarios(30, 90)
    plain = solve_bid([unit()], [], scenarios)
    hedged = solve_bid([unit()], [contract(power=9000, price=55, kind="financial")], scenarios)
    assert hedged.offers.equals(plain.offers)
    assert hedged.allocation.empty
    np.testing.assert_allclose(
        hedged.profits_eur - plain.profits_eur, [24 * 9000 * 25, -24 * 9000 * 35]
    )


def test_a_financial_future_changes_a_cautious_commitment():
    plant = unit(p_min=100, p_max=100, linear=62, quadratic=0, commitment="optimise")
    hedge, risk = contract(price=60, kind="financial"), Risk(cvar_weight=0.5, cvar_level=0.5)
    assert not solve_bid([plant], [], flat_scenarios(30, 90), risk=risk).schedule["on"].any()
    # Running loses 2 EUR/MWh on average, but pays what the future costs when prices are high.
    bid = solve_bid([plant], [hedge], flat_scenarios(30, 90), risk=risk)
    assert bid.profits_eur.tolist() == [-4800, -4800]


@pytest.mark.parametrize(
    ("bilateral", "future", "instrumental"), [(60, 0, 40), (60, 70, 70), (150, 0, 0)]
)
def test_a_bilateral_is_taken_out_of_the_offer(bilateral, future, instrumental):
    contracts = [contract("mill", bilateral, 58, kind="bilateral"), contract("year", future, 30)]
    bid = solve_bid([unit(quadratic=0)], contracts, flat_scenarios(30))
    rest = (400 - bilateral - instrumental, 40)
    assert first_curve(bid) == ([(instrumental, -500), rest] if instrumental else [rest])
    assert bid.expected_profit_eur == pytest.approx(
        24 * (bilateral * (58 - 40) + instrumental * (30 - 40))
    )


def test_a_bilateral_off_the_tick_is_refused():
    with pytest.raises(InputError, match=r"delivers 10\.05 MW, but a bilateral"):
        solve_bid([unit()], [contract(power=10.05, kind="bilateral")], flat_scenarios(50))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"power": -5}, "only a financial future can be a purchase"),
        ({"kind": "financial", "units": ["A"]}, "no unit delivers a financial future"),
        ({"first_day": "2025-02-02", "last_day": "2025-02-01"}, "before first_day"),
        ({"profile": "peek"}, "did you mean 'peak'"),
        ({"profile": [1, -1]}, "entry 2 is -1"),
    ],
)
def test_contracts_that_make_no_sense_are_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        contract(**keys)


def test_shares_that_look_like_mw_or_percent_warn():
    with pytest.warns(GencobidWarning, match="this contract reaches 10,000 MW"):
        solve_bid([unit()], [contract(kind="financial", profile=[100] * 24)], flat_scenarios(50))
    in_mw = solve_bid([unit()], [contract(power=1, profile=[120] * 24)], flat_scenarios(50))
    assert set(in_mw.allocation["power_mw"]) == {120}
