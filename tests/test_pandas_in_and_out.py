"""A pandas table gives what the same table in a file gives, and results show in a notebook."""

import json
import pickle
import warnings
from dataclasses import replace
from datetime import date

import lxml.html
import numpy as np
import pandas as pd
import pytest

import gencobid as g
from tests.support.case_with_history import some_prices

DAY, EVE = "2025-02-25", "2025-02-24"
HOURS = g.Periods.of_day(DAY, zone="ES")
MARKUP = "<img src=x>$a$"
UNITS = pd.DataFrame(
    {
        "name": ["B", MARKUP],
        "p_min_mw": [100, 50],
        "p_max_mw": [200, 150],
        "linear_cost_eur_mwh": [55, 0],
        "fuel": [None, "gas"],
        "heat_rate": [np.nan, 2],
        "initially": ["off", "on"],
    }
)
CONTRACTS = pd.DataFrame({"name": ["future"], "power_mw": [60], "price_eur_mwh": [70]})
FUELS = pd.DataFrame({"price_eur_mwh": [31]}, index=["gas"])
SECTIONS = {"market": {"day": DAY, "look_ahead_h": 0}, "risk": g.Risk(frontier_points=0)}
CASE_FILE = f"""
units = "units.csv"
contracts = "contracts.csv"
fuels = [{{ name = "gas", price_eur_mwh = 31 }}]
market = {{ zone = "ES", day = {DAY}, look_ahead_h = 0 }}
prices = {{ files = ["prices.csv"] }}
forecast = {{ model = "naive" }}
risk = {{ frontier_points = 0 }}
"""
without_a_zone = pytest.mark.filterwarnings("ignore:.*name the bidding zone")


@pytest.fixture(scope="module")
def prices():
    return some_prices(60, "Europe/Madrid").rename("price").rename_axis("time").round(2)


@pytest.fixture(scope="module")
def history(prices):
    return g.read_prices(prices, zone="ES")


@pytest.fixture(scope="module")
def file(tmp_path_factory, prices):
    folder = tmp_path_factory.mktemp("case")
    prices.to_csv(folder / "prices.csv")
    UNITS.to_csv(folder / "units.csv", index=False)
    CONTRACTS.to_csv(folder / "contracts.csv", index=False)
    (folder / "case.toml").write_text(CASE_FILE)
    return folder / "case.toml"


@pytest.fixture(scope="module")
def case(history):
    tables = {"units": UNITS, "contracts": CONTRACTS, "fuels": FUELS}
    return g.make_case(name=MARKUP, prices=history, forecast=g.Naive(), **tables, **SECTIONS)


@pytest.fixture(scope="module")
def result(case):
    return g.run_case(case)


@pytest.fixture
def folder(result, tmp_path):
    result.write(tmp_path / "day")
    return tmp_path / "day"


def test_a_model_is_fitted_on_a_series_own_clock_and_updated_in_its_own_zone(prices, history):
    with pytest.warns(g.GencobidWarning, match=r"Europe/Madrid.*read_prices\(table, zone="):
        own = g.Naive().fit(prices[:EVE]).forecast()
    assert own.periods.times.equals(HOURS.times)
    np.testing.assert_allclose(own.median, prices["2025-02-18"])
    fitted = g.Naive().fit(history.known_for(EVE))
    for move in (fitted.update, fitted.refit):
        moved = move(prices[:EVE].tz_convert("UTC").to_frame())
        assert moved.history.calendar.zone == "ES"
        np.testing.assert_allclose(moved.forecast().median, prices["2025-02-18"])


def test_times_without_a_zone_are_a_plain_clock_until_the_clocks_change():
    autumn = g.Periods.of_day("2025-10-25", zone="ES", days=3).times.tz_localize(None)
    assert g.check_prices(pd.Series(1.0, autumn[:24])).summary["zone"] is None
    with pytest.raises(g.InputError, match=r"(?s)duplicate time.*as in read_prices\(table, zone="):
        g.Naive().fit(pd.Series(1.0, autumn))


