"""A made-up market in which gas sets the price, unless the sun of spring pushes it to zero."""

import numpy as np
import pandas as pd

from tests.support.made_up import times_of


def sunny_prices(first_day, days, gas=30.0, heat_rate=2.0):
    """Hourly prices on a plain clock. `gas` is a number, or a price for each day."""
    times, random = times_of(first_day, days), np.random.default_rng(0)
    burnt = heat_rate * np.repeat(np.broadcast_to(gas, days), 24)
    prices = burnt + 12 + np.repeat(random.normal(0, 3, days), 24) + random.normal(0, 1, len(times))
    is_sunny = times.month.isin([3, 4, 5]) & (times.hour >= 11) & (times.hour < 17)
    return pd.Series(np.where(is_sunny, random.choice([0, 0, -3], len(times)), prices), times)
