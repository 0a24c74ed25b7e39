from itertools import product

import numpy as np
import pytest

from bidding import InfeasibleError, OfferRules, Risk, Storage, settle_bid, solve_bid
from bidding.desk.check import breaches_of
from forecasting import InputError, Periods
from scenarios import ScenarioSet
from tests.support.made_up import contract, flat_scenarios, scenarios_of, unit

DIP = [50] * 10 + [10] * 4 + [50] * 4 + [100] * 4 + [50] * 2


def battery(**more):
    keys = {"charge_mw": 100, "discharge_mw": 80, "energy_mwh": 320, "efficiency": 0.8}
    return Storage(name="battery", **keys | more)


def bid_for(plant, scenarios, **options):
    return solve_bid([], [], scenarios, storage=[plant], **options)


def test_a_day_worked_out_on_paper():
    bid = bid_for(battery(wear_cost_eur_mwh=2), scenarios_of(DIP))
    assert bid.purchases["time"].dt.hour.tolist() == [10, 11, 12, 13]
    assert bid.offers["time"].dt.hour.tolist() == [18, 19, 20, 21]
    assert bid.expected_profit_eur == bid.objective_eur == 320 * (100 - 2) - 400 * 10
    day = settle_bid(bid, DIP)
    assert [day.totals_eur[k] for k in ("sales", "purchases", "running")] == [32_000, -4000, -640]
    assert day.deliveries["output_mw"][[10, 18]].tolist() == [-100, 80]
    assert day.state.storage_mwh == {"battery": 0}


def test_the_look_ahead_keeps_energy_for_tomorrow_and_the_state_carries_it():
    scenarios = scenarios_of([10] * 24 + [100] * 24)
    state = settle_bid(bid_for(battery(), scenarios), [10] * 24).state
    assert state.storage_mwh == {"battery": 320}
    tomorrow = bid_for(battery(), flat_scenarios(100, day="2025-02-12", zone=None), state=state)
    assert tomorrow.expected_profit_eur == 32_000
    assert bid_for(battery(final_mwh=0), scenarios).purchases.empty


@pytest.mark.parametrize("seed", range(10))
def test_tiny_days_agree_with_trying_every_schedule(seed):
    random = np.random.default_rng(seed)
    prices = random.normal(random.choice([-40, 30]), 40, (3, 5)).round(2)
    scenarios = ScenarioSet(Periods.of_day("2025-02-11")[:5], prices, np.full(3, 1 / 3))
    plant = Storage(
        name="b",
        charge_mw=2,
        discharge_mw=1,
        energy_mwh=2,
        efficiency=0.5,
        wear_cost_eur_mwh=3,
        initial_mwh=1,
    )
    powers = np.array(list(product([-2, 0, 1], repeat=5)))
    levels = 1 - np.where(powers < 0, 0.5 * powers, powers).cumsum(axis=1)
    runnable = powers[((levels >= 0) & (levels <= 2)).all(axis=1)]
    best = (runnable @ scenarios.mean - 3 * np.maximum(runnable, 0).sum(axis=1)).max()
    assert bid_for(plant, scenarios).expected_profit_eur == pytest.approx(best)


