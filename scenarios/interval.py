"""Scenarios by discretising the forecast interval."""

import numpy as np
import scipy

from forecasting.common import sizes
from forecasting.common.arguments import checks_types
from forecasting.common.arrays import Floats
from forecasting.common.errors import InputError
from forecasting.common.held import Labelled
from forecasting.forecast import PriceForecast
from forecasting.models.user.given_forecast import as_forecast
from scenarios.scenario_set import ScenarioSet

DEFAULT_COUNT = 25
MOST_SCENARIOS = 100_000
_HALF_WIDTH_SD = 3.0
_MATCHING_ROUNDS = 200


@checks_types
def interval_scenarios(
    forecast: "PriceForecast | Labelled",
    count: int = DEFAULT_COUNT,
    *,
    limits: tuple[float, float] | None = None,
) -> ScenarioSet:
    """Cut a forecast into bands from low to high prices, and make each band a scenario.

    The bands would be equally wide for a normal forecast, so the tails get scenarios of their own.
    Each period keeps the forecast's mean. It keeps the standard deviation too, unless there are too
    few scenarios to reach it inside the limits.

    Parameters
    ----------
    forecast : PriceForecast, pandas.Series or pandas.DataFrame
        The forecast to discretise.
    count : int
        The number of scenarios, from 1 to 100,000.
    limits : (float, float), optional
        A price floor and cap in currency per MWh, in place of the market's. Paths of the forecast
        that lie beyond them widen them.

    Returns
    -------
    ScenarioSet
        The scenarios from lowest to highest, each with its band's probability.

    Raises
    ------
    InputError
        If `count` is out of range, or scenarios times periods pass 20 million.
    """
    forecast = as_forecast(forecast)
    if not 1 <= count <= MOST_SCENARIOS:
        raise InputError(f"the scenario count must be from 1 to {MOST_SCENARIOS:,}, not {count}")
    sizes.SCENARIOS.require(count, len(forecast.periods))
    if limits is not None and len(limits) != 2:
        raise InputError(f"limits should be a floor and a cap, not {limits}")
    edges = scipy.special.ndtr(np.linspace(-_HALF_WIDTH_SD, _HALF_WIDTH_SD, count + 1))
    edges[[0, -1]] = 0, 1
    weights = np.diff(edges)
    floor, cap = limits or forecast.periods.price_limits()
    bounds = (
        np.minimum(floor, forecast.paths.min(axis=0)),
        np.maximum(cap, forecast.paths.max(axis=0)),
    )
    prices = _match_moments(_band_means(forecast.paths, edges), weights, forecast, *bounds)
    return ScenarioSet(forecast.periods, prices, weights)


def _band_means(paths: Floats, edges: Floats) -> Floats:
    """Return each period's mean price [band, period] between successive probability levels."""
    levels = np.linspace(0, 1, len(paths) + 1)
    integrals = np.sort(paths, axis=0).cumsum(axis=0) / len(paths)
    at_edges = [np.interp(edges, levels, np.append(0, integral)) for integral in integrals.T]
    return np.asarray((np.diff(at_edges) / np.diff(edges)).T)


def _match_moments(
    prices: Floats, weights: Floats, forecast: PriceForecast, floor: Floats, cap: Floats
) -> Floats:
    """Stretch the prices to the forecast's standard deviation, within the floor and cap."""
    mean, sd = forecast.mean, forecast.sd
    tolerance = 1e-9 * (1 + np.abs(mean))
    for _ in range(_MATCHING_ROUNDS):
        centred = prices - weights @ prices
        spread = np.sqrt(weights @ centred**2)
        stretch = np.divide(sd, spread, out=np.zeros_like(sd), where=spread > tolerance)
        stretched = mean + stretch * centred
        prices = np.clip(stretched, floor, cap)
        if (np.abs(prices - stretched) <= tolerance).all():
            return prices
    # There are too few scenarios to reach this spread inside the limits, so only the mean is kept.
    centred = stretched - mean
    feasible_share = np.divide(
        prices - mean, centred, out=np.ones_like(centred), where=centred != 0
    )
    return np.asarray(np.clip(mean + feasible_share.min(axis=0) * centred, floor, cap))
