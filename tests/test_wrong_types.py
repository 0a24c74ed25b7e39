"""Every export answers an argument of the wrong type with an `InputError`."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pydantic
import pytest
from sklearn.linear_model import Ridge

import gencobid as g
from tests.support.case_with_history import some_prices, write_case
from tests.support.made_up import flat_scenarios, unit

EXPORTS = {name: getattr(g, name) for name in g.__all__}
SETTINGS = [
    kind for kind in EXPORTS.values() if inspect.isclass(kind) and hasattr(kind, "model_fields")
]
pytestmark = pytest.mark.filterwarnings("ignore::forecasting.GencobidWarning")


@pytest.fixture(scope="module")
def calls(tmp_path_factory):
    """Each function or method, with good values for the arguments that it requires."""
    folder = tmp_path_factory.mktemp("types")
    file = write_case(folder, some_prices(60), model="naive", more="[risk]\nfrontier_points = 0")
    case, history = g.load_case(file), g.read_prices(folder / "prices.csv")
    fitted, scenarios = g.Naive().fit(history), flat_scenarios(50, 60)
    forecast, result, day = fitted.forecast(paths=200), g.run_case(case), "2025-02-25"
    table = g.rolling_forecasts(history, {"naive": g.Naive()}, day, day)
    fleet = [unit()], [], scenarios
    return {
        g.check_offers: (file, folder),
        g.check_prices: (history,),
        g.comparisons: (table,),
        g.export_offers: (folder,),
        g.extensive_form: fleet,
        g.interval_scenarios: (forecast,),
        g.path_scenarios: (forecast,),
        g.reduce_scenarios: (scenarios, 1),
        g.rolling_forecasts: (history, {"naive": g.Naive()}, day, day),
        g.run_backtest: (case, day, day),
        g.run_case: (case,),
        g.run_evaluation: (history, {"naive": g.Naive()}, day, day),
        g.run_study: ("munoz",),
        g.run_worth: (case, day, day),
        g.scores: (table,),
        g.significance_tests: (table,),
        g.settle_bid: (result.bid, np.ones(24)),
        g.settle_offers: (file, folder, folder / "prices.csv"),
        g.solve_bid: fleet,
        g.working: (),
        g.make_case: (),
        g.Periods.of_day: (day,),
        g.Contract(name="c", power_mw=1, price_eur_mwh=1).power_in: (forecast.periods,),
        **dict.fromkeys([g.load_case, g.run_whatif, g.load_model, g.read_prices], (file,)),
        **dict.fromkeys(
            [g.read_contracts, g.read_forecast, g.read_scenarios, g.read_units], (file,)
        ),
        **dict.fromkeys([fitted.save, forecast.write, scenarios.write, result.write], (folder,)),
        **dict.fromkeys([fitted.forecast, forecast.interval, forecast.plot, result.plot], ()),
        **dict.fromkeys([forecast.quantile, scenarios.quantile], (0.5,)),
        **dict.fromkeys([history.known_for, scenarios.on_day, scenarios.from_day], (day,)),
        **dict.fromkeys([fitted.update, fitted.refit], (history,)),
    }


def test_every_argument_of_every_function_is_checked(calls):
    assert {each for each in EXPORTS.values() if inspect.isfunction(each)} <= set(calls)
    for function, good in calls.items():
        declared = inspect.signature(function)
        for name, parameter in declared.parameters.items():
            key = "decimal" if parameter.kind == parameter.VAR_KEYWORD else name
            if key != name and function is g.settle_offers:
                continue  # Its reading options are checked by `read_prices`.
            for wrong in (object(), [object()]):
                with pytest.raises(g.InputError):
                    function(**declared.bind(*good).arguments | {key: wrong})


@pytest.mark.parametrize("kind", SETTINGS)
def test_settings_raise_an_error_that_is_also_pydantics(kind):
    for key in kind.model_fields:
        with pytest.raises(g.InputError) as failure:
            kind(**{key: object()})
        assert isinstance(failure.value, pydantic.ValidationError)
        assert (key,) in [error["loc"][:1] for error in failure.value.errors()]


def test_a_settings_error_keeps_its_words_and_crosses_processes():
    with pytest.raises(g.InputError) as failure:
        g.Unit.model_validate({"name": "A", "p_min_mw": True, "p_max_mw": 1})
    again = pickle.loads(pickle.dumps(failure.value))
    assert isinstance(again, g.InputError)
    assert "should be a number" in str(again)


@pytest.mark.parametrize("kind", [kind for kind in SETTINGS if hasattr(kind, "fit")])
def test_a_model_is_fitted_only_on_a_history(kind, stand_in_chronos):
    needed = {g.ForecastFile: {"file": __file__}, g.Regressor: {"estimator": Ridge()}}
    model = kind(**needed.get(kind, {}))
    with pytest.raises(g.InputError, match="Series or DataFrame, not ndarray") as failure:
        model.fit(np.ones(24))
    assert isinstance(failure.value, TypeError)
    with pytest.raises(g.InputError, match="Give the table a DatetimeIndex"):
        model.fit(history=pd.Series([1.0]))


def test_forecasts_and_scenarios_are_made_only_of_periods_and_numbers():
    day, prices = g.Periods.of_day("2025-01-01"), np.ones((1, 24))
    for make, *arguments in [
        (g.PriceForecast, "2025-01-01", prices),
        (g.PriceForecast, day, "prices"),
        (g.ScenarioSet, day, prices, {"a": 1}),
        (g.ScenarioSet, day, prices, [1], 1),
    ]:
        with pytest.raises(g.InputError, match="should be"):
            make(*arguments)


def test_what_can_stand_for_a_type_is_accepted():
    day = g.Periods.of_day("2025-01-01", minutes=15.0, days=np.int32(2))
    forecast = g.PriceForecast(day, np.outer([1, 3], np.ones(192)))
    assert forecast.quantile(np.array([0, 1]))[:, 0].tolist() == [1, 3]
    assert len(g.interval_scenarios(forecast, np.int64(3), limits=[0, 10])) == 3


@pytest.mark.parametrize("function", [g.scores, g.comparisons, g.significance_tests])
@pytest.mark.parametrize("column", ["model", "time", "price", "median"])
def test_a_missing_column_is_named(function, column):
    times = pd.date_range("2025-01-01", periods=2)
    table = pd.DataFrame({"model": "m", "time": times, "price": 1.0, "median": 2.0})
    with pytest.raises(g.InputError, match=f"^the forecasts have no column '{column}'") as failure:
        function(table.drop(columns=column))
    assert isinstance(failure.value, KeyError)
    if column != "model":
        with pytest.raises(g.InputError, match=f"column '{column}' should hold"):
            function(table.assign(**{column: "text"}))