def test_advice_on_a_table_is_a_call_in_python(prices):
    frame = prices[:EVE].tz_localize(None).to_frame("y")
    with pytest.warns(g.GencobidWarning, match=r'give read_prices\(table, column="y"\)'):
        g.check_prices(frame)
    with pytest.raises(g.InputError, match=r'\(read_prices\(table, column="NAME"\)\)'):
        g.check_prices(frame.assign(b=frame["y"] + 1).rename(columns={"y": "a"}))


@without_a_zone
def test_scenarios_are_made_from_tables(prices):
    centre = prices[DAY]
    quantiles = pd.DataFrame({0.1: centre - 9, 0.5: centre, 0.9: centre + 9})
    np.testing.assert_allclose(g.interval_scenarios(quantiles).mean, centre, atol=0.01)
    paths = pd.DataFrame({0: centre, 1: centre + 1, 2: centre + 50})[::-1]
    for reduced in (g.path_scenarios(paths, 2), g.reduce_scenarios(paths, 2)):
        assert sorted(reduced.probabilities) == pytest.approx([1 / 3, 2 / 3])
        np.testing.assert_allclose(reduced.prices.max(axis=0), centre + 50)


@without_a_zone
def test_a_series_is_evaluated_and_its_forecasts_may_be_indexed(prices):
    models = {"naive": g.Naive(), "two too high": prices + 2}
    evaluation = g.run_evaluation(prices, models, "2025-02-16", DAY, paths=20)
    assert evaluation.scores["mae"][1] == pytest.approx(2)
    indexed = evaluation.forecasts.set_index(["model", "time"])
    for function in (g.scores, g.comparisons):
        pd.testing.assert_frame_equal(function(indexed), function(evaluation.forecasts))


def test_scenarios_come_back_from_their_wide_table(result):
    scenarios = result.bid.scenarios
    for table in (scenarios.to_wide()[::-1], scenarios.to_wide().T):
        again = g.read_scenarios(table, zone="ES")
        pd.testing.assert_frame_equal(again.to_frame(), scenarios.to_frame())


@pytest.mark.parametrize(
    ("columns", "rows", "message"),
    [
        (["q10", "q90"], 24, "holds quantiles, not scenarios"),
        (["y", "wind_forecast"], 24, "a column of prices for each scenario and no other"),
        (["low", "high"], 23, "must cover whole days"),
    ],
)
def test_what_is_no_table_of_scenarios_is_refused(columns, rows, message):
    with pytest.raises(g.InputError, match=message):
        g.solve_bid(UNITS, [], pd.DataFrame(1.0, HOURS.times[:rows], columns), fuels=FUELS)


@without_a_zone
def test_a_bid_from_tables_earns_its_margin_and_is_settled_by_time(prices):
    unit = UNITS[:1].assign(p_min_mw=0, initially="on").set_index("name").rename_axis(None)
    bid = g.solve_bid(unit, CONTRACTS[:0], prices[DAY][::-1])
    margin = 200 * (prices[DAY] - 55).clip(0)
    assert bid.outcomes.loc["price", "profit_eur"] == pytest.approx(margin.sum())
    assert bid.to_wide()["B"].to_dict() == (200.0 * (margin > 0)).to_dict()
    for real in (prices[::-1], prices.tz_convert("UTC").to_frame(), prices[DAY].to_numpy()):
        assert g.settle_bid(bid, real).profit_eur == pytest.approx(margin.sum())
    with pytest.raises(g.InputError, match="no prices for the delivery day"):
        g.settle_bid(bid, prices[EVE])


def test_a_case_in_memory_bids_as_its_files_do(case, result, file):
    expected = g.run_case(g.load_case(file)).bid
    pd.testing.assert_frame_equal(result.bid.offers, expected.offers)
    assert result.bid.to_wide("on").columns.tolist() == UNITS["name"].tolist()
    given = g.load_case(pickle.loads(pickle.dumps(case)), {"scenarios": expected.scenarios})
    with pytest.warns(g.GencobidWarning, match="come from the pandas table of scenarios"):
        pd.testing.assert_frame_equal(g.run_case(given).bid.offers, expected.offers)


