"""Scenarios that are the forecast's own paths."""

import numpy as np

from forecasting.common.arguments import checks_types
from forecasting.common.errors import InputError
from forecasting.common.held import Labelled
from forecasting.forecast import PriceForecast
from forecasting.models.user.given_forecast import as_forecast
from scenarios.reduction import reduce_scenarios
from scenarios.scenario_set import ScenarioSet

DEFAULT_PATH_COUNT = 100


@checks_types
def path_scenarios(
    forecast: "PriceForecast | Labelled", count: int = DEFAULT_PATH_COUNT
) -> ScenarioSet:
    """Select some of a forecast's paths, and weight them to stand for all.

    Unlike `interval_scenarios`, these keep the price moves between periods. They are selected by
    `reduce_scenarios`.

    Parameters
    ----------
    forecast : PriceForecast, pandas.Series or pandas.DataFrame
        The forecast, whose paths are equally likely.
    count : int
        The number of scenarios, from 1 to the number of paths.

    Returns
    -------
    ScenarioSet
        At most `count` paths, each named by its number in the forecast, from 1.

    Raises
    ------
    InputError
        If `count` is out of range, or more than 20,000 paths would have to be reduced.
    """
    forecast = as_forecast(forecast)
    if not 1 <= count <= len(forecast.paths):
        raise InputError(
            f"the scenario count must be from 1 to the forecast's {len(forecast.paths):,} paths, "
            f"not {count}"
        )
    probabilities = np.full(len(forecast.paths), 1 / len(forecast.paths))
    return reduce_scenarios(ScenarioSet(forecast.periods, forecast.paths, probabilities), count)