@pytest.mark.parametrize("seed", range(16))
def test_no_prices_break_a_level_and_each_scenario_settles_as_bid(seed):
    random = np.random.default_rng(seed)
    day, minutes = [("2025-03-30", 60), ("2025-10-26", 15)][seed % 2]
    periods = Periods.of_day(day, zone="ES", minutes=minutes, days=1 + seed % 3 // 2)
    prices = 40 + 50 * np.sin(np.arange(len(periods)) * periods.hours / 2)
    prices = (prices + random.normal(0, 40, (20, len(periods)))).round(2)
    energy = random.uniform(50, 400)
    plant = battery(
        charge_mw=random.uniform(20, 120),
        energy_mwh=energy,
        efficiency=random.uniform(0.6, 1),
        initial_mwh=random.uniform(0, energy),
        final_mwh=[None, 0, energy, energy / 3][seed // 2 % 4],
        outages=[{"start": "09:00", "end": "12:00", "p_max_mw": 10.55}],
    )
    rules = OfferRules(revenue_tax=0.07 * (seed % 3), imbalance_price_eur_mwh=[None, 1][seed // 12])
    risk = Risk(cvar_weight=0.7 * (seed % 5 == 0), cvar_level=0.8)
    bid = bid_for(plant, ScenarioSet(periods, prices, np.full(20, 0.05)), rules=rules, risk=risk)
    assert breaches_of(bid.book) == []
    settled = [settle_bid(bid, path).profit_eur for path in bid.scenarios.prices]
    assert settled == pytest.approx(bid.profits_eur, abs=0.0051)
    if rules.imbalance_price_eur_mwh is None:
        wild = settle_bid(bid, random.choice([-500, 0, 4000], len(bid.scenarios.periods)))
        assert wild.exceptions.empty
        power = wild.deliveries["sold_mw"].to_numpy() * minutes / 60
        levels = plant.initial_mwh - np.where(power < 0, plant.efficiency * power, power).cumsum()
        assert -1e-6 <= levels.min() <= levels.max() <= energy + 1e-6


def test_with_an_imbalance_price_a_purchase_is_skipped_in_a_spike():
    spike = [*DIP[:11], 900, *DIP[12:]]
    scenarios = scenarios_of(*[DIP] * 49, spike)
    firm = bid_for(battery(), scenarios)
    limited = bid_for(battery(), scenarios, rules=OfferRules(imbalance_price_eur_mwh=20))
    assert limited.purchases["price_eur_mwh"].unique().tolist() == [0.8 * (100 + 20)]
    # It spares 100 MWh at 900, and is then 80 MWh short at 120.
    assert limited.profits_eur[-1] - firm.profits_eur[-1] == pytest.approx(90_000 - 80 * 120)
    assert settle_bid(limited, spike).exceptions["rule"].tolist() == ["capacity"]


def test_with_a_risk_weight_the_battery_hedges_the_rest_of_the_fleet():
    # The company is short in the evening, when the price may spike; charging pays only then.
    hedge = contract(power=80, kind="financial", profile=[0] * 20 + [1] + [0] * 3)
    scenarios = scenarios_of(*[[50] * 24] * 9, [50] * 20 + [150] + [50] * 3)
    case = [unit(commitment="off")], [hedge], scenarios
    neutral, cautious = (
        solve_bid(*case, storage=[battery()], risk=Risk(cvar_weight=weight, cvar_level=0.9))
        for weight in (0, 0.5)
    )
    assert neutral.offers.empty
    assert cautious.offers["power_mw"].tolist() == [80]
    assert cautious.cvar_eur == pytest.approx(-100 * 50 + 80 * 50)


def test_bad_plants_name_the_cause_and_the_amount():
    with pytest.raises(InputError, match="efficiency"):
        battery(efficiency=85)
    with pytest.raises(InputError, match="is 80 MWh above energy_mwh"):
        battery(final_mwh=400)
    with pytest.raises(
        InfeasibleError, match=r"battery.final_mwh = 320: is out of reach by 128 MWh"
    ):
        bid_for(battery(charge_mw=10, final_mwh=320), flat_scenarios(50))
    with pytest.raises(InputError, match="only thermal units and hydro plants"):
        solve_bid([], [contract(units=["battery"])], flat_scenarios(50), storage=[battery()])


def test_a_plant_without_losses_does_not_cycle_for_nothing():
    plant = Storage(name="battery", charge_mw=10, discharge_mw=10, energy_mwh=20)
    bid = solve_bid([], [], flat_scenarios(70, 110), storage=[plant])
    assert bid.offers.empty
    assert bid.purchases.empty
