"""The variance-stabilising transform that a model applies to prices."""

from dataclasses import dataclass

import numpy as np

from forecasting.common.arrays import Bools, Floats
from forecasting.common.errors import InputError
from forecasting.market.periods import Periods

TRANSFORMS = ("asinh", "log", "none")
# Ordinary prices stay on the nearly linear part of asinh, and only spikes are compressed.
_ASINH_SCALE_IN_MADS = 4.0
# A path may leave the range of past prices by these shares of that range.
_ROOM_BELOW, _ROOM_ABOVE = 0.01, 0.5


@dataclass(frozen=True)
class Transform:
    """The transform f((price - centre) / scale), where f is asinh, log or the identity."""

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
        """Return the lowest and highest transformed value that a path may take after these prices.

        Prices pile up near their lowest, as at zero in sunny hours, but do set new highs. The
        bounds also keep an estimated root above one from exploding a long forecast.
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
        """Return the log-Jacobian of `forward` at these transformed values.

        Added to their log-likelihood, it gives that of the prices.
        """
        log_stretch = (
            np.log(np.cosh(values)) if self.kind == "asinh" else values * (self.kind == "log")
        )
        return np.asarray(-log_stretch - np.log(self.scale))

    def back(self, values: Floats) -> Floats:
        if self.kind != "none":
            values = np.exp(values) if self.kind == "log" else np.sinh(values)
        return self.centre + self.scale * values
