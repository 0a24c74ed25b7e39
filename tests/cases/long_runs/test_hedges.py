from datetime import date
from itertools import product

import numpy as np
import pytest

from cases import run_whatif
from cases.case_file.case import Case
from cases.long_runs.whatif.board_report import hedge_sections
from cases.long_runs.whatif.hedge_products import Hedging, commodities
from cases.long_runs.whatif.hedges import hedge_tables
from cases.long_runs.whatif.horizon import Horizon
from forecasting import GencobidWarning, InputError, Periods
from scenarios import ScenarioSet
from scenarios.forward import Quote
from scenarios.market_paths import MarketPaths
from tests.support.case_with_history import table
from tests.support.command import gencobid

PERIODS = Periods.of_day("2027-01-01", days=59)
JANUARY, FEBRUARY = (date(2027, 1, 1), date(2027, 1, 31)), (date(2027, 2, 1), date(2027, 2, 28))
BOTH, HOURS = (JANUARY[0], FEBRUARY[1]), np.array([744, 672])
FLEET = {
    "units": [{"name": "a", "p_min_mw": 0, "p_max_mw": 100, "fuel": "gas", "heat_rate": 2}],
    "fuels": [{"name": "gas", "price_eur_mwh": 20, "co2_t_mwh": 0.2, "co2_price_eur_t": 20}],
}


def monthly(seed, mean, paths=40):
    """Prices [path, month] whose mean is exactly this."""
    noise = np.random.default_rng(seed).normal(0, mean / 5, (paths, 2))
    return mean + noise - noise.mean(axis=0)


def hedged(margins, power, quotes, fuels=(), contracts=(), **settings):
    chances, prices = np.full(len(power), 1 / len(power)), np.repeat(power, HOURS, axis=1)
    gas, co2 = (np.repeat(each, [31, 28], axis=1) for each in fuels or (power, power))
    quoted = {"gas": (Quote(*BOTH, 20),)} if fuels else {}
    scenarios = ScenarioSet(PERIODS, prices, chances)
    market = MarketPaths(scenarios, {"gas": gas}, {"gas": co2}, quotes, quoted, quoted)
    horizon, hedging = Horizon(Case(**FLEET, contracts=contracts), market, 59), Hedging(**settings)
    tables = hedge_tables(horizon, commodities(horizon, hedging), margins, hedging)
    return tables["hedges"], tables["hedge_frontier"].set_index("hedge")


def test_a_fixed_output_is_hedged_in_full_with_its_gas_and_co2():
    power, gas, co2 = monthly(0, 90, 60), monthly(1, 20, 60), monthly(2, 20, 60)
    margins = 60 * (power - 2 * gas - 0.4 * co2) @ HOURS
    week, spring = (date(2027, 1, 4), date(2027, 1, 10)), (date(2027, 1, 1), date(2027, 3, 31))
    quotes = tuple(Quote(*span, 90) for span in (JANUARY, FEBRUARY, week, spring))
    hedges, frontier = hedged(margins, power, quotes, (gas, co2), cost_eur=0.01)
    assert hedges["commodity"].tolist() == ["power", "power", "gas", "CO2 of gas"]
    assert hedges["sold_mw"][:3].tolist() == [60, 60, -120]
    assert hedges["sold_t"][3] == -24 * 1416
    certain = margins.mean() - 0.01 * (60 + 120 + 24) * 1416
    figures = frontier.loc["chosen", ["expected_profit_eur", "cvar_eur", "held_out_cvar_eur"]]
    assert figures.tolist() == pytest.approx([certain] * 3)
    assert frontier["cvar_eur"]["none"] == pytest.approx(np.sort(margins)[:3].mean())


def test_the_chart_tells_the_best_hedge_from_none():
    power = monthly(3, 60)
    hedges, frontier = hedged(60 * power @ HOURS, power, (Quote(*BOTH, 59),))
    _, [chart] = hedge_sections({"hedges": hedges, "hedge_frontier": frontier.reset_index()})
    for name, row in (("no hedge", "none"), ("the best hedge", "chosen")):
        cvar, profit = frontier.loc[row, ["cvar_eur", "expected_profit_eur"]]
        assert chart.data[name].dropna().to_dict() == {cvar: profit}


@pytest.mark.parametrize("weight", [0.1, 0.7])
def test_no_hedge_on_a_grid_beats_the_best(weight):
    power = monthly(3, 60)
    margins, quotes = 100 * np.maximum(power - 55, 0) @ HOURS, np.array([59, 58.5])

    def objective(sold):
        profits = margins + (quotes - 0.1 - power) @ (HOURS * sold)
        return (1 - weight) * profits.mean() + weight * np.sort(profits)[:2].mean()

    quoted = Quote(*JANUARY, 59), Quote(*FEBRUARY, 58.5)
    hedges, frontier = hedged(margins, power, quoted, cvar_weight=weight)
    best = max(map(objective, product(range(0, 101, 2), repeat=2)))
    assert objective(hedges["sold_mw"].to_numpy()) >= best - 50
    assert (np.diff(frontier["cvar_eur"][1:]) >= -0.01).all()
    assert (np.diff(frontier["expected_profit_eur"][1:]) <= 0.01).all()


def test_limits_count_overlapping_products_and_the_case_s_contracts():
    power = monthly(4, 60)
    margins, quotes = 100 * power @ HOURS, (Quote(*JANUARY, 60), Quote(*BOTH, 60))
    sold = [{"name": "c", "power_mw": 30, "price_eur_mwh": 1, "last_day": "2027-01-31"}]
    hedges, _ = hedged(margins, power, quotes, contracts=sold, max_sold_mw=50)
    assert hedges["sold_mw"].tolist() == [-30, 50]
    assert hedged(margins, power, quotes, max_product_mw=10)[0]["sold_mw"].tolist() == [10, 10]
    with pytest.raises(InputError, match="min_sold_mw = 200 is above max_sold_mw, 100"):
        hedged(margins, power, quotes, min_sold_mw=200)


def test_the_command_hedges_at_the_case_s_quotes_and_names_a_bet(tmp_path):
    prices = np.repeat([[40.0], [60.0]], 672, axis=1)
    ScenarioSet(Periods.of_day("2027-02-01", days=28), prices, [0.5, 0.5]).write(tmp_path / "s.csv")
    (tmp_path / "q.csv").write_text("first_day,last_day,price\n2027-02-01,2027-02-28,50\n")
    case, out = tmp_path / "case.toml", tmp_path / "out"
    case.write_text(
        '[scenarios]\nfile = "s.csv"\n[forward]\nfile = "q.csv"\n'
        '[[units]]\nname = "a"\np_min_mw = 0\np_max_mw = 100\nlinear_cost_eur_mwh = 10\n'
    )
    command = "whatif", case, "--vary", "name=x", "--days", 28, "--jobs", 1, "--out", out
    assert "The best hedge" in gencobid(*command, "--hedge", "max_sold_mw=80").stdout
    assert table(out, "hedges")["sold_mw"].tolist() == [80]
    worst = table(out, "hedge_frontier").set_index("hedge")["cvar_eur"]["chosen"]
    assert worst == pytest.approx(672 * (100 * 30 + 80 * 9.9))
    assert (
        "did you mean 'max_sold_mw'" in gencobid(*command, "--hedge", "max_sold=1", code=2).stderr
    )
    with pytest.warns(
        GencobidWarning, match="base expects 55.00, so the best hedge is partly a bet"
    ):
        run_whatif(case, {"name": ["x"]}, overrides={"prices.shift_eur_mwh": 5}, days=28)
