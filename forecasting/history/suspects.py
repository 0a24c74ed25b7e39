"""Prices that look like mistakes. They are named, never changed."""

import numpy as np

from forecasting.arrays import Floats
from forecasting.files.errors import warn
from forecasting.market.periods import Periods

_RECENT_DAYS = 7


def warn_of_suspects(source: str, periods: Periods, prices: Floats) -> None:
    """Name prices outside the market's limits, and recent ones far from all before them."""
    floor, cap = periods.price_limits()
    illegal = (prices < floor) | (prices > cap)
    recent = np.isin(periods.day_of, periods.days[-_RECENT_DAYS:])
    low, high = prices[~recent].min(), prices[~recent].max()
    unheard_of = (prices < low - (high - low)) | (prices > high + (high - low))
    for suspect, cause in [
        (illegal, "outside the market's limits"),
        (unheard_of & ~illegal, f"far outside the earlier range of {low:g} to {high:g}"),
    ]:
        if suspect.any():
            extreme = prices[suspect][np.abs(prices[suspect]).argmax()]
            warn(
                f"{source}: prices reach {extreme:g}, {cause}, in {periods.describe(suspect)}; "
                "the forecast uses them as they are, so check them"
            )