def test_it_is_checked_exported_and_settled_as_its_files_are(case, file, folder, prices, history):
    assert g.check_offers(case, folder).valid
    with pytest.warns(g.GencobidWarning, match="units.B.p_max_mw: from 200.0 to 120.0"):
        assert not g.check_offers(case, folder, {"units.B.p_max_mw": 120}).valid
    assert "B" in g.export_offers(folder, format="grid", case=case).content
    expected = g.settle_offers(case, folder, file.with_name("prices.csv"))
    for real in (prices, history, [prices[:EVE].to_frame(), prices[DAY:]]):
        assert g.settle_offers(case, folder, real).profit_eur == expected.profit_eur
    sold = expected.days[0].deliveries[["unit", "time", "sold_mw"]]
    statement = g.settle_offers(case, folder, prices, matched=sold)
    statement.write(folder)
    assert statement.profit_eur == expected.profit_eur
    assert (
        "pandas table" in json.loads((folder / "corrections.json").read_text())["matched"]["file"]
    )


@pytest.mark.filterwarnings("ignore::forecasting.GencobidWarning")
def test_long_runs_give_what_its_files_give(case, file):
    own, stored = (g.run_backtest(each, DAY, DAY) for each in (case, g.load_case(file)))
    pd.testing.assert_frame_equal(own.days, stored.days)
    vary = {"fuels.gas.price_eur_mwh": ["x2"], "forecast.window_days": [40]}
    own, stored = (g.run_whatif(each, vary) for each in (case, file))
    pd.testing.assert_frame_equal(own.variants, stored.variants)
    assert own.variants["change_eur"][0] < 0
    assert not lxml.html.fromstring(own._repr_html_()).xpath("//img")


@pytest.mark.filterwarnings("ignore::forecasting.GencobidWarning")
def test_changed_tables_are_noticed_by_stored_work(case, folder, prices, tmp_path):
    assert g.run_case(case, previous=folder).reused_from == folder
    dearer = prices.mask(prices.index.day == 18, prices + 10)
    changed = g.load_case(case, {"prices": dearer})
    dearer[:] = 0  # The case has its own copy.
    again = g.run_case(changed, previous=folder)
    assert again.reused_from is None
    np.testing.assert_allclose(again.bid.scenarios.mean, prices["2025-02-18"] + 10)
    forecasts = [prices.mask(prices.index.day == 25, level) for level in (10, 90)]
    found = g.run_whatif(case, {"forecast": forecasts}, store=tmp_path / "store").variants
    assert found["mean_price_eur_mwh"].tolist() == [10, 90]


def test_a_changed_object_never_reuses_scenarios(case, tmp_path):
    class Flat:
        def __init__(self, level):
            self.level = level

        def forecast(self, history, periods):
            return pd.Series(self.level, periods.times)

    g.run_case(g.load_case(case, {"forecast": Flat(10.0)})).write(tmp_path)
    again = g.run_case(g.load_case(case, {"forecast": Flat(90.0)}), previous=tmp_path)
    assert again.bid.scenarios.mean == pytest.approx(90)


def test_a_history_keeps_what_arrived_late(history, case):
    late = {"wind_forecast": {date(2025, 2, 25): date(2025, 2, 26)}}
    known = replace(history, covariates={"wind_forecast": history.prices}, late_forecasts=late)
    with pytest.warns(g.GencobidWarning, match="arrived after its gate closure"):
        g.run_case(g.load_case(case, {"prices": known, "market.holidays": "ES-CT"}))


