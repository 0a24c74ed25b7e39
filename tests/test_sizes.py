"""A job that is too large is refused before any work."""

import numpy as np
import pytest

import gencobid as g
from forecasting.models.base import forecast_periods
from tests.support.case_with_history import some_prices, write_case
from tests.support.command import gencobid
from tests.support.made_up import contract, history_of, unit


@pytest.fixture
def case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(g.Naive, "fit", lambda *_: pytest.fail("a model was fitted"))
    return write_case(tmp_path, some_prices(30), model="naive")


SCENARIOS = "scenarios prices.csv --model naive"
MANY = "--set scenarios.count=100000 --set market.look_ahead_h=240"


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (f"{SCENARIOS} --paths 100000 --days 366", "100,000 paths x 8,784 periods = 878,400,000"),
        (f"{SCENARIOS} --count 100000 --days 10", "100,000 scenarios x 240 periods"),
        (f"{SCENARIOS} --method paths --paths 30000", "at most 20,000 scenarios can be reduced"),
        ("forecast prices.csv --model naive --days 9999999999", "days must be from 1 to 2,200"),
        (f"bid case.toml {MANY}", "case.toml: too large: 100,000 scenarios x 264 periods"),
        (f"backtest case.toml --from 2025-01-29 --to 2025-01-30 {MANY}", "100,000 scenarios x"),
        (
            "whatif case.toml --vary prices.scale=2 --days 366 --set scenarios.paths=100000",
            "100,000 paths x",
        ),
    ],
)
def test_a_command_refuses_before_it_fits(case, command, message):
    assert message in gencobid(*command.split(), "--out", "out", code=2).stderr
    assert not case.with_name("out").exists()


def test_an_evaluation_refuses_before_it_fits(case):
    history, day = g.read_prices("prices.csv"), "2025-01-30"
    with pytest.raises(g.InputError, match="10,000,000 paths x 24 periods"):
        g.rolling_forecasts(history, {"naive": g.Naive()}, day, day, paths=10**7)


def test_a_long_table_of_units_is_refused_before_its_rows_are_read(tmp_path):
    (file := tmp_path / "units.csv").write_text("name,p_min_mw,p_max_mw\n" + "u,bad,2\n" * 5001)
    with pytest.raises(g.InputError, match=r"units\.csv: too large: 5,001 units, but the limit"):
        g.read_units(file)


@pytest.mark.parametrize(
    ("units", "contracts", "scenarios", "days", "message"),
    [
        (100_000, 0, 1, 1, "100,000 units, but"),
        (1, 30_000, 1, 1, "30,000 contracts, but"),
        (500, 0, 1, 100, "500 units x 2,400 periods"),
        (1, 1000, 1, 100, "1,000 contracts x 2,400 periods"),
        (2000, 2000, 1, 1, "2,000 delivered contracts x 2,000 units x 24 periods"),
        (5000, 0, 20_000, 1, "5,000 units x 20,000 scenarios x 24 periods"),
    ],
)
def test_a_bid_in_python_is_refused(units, contracts, scenarios, days, message):
    periods = g.Periods.of_day("2025-01-01", days=days)
    prices = g.ScenarioSet(periods, np.ones((scenarios, 24 * days)), [1 / scenarios] * scenarios)
    with pytest.raises(g.InputError, match=message):
        g.solve_bid([unit()] * units, [contract()] * contracts, prices)


def test_the_extensive_form_has_a_lower_limit():
    prices = g.ScenarioSet(g.Periods.of_day("2025-01-01"), np.ones((10_000, 24)), [1e-4] * 10_000)
    with pytest.raises(g.InputError, match="the extensive form has a variable for each"):
        g.extensive_form([unit(str(number)) for number in range(30)], [], prices)


def test_three_years_of_quarter_hours_are_within_the_limit(tmp_path):
    history = history_of(tmp_path, some_prices(2))
    assert len(forecast_periods(history, 1096, 1000, 15)) == 1096 * 96
