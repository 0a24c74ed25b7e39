"""Scenarios that are the forecast's own paths."""

import numpy as np

from forecasting.common.errors import InputError, require_type
from forecasting.forecast import PriceForecast
from scenarios.reduction import reduce_scenarios
from scenarios.scenario_set import ScenarioSet

DEFAULT_PATH_COUNT = 100


def path_scenarios(forecast: PriceForecast, count: int = DEFAULT_PATH_COUNT) -> ScenarioSet:
    """`count` of its paths, weighted to stand for all; they keep the moves between periods."""
    require_type("forecast", forecast, PriceForecast)
    if not 1 <= count <= len(forecast.paths):
        raise InputError(
            f"the scenario count must be from 1 to the forecast's {len(forecast.paths):,} paths, "
            f"not {count}"
        )
    chances = np.full(len(forecast.paths), 1 / len(forecast.paths))
    return reduce_scenarios(ScenarioSet(forecast.periods, forecast.paths, chances), count)