def test_fuel_prices_quotes_and_output_may_be_tables(case, prices, tmp_path):
    days = pd.date_range(EVE, periods=2)
    wind = pd.Series(np.arange(24.0), HOURS.times)[::-1]
    changes = {
        "renewables": [g.Renewable(name="W", p_max_mw=30, forecast=wind, metered=wind / 2)],
        "market.imbalance_price_eur_mwh": 5,
        "forward": pd.DataFrame({"first_day": [DAY], "last_day": [DAY], "price": [66]}),
        "fuels.gas.price_eur_mwh": pd.DataFrame({"delivery_day": days, "price": [1, 33]}),
    }
    changed = g.load_case(case, changes)
    by_series = g.load_case(changed, {"fuels.gas.price_eur_mwh": pd.Series([1, 33], days)})
    assert by_series.fuels == changed.fuels
    result = g.run_case(changed)
    assert result.bid.scenarios.mean.mean() == pytest.approx(66)
    assert result.bid.to_wide()["W"].tolist() == list(range(24))
    result.write(tmp_path)

    def output(**keywords):
        statement = g.settle_offers(changed, tmp_path, prices, **keywords)
        statement.write(tmp_path)
        return statement.days[0].deliveries.query("unit == 'W'")["output_mw"].sum()

    assert output() == wind.sum() / 2
    assert output(overrides={"renewables.W.metered": wind / 4}) == output() == wind.sum() / 4


def test_offers_of_a_wind_table_are_checked_against_it(case, tmp_path):
    def with_wind(mw):
        wind = pd.Series(mw, HOURS.times).tz_convert("UTC")[::-1]
        return g.load_case(
            case, {"renewables": [g.Renewable(name="W", p_max_mw=30, forecast=wind)]}
        )

    g.run_case(with_wind(np.arange(24.0))).write(tmp_path)
    with warnings.catch_warnings(action="error"):
        assert g.check_offers(with_wind(np.arange(24.0)), tmp_path).valid
    with pytest.warns(g.GencobidWarning, match="renewables.W.forecast"):
        g.check_offers(with_wind(np.arange(24.0)[::-1]), tmp_path)
    offers = pd.read_csv(tmp_path / "offers.csv")
    offers.loc[offers.index[offers["unit"] == "W"][-1], "power_mw"] = 31
    offers.to_csv(tmp_path / "offers.csv", index=False)
    verdict = g.check_offers(with_wind(np.arange(24.0)), tmp_path)
    assert not verdict.valid
    assert "W" in str(verdict.breaches)


@pytest.mark.parametrize(
    "months",
    [
        pd.period_range("2024-01", periods=2, freq="M"),
        pd.date_range("2024-01-01", periods=2, freq="MS", tz="CET"),
        pd.date_range("2024-01-01", periods=2, freq="ME"),
    ],
)
def test_a_series_by_month_holds_for_each_of_its_days(months):
    gas = g.Fuel(name="gas", price_eur_mwh=pd.Series([30, 40], months))
    days = pd.date_range("2024-01-01", "2024-02-29")
    assert gas.price_eur_mwh == {day.date(): 20 + 10 * day.month for day in days}


def test_numpy_s_numbers_serve_as_python_s(case, history):
    two = np.int64(2)
    counts = {"refit_days": two, "days_ahead": two, "every": two, "paths": two, "seed": two}
    evaluation = g.run_evaluation(history, {"naive": g.Naive()}, EVE, DAY, **counts)
    assert json.loads(json.dumps(evaluation.summary()))["every"] == 2
    whatif = g.run_whatif(case, {"prices.shift_eur_mwh": np.arange(2)}, days=np.int64(1))
    assert whatif.variants["variant"].tolist() == [f"prices.shift_eur_mwh={n}" for n in (0, 1)]


def test_a_what_if_s_totals_and_bridge_start_unfolded_and_so_are_printed(case, tmp_path):
    g.run_whatif(case, {"prices.shift_eur_mwh": [5]}).write(tmp_path)
    page = lxml.html.parse(tmp_path / "report.html")
    assert page.xpath("//details[@open]//table/@id") == ["bridge", "totals"]


@pytest.mark.parametrize(("factor", "cause"), [(1, "does not see the prices"), (100, "EUR/MWh")])
def test_an_evaluation_doubts_a_table_that_is_too_good_or_too_bad(prices, history, factor, cause):
    models = {"mine": factor * prices, "last week": prices.shift(168)}
    with pytest.warns(g.GencobidWarning, match=f"mine is off by.*{cause}"):
        evaluation = g.run_evaluation(history, models, EVE, DAY)
    assert len(evaluation.summary()["warnings"]) == 1
    assert g.scores(evaluation.forecasts, "model").equals(evaluation.scores)


