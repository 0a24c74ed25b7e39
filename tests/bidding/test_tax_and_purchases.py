import numpy as np
import pytest

from bidding import InfeasibleError, OfferRules, Risk, SolverSettings, settle_bid, solve_bid
from bidding.desk.check import breaches_of
from bidding.desk.reading import BookReader
from forecasting.common.csv_text import csv_text
from scenarios import ScenarioSet
from tests.support.awkward_cases import awkward_case
from tests.support.brute_force import best_objective
from tests.support.made_up import contract, flat_scenarios, scenarios_of, tiny_case, unit

TAX = OfferRules(revenue_tax=0.2)
DULL, EVENING = [40] * 24, [40] * 18 + [130] * 4 + [40] * 2


def ccgt(**more):
    keys = {"fixed_cost_eur_h": 500, "start_cost_eur": 30_000, "initially": "off"}
    return unit("ccgt", linear=60, quadratic=0, **keys | more)


def steel(**more):
    return contract("steel", 150, 70, **{"kind": "bilateral", "may_buy": True} | more)


def test_a_step_asks_what_pays_its_cost_after_tax():
    bid = solve_bid([unit(linear=60, quadratic=0)], [], flat_scenarios(70, 90), rules=TAX)
    assert bid.offers["price_eur_mwh"][:2].tolist() == [-500, 75]
    assert bid.profits_eur == pytest.approx([2400 * (56 - 60), 9600 * (72 - 60)])
    reason = bid.reasons.iloc[0]
    assert reason["break_even_eur_mwh"] == pytest.approx(75)
    assert reason["expected_price_eur_mwh"] == pytest.approx(80)
    day = settle_bid(bid, [90] * 24)
    assert (day.totals_eur["sales"], day.totals_eur["tax"]) == (864_000, -172_800)


def test_blocks_and_fixed_terms_carry_the_tax():
    scenarios = scenarios_of(DULL, EVENING)
    blocks = solve_bid([ccgt(order="blocks")], [], scenarios, rules=TAX)
    assert blocks.blocks["price_eur_mwh"].unique().tolist() == [80 / 0.8]
    order = solve_bid([ccgt(order="complex")], [], scenarios, rules=TAX)
    assert order.complex_orders["fixed_term_eur"].unique().tolist() == [(30_000 + 4 * 6500) / 0.8]
    for bid in (blocks, order):
        assert bid.profits_eur == pytest.approx([0, 1600 * (104 - 80)])


@pytest.mark.filterwarnings("ignore:`initial")
@pytest.mark.parametrize("seed", range(8))
def test_without_contracts_a_tax_is_a_lower_price(seed):
    units, _, scenarios = tiny_case(seed)
    risk = Risk(cvar_weight=seed % 2 / 2, cvar_level=0.6)
    net = ScenarioSet(scenarios.periods, 0.8 * scenarios.prices, scenarios.probabilities)
    best = best_objective(units, [], net, risk)
    for formulation in ("reduced", "extensive"):
        solver = SolverSettings(gap=0, formulation=formulation)
        bid = solve_bid(units, [], scenarios, rules=TAX, risk=risk, solver=solver)
        assert bid.objective_eur == pytest.approx(best, abs=0.01)


def test_futures_and_bilaterals_are_not_taxed():
    contracts = [contract("future", 100, 85), steel(may_buy=False)]
    bid = solve_bid([unit(linear=60, quadratic=0)], contracts, flat_scenarios(90), rules=TAX)
    by_hand = 24 * (250 * 72 - 400 * 60 + 100 * (85 - 90) + 150 * 70)
    assert bid.objective_eur == pytest.approx(by_hand)
    assert bid.expected_profit_eur == pytest.approx(by_hand)
    assert settle_bid(bid, [90] * 24).profit_eur == by_hand


