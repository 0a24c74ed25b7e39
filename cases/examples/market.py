"""Made-up prices that behave like those of the Spanish market.

Demand less wind and sun is priced on a merit order, which gives evening peaks, a solar dip that
reaches below zero, cheap weekends and windy spells. Hours turn into quarter-hours when Spain's did.
"""

from datetime import date

import numpy as np
import pandas as pd

from forecasting.common.arrays import Floats
from forecasting.market.calendar import Calendar, day_range
from forecasting.market.periods import Periods

_FIRST_DAY, _DAYS, _SEED = date(2025, 2, 1), 403, 3
# The load left for thermal plants in GW, and the price that it sets at the usual gas price.
_RESIDUAL_GW = (-8, -1, 2, 6, 11, 16, 21, 26, 32)
_PRICE_EUR_MWH = (-8, -0.5, 0, 22, 66, 92, 116, 152, 230)


def synthetic_prices() -> pd.DataFrame:
    """Return the synthetic history, with the columns `time` and `price`."""
    random = np.random.default_rng(_SEED)
    calendar, days = Calendar("ES"), day_range(_FIRST_DAY, _DAYS)
    quarters = Periods.covering(calendar, days, 15)
    hour = (quarters.wall - quarters.day_of).astype(float) / 60
    day_of_year = (quarters.day_of - quarters.day_of.astype("M8[Y]")).astype(float)
    winter = np.cos(2 * np.pi * (day_of_year + 10) / 365)
    resting = ~calendar.is_working_day(days)[np.searchsorted(days, quarters.day_of)]

    def weather(memory_h: float) -> Floats:
        """A smooth standard normal series that forgets its past over about `memory_h`."""
        lag = np.arange(24 * memory_h) / (4 * memory_h)
        kernel = (1 + 3 * lag) * np.exp(-2 * lag)
        shocks = random.standard_normal(len(quarters) + len(kernel) - 1)
        return np.asarray(np.convolve(shocks, kernel / np.linalg.norm(kernel), mode="valid"))

    def bump(centre_h: float, width_h: float | Floats) -> Floats:
        return np.asarray(np.exp(-0.5 * ((hour - centre_h) / width_h) ** 2))

    daily = 4.5 * bump(8.7, 1.6) + 5.5 * bump(13, 3.2) + 8.5 * bump(20.6, 2.1) - 1.5 * bump(4, 2)
    demand = 20.5 + 1.2 * winter + daily - resting * (1.5 + 3 * bump(11, 4)) + 0.5 * weather(3)
    sun = (18 - 4.5 * winter) * bump(13.6, 2.9 - 0.5 * winter) * (1 + 0.13 * weather(20))
    wind = (6 + winter) * np.exp(0.33 * weather(45))
    gas = np.exp(0.1 * weather(400))
    prices = gas * np.interp(demand - sun - wind, _RESIDUAL_GW, _PRICE_EUR_MWH)
    prices *= 1 + 0.02 * random.standard_normal(len(prices))

    terms = [calendar.terms_on(day) for day in days.tolist()]
    traded = quarters.with_minutes(np.array([each.period_minutes for each in terms if each]))
    cents = quarters.resample(prices, traded).round(2) + 0.0
    return pd.DataFrame({"time": traded.times, "price": cents})
