"""A mean, a variance and a law as one process, with one vector of parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from forecasting.common.arrays import Floats, Ints
from forecasting.models.garch.innovations import LAWS, Law
from forecasting.models.garch.mean import Lags, Mean, Product, multiplied
from forecasting.models.garch.variance import EQUATIONS, Variance


@dataclass(frozen=True, eq=False)
class Sample:
    values: Floats
    covariates: Floats  # [step, covariate]
    skipped: int  # at least the mean's reach; models can be compared only on the same steps

    def __len__(self) -> int:
        return len(self.values) - self.skipped


class Coefficients(NamedTuple):
    """What the recursions need, with the lag polynomials multiplied out.

    Their derivatives have a column for each number here but `equation` and the lags, in this order.
    """

    constant: float
    effects: Floats
    ar: Floats
    ma: Floats
    in_mean: float
    omega: float
    arch: Floats
    asymmetry: Floats
    garch: Floats
    ar_lags: Ints
    ma_lags: Ints
    equation: int


@dataclass(frozen=True)
class Process:
    mean: Mean
    variance: Variance
    innovations: str = "normal"

    @classmethod
    def restored(cls, stored: Mapping[str, Any]) -> "Process":
        """From `asdict`, after JSON has turned its tuples into lists."""
        mean: dict[str, Any] = {
            k: tuple(v) if isinstance(v, list) else v for k, v in stored["mean"].items()
        }
        return cls(Mean(**mean), Variance(**stored["variance"]), stored["innovations"])

    @property
    def law(self) -> Law:
        return LAWS[self.innovations]

    @cached_property
    def names(self) -> list[str]:
        return [*self.mean.names, *self.variance.names, *["shape"] * bool(self.law.shape_range)]

    def vector(self, parameters: Mapping[str, float]) -> Floats:
        """Those not given are zero, but for the law's shape."""
        first = {"shape": self.law.shape_range[1]} if self.law.shape_range else {}
        return np.array([parameters.get(name, first.get(name, 0.0)) for name in self.names])

    def named(self, vector: Floats) -> dict[str, float]:
        return dict(zip(self.names, vector.tolist(), strict=True))

    def shape(self, vector: Floats) -> float:
        return float(vector[-1]) if self.law.shape_range else np.nan

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        lower, upper = np.full(len(self.names), -np.inf), np.full(len(self.names), np.inf)
        if self.law.shape_range:
            lower[-1], _, upper[-1] = self.law.shape_range
        return lower, upper

    @cached_property
    def feedbacks(self) -> list[tuple[Lags, Ints, int]]:
        """The lags, places and sign of each group of parameters that feeds a recursion."""
        ma, count = self._places["ma"], len(self.mean.ma)
        groups = [
            (self.mean.ma, ma[:count], -1),
            (self.mean.seasonal_ma, ma[count:], -1),
            (tuple(range(1, self.variance.garch_order + 1)), self._places["garch"], 1),
        ]
        return [group for group in groups if group[0]]

    def coefficients(self, vector: Floats) -> Coefficients:
        parts, (ar, ma) = self._parts(vector), self._products(vector)
        return Coefficients(
            constant=float(parts["constant"].sum()),
            effects=parts["effect"],
            ar=ar.coefficients,
            ma=ma.coefficients,
            in_mean=float(parts["in_mean"].sum()),
            omega=float(parts["omega"][0]),
            arch=parts["arch"],
            asymmetry=parts["asymmetry"] if self.variance.is_asymmetric else 0 * parts["arch"],
            garch=parts["garch"],
            ar_lags=ar.lags,
            ma_lags=ma.lags,
            equation=EQUATIONS.index(self.variance.equation),
        )

    def chain(self, vector: Floats) -> Floats:
        """The derivatives [coefficient, parameter]."""
        rows, (ar, ma) = self._parts(np.eye(len(vector))), self._products(vector)
        rows["ar"], rows["ma"] = ar.slopes @ rows["ar"], ma.slopes @ rows["ma"]
        for name, count in (("constant", 1), ("in_mean", 1), ("asymmetry", len(rows["arch"]))):
            if not len(rows[name]):
                rows[name] = np.zeros((count, len(vector)))
        return np.vstack(list(rows.values()))

    def _products(self, vector: Floats) -> tuple[Product, Product]:
        mean, places = self.mean, self._places
        return (
            multiplied(mean.ar, mean.seasonal_ar, vector[places["ar"]], -1),
            multiplied(mean.ma, mean.seasonal_ma, vector[places["ma"]], 1),
        )

    def _parts(self, vector: Floats) -> dict[str, Floats]:
        return {group: vector[places] for group, places in self._places.items()}

    @cached_property
    def _places(self) -> dict[str, Ints]:
        groups = np.array([n.partition("[")[0].removeprefix("seasonal_") for n in self.names])
        order = "constant effect ar ma in_mean omega arch asymmetry garch"
        return {group: np.flatnonzero(groups == group) for group in order.split()}
