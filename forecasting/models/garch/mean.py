"""The mean equation: a regression whose errors follow a sparse, multiplicative ARIMA."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from forecasting.common.arrays import Floats, Ints

Lags = tuple[int, ...]
LAG_GROUPS = ("ar", "seasonal_ar", "ma", "seasonal_ma")


class LagProduct(NamedTuple):
    """Two lag polynomials multiplied out."""

    lags: Ints
    coefficients: Floats
    jacobian: Floats  # [lag, parameter], with the regular parameters first


@dataclass(frozen=True)
class Mean:
    """The lags, differences and regressors of the mean equation. All lags are in steps."""

    ar: Lags = ()
    seasonal_ar: Lags = ()
    ma: Lags = ()
    seasonal_ma: Lags = ()
    differences: Lags = ()
    constant: bool = True
    covariates: tuple[str, ...] = ()
    steps_an_hour: int = 1

    @cached_property
    def names(self) -> list[str]:
        return [
            *["constant"] * self.constant,
            *(f"effect[{name}]" for name in self.covariates),
            *(self.name_of(group, lag) for group in LAG_GROUPS for lag in getattr(self, group)),
        ]

    def name_of(self, group: str, lag: int) -> str:
        return f"{group}[{lag / self.steps_an_hour:g}]"

    @property
    def max_lag(self) -> int:
        """The number of steps that the differences and autoregression need before a residual."""
        return sum(self.differences) + max(self.ar, default=0) + max(self.seasonal_ar, default=0)

    @property
    def max_ma_lag(self) -> int:
        return max(self.ma, default=0) + max(self.seasonal_ma, default=0)

    def differenced(self, values: Floats) -> Floats:
        for lag in self.differences:
            values = values[lag:] - values[:-lag]
        return values

    def with_unit_roots(self, lags: Ints, coefficients: Floats) -> tuple[Ints, Floats]:
        """Turn an autoregression of the differences into the lags and weights for the levels."""
        polynomial = np.zeros(lags.max(initial=0) + 1)
        polynomial[0], polynomial[lags] = 1, -coefficients
        for lag in self.differences:
            polynomial = np.pad(polynomial, (0, lag)) - np.pad(polynomial, (lag, 0))
        used = np.flatnonzero(polynomial)[1:]
        return used, -polynomial[used]


def multiply_polynomials(regular: Lags, seasonal: Lags, values: Floats, sign: int) -> LagProduct:
    """Expand (1 + sign * regular terms)(1 + sign * seasonal terms) into 1 + sign * terms.

    `values` holds the regular coefficients and then the seasonal ones.
    """
    if not seasonal:
        return LagProduct(np.array(regular, dtype=np.int64), values, np.eye(len(values)))
    lags, singles, pairs = _expansion(regular, seasonal)
    left, right = sign * values[: len(regular)], sign * values[len(regular) :]
    crossed = np.hstack([pairs @ right, left @ pairs])
    return LagProduct(lags, (singles + crossed / 2) @ values, singles + crossed)


@cache
def _expansion(regular: Lags, seasonal: Lags) -> tuple[Ints, Floats, Floats]:
    """Return the product's lags, and at which of them each term and each pair of terms falls.

    The last two results are indicators [lag, parameter] and [lag, regular, seasonal].
    """
    lags = np.array(sorted({i + j for i in (0, *regular) for j in (0, *seasonal)} - {0}), np.int64)
    singles, pairs = np.array(regular + seasonal), np.add.outer(regular, seasonal)
    return lags, np.equal.outer(lags, singles) * 1.0, np.equal.outer(lags, pairs) * 1.0