def test_ordinary_mistakes_in_an_evaluation_say_the_way_out(history, tmp_path):
    with pytest.raises(g.InputError, match="without calling fit"):
        g.run_evaluation(history, {"naive": g.Naive().fit(history)}, EVE, DAY)
    with pytest.raises(g.InputError, match="name each"):
        g.run_evaluation(history, [g.Naive()], EVE, DAY)
    evaluation = g.run_evaluation(history, {"a": g.Naive(), "b": g.Naive()}, EVE, DAY, paths=5)
    with pytest.raises(g.InputError, match="days_ahead must be 1 or more"):
        g.comparisons(evaluation.forecasts, 0)
    evaluation.write(tmp_path)
    table = pd.read_csv(tmp_path / "forecasts.csv")
    with pytest.raises(g.InputError, match=r"convert text as in pd\.to_datetime"):
        g.scores(table)
    table["time"] = pd.to_datetime(table["time"], utc=True).dt.tz_convert("CET")
    np.testing.assert_allclose(g.scores(table)["mape"], evaluation.scores["mape"], rtol=1e-5)


def test_a_settlement_s_state_starts_the_next_day(case, result, history, tmp_path):
    state = g.settle_bid(result.bid, history).state
    later = g.load_case(case, {"state": state})
    assert [unit.initial_mw or 0 for unit in later.units] == [
        each.output_mw for each in state.units.values()
    ]
    with pytest.raises(g.InputError, match="2025-02-26"):
        g.run_case(g.load_case(later, {"risk.cvar_weight": 0.1}))
    later = g.load_case(later, {"market.day": state.day})
    g.run_case(later).write(tmp_path)
    assert g.check_offers(later, tmp_path).valid
    without = g.load_case(case, {"market.day": state.day})
    assert g.run_case(without, previous=tmp_path).case.units == later.units


def test_a_loaded_case_can_be_changed_again(example):
    first = {"risk.cvar_weight": 0.2, "forecast.factors": 2}
    again = g.load_case(g.load_case(example, first), {"forecast.lags": [1]})
    assert again.model_dump() == g.load_case(example, first | {"forecast.lags": [1]}).model_dump()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"market": {"zone": "Spain"}}, 'market.zone = "Spain": unknown zone'),
        ({"unit": UNITS}, "unknown key; did you mean 'units'"),
        ({"units": UNITS.drop(columns="p_max_mw")}, "units: the pandas table: no column is named"),
        ({"fuels": FUELS.assign(co2=1)}, "fuels: the pandas table: 1 error:\n  row 1, co2"),
        ({"forecast": "laer"}, "did you mean 'lear'"),
        ({"prices": np.ones(24)}, "prices = .*should be a table of keys"),
    ],
)
def test_a_wrong_case_says_why(prices, keys, message):
    with pytest.raises(g.InputError, match=message):
        g.make_case(**{"units": UNITS, "fuels": FUELS, "prices": prices} | keys)


def test_results_show_briefly_and_keep_names_as_text(case, result, folder, history):
    named = replace(history, covariates={MARKUP: history.prices})
    fitted = g.Naive().fit(history)
    with pytest.warns(g.GencobidWarning):
        verdict = g.check_offers(case, folder, {f"units.{MARKUP}.p_max_mw": 60})
    statement = g.settle_offers(case, folder, history)
    scenarios = g.ScenarioSet(HOURS, np.ones((1, 24)), [1], [MARKUP])
    with_names = named, g.check_prices(named), scenarios, case, result, result.bid, verdict
    for shown in (*with_names, statement.days[0], statement, fitted, fitted.forecast()):
        page = lxml.html.fromstring(html := shown._repr_html_())
        assert len(repr(shown)) < 200
        assert len(html) < 30_000
        assert page.xpath("//table | //pre")
        assert not page.xpath("//img")
        assert MARKUP in page.text_content() or all(shown is not each for each in with_names)