def test_a_contract_is_bought_while_that_is_cheaper():
    bid = solve_bid([ccgt()], [steel()], scenarios_of(EVENING))
    evening = [18, 19, 20, 21]
    assert bid.allocation["time"].dt.hour.tolist() == evening
    assert bid.purchases["time"].dt.hour.tolist() == sorted(set(range(24)) - set(evening))
    assert (bid.purchases[["power_mw", "price_eur_mwh"]] == [150, 4000]).all(axis=None)
    day = settle_bid(bid, EVENING)
    assert day.totals_eur["purchases"] == -20 * 150 * 40
    by_hand = 24 * 150 * 70 - 20 * 150 * 40 + 4 * (250 * 130 - 400 * 60 - 500) - 30_000
    assert day.profit_eur == bid.expected_profit_eur == by_hand
    assert day.exceptions.empty


@pytest.mark.parametrize("kind", ["bilateral", "physical"])
def test_an_outage_is_covered_by_buying_or_the_error_names_the_key(kind):
    out = [ccgt(outages=[{}])]
    with pytest.raises(InfeasibleError, match=r"contracts\.NAME\.may_buy = true"):
        solve_bid(out, [steel(kind=kind, may_buy=False)], flat_scenarios(90))
    bid = solve_bid(out, [steel(kind=kind)], flat_scenarios(90))
    assert breaches_of(bid.book) == []
    assert bid.expected_profit_eur == settle_bid(bid, [90] * 24).profit_eur == 3600 * (70 - 90)


@pytest.mark.parametrize("order", ["curve", "best"])
@pytest.mark.parametrize("ramp", [None, 100])
def test_under_a_tax_the_unit_delivers_rather_than_sell_and_buy_back(order, ramp):
    ramps = {"ramp_up_mw_h": ramp, "ramp_down_mw_h": ramp}
    plant = ccgt(order=order, initially="on", initial_mw=400, **ramps)
    free, bound = (
        solve_bid([plant], [steel(may_buy=may_buy)], flat_scenarios(72, 120, 150), rules=TAX)
        for may_buy in (True, False)
    )
    assert free.purchases.empty
    assert free.expected_profit_eur == pytest.approx(bound.expected_profit_eur, rel=1e-3)


def test_a_financial_future_has_nothing_to_buy():
    with pytest.raises(ValueError, match="no unit delivers a financial future"):
        contract(kind="financial", may_buy=True)


@pytest.mark.filterwarnings("ignore::forecasting.GencobidWarning")
@pytest.mark.parametrize("seed", range(1000, 1024))
def test_awkward_cases_pass_as_written_and_settle_to_the_bids_profit(seed, tmp_path):
    units, _, scenarios, rules = awkward_case(seed)
    random = np.random.default_rng(seed)
    orders = random.choice(["best", "blocks", "complex", "curve"], 3).tolist()
    units = [u.model_copy(update={"order": o}) for u, o in zip(units, orders, strict=True)]
    contracts = [
        contract("peak", random.uniform(10, 200), 60, profile="peak", may_buy=True),
        contract("mill", 120.5, 58, ["U1", "U2"], kind="bilateral", may_buy=True),
    ]
    rules = rules.model_copy(update={"revenue_tax": 0.07 * (seed % 3), "offer_all": seed % 5 == 0})
    bid = solve_bid(units, contracts, scenarios, rules=rules, solver=SolverSettings(gap=0.02))
    for name in ("offers", "schedule", "allocation", "complex_orders", "blocks", "purchases"):
        (tmp_path / f"{name.replace('_', '-')}.csv").write_text(csv_text(getattr(bid, name)))
    reader = BookReader(tmp_path, units, contracts, bid.scenarios.periods)
    assert breaches_of(reader.read([], bid.problem.rules)) + reader.findings == []
    settled = [settle_bid(bid, prices).profit_eur for prices in bid.scenarios.prices]
    assert settled == pytest.approx(bid.profits_eur, abs=0.0051)
