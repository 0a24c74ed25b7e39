"""The scale on which a model sees prices."""

from dataclasses import dataclass

import numpy as np

from forecasting.common.arrays import Bools, Floats
from forecasting.common.errors import InputError
from forecasting.market.periods import Periods

TRANSFORMS = ("asinh", "log", "none")
# Ordinary prices stay on the straight part of asinh, and only spikes are tamed.
_ASINH_SCALE_IN_MADS = 4.0
_ROOM_BELOW, _ROOM_ABOVE = 0.01, 0.5  # as shares of the range of past prices


@dataclass(frozen=True)
class Transform:
    """f((price - centre) / scale), where f is asinh, log or nothing."""

    kind: str
    centre: float
    scale: float

    @classmethod
    def fit(cls, kind: str, prices: Floats, log_shift: float) -> "Transform":
        if kind == "log":
            return cls(kind, -log_shift, 1.0)
        centre = np.median(prices)
        deviations = np.abs(prices - centre)
        # The median deviation is zero when most prices are equal, as in a sunny spring.
        scale = max(_ASINH_SCALE_IN_MADS * np.median(deviations), deviations.mean())
        return cls(kind, float(centre), float(scale) or 1.0)

    def is_defined(self, prices: Floats) -> Bools:
        return prices > (self.centre if self.kind == "log" else -np.inf)

    def require_defined(self, prices: Floats, periods: Periods, source: str) -> None:
        if (undefined := ~self.is_defined(prices) & ~np.isnan(prices)).any():
            raise InputError(
                f"{source}: prices as low as {np.nanmin(prices):g} have no logarithm, in "
                f"{periods.describe(undefined)}; set log_shift above {0 - np.nanmin(prices):g}, "
                'or use transform = "asinh"'
            )

    def bounds(self, prices: Floats) -> Floats:
        """How low and high a path may go after these prices, transformed.

        Prices pile up near their lowest, as at zero in sunny hours, but do break records upward.
        The bounds also keep an estimated root above one from exploding a long forecast.
        """
        prices = prices[self.is_defined(prices)]
        lowest, highest = prices.min(), prices.max()
        ceiling = highest + _ROOM_ABOVE * (highest - lowest)
        low, high, top = self.forward(np.array([lowest, highest, ceiling]))
        return np.array([low - _ROOM_BELOW * (high - low), top])

    def forward(self, prices: Floats) -> Floats:
        scaled = (prices - self.centre) / self.scale
        if self.kind == "none":
            return scaled
        return np.log(scaled) if self.kind == "log" else np.arcsinh(scaled)

    def log_slope(self, values: Floats) -> Floats:
        """Of `forward`, at these transformed values: it turns their likelihood into the prices'."""
        bend = np.log(np.cosh(values)) if self.kind == "asinh" else values * (self.kind == "log")
        return np.asarray(-bend - np.log(self.scale))

    def back(self, values: Floats) -> Floats:
        if self.kind != "none":
            values = np.exp(values) if self.kind == "log" else np.sinh(values)
        return self.centre + self.scale * values
