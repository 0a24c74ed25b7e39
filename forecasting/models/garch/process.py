"""The mean, variance and distribution as one process, with one vector of parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from forecasting.common.arrays import Floats, Ints
from forecasting.models.garch.innovations import DISTRIBUTIONS, Distribution
from forecasting.models.garch.mean import LagProduct, Lags, Mean, multiply_polynomials
from forecasting.models.garch.variance import EQUATIONS, Variance

MOST_PERSISTENCE, _AT_THE_LIMIT = 1 - 1e-6, 1e-9


@dataclass(frozen=True, eq=False)
class Sample:
    """The observed series [step] and its covariates.

    The first `skipped` steps only supply lags, so they must cover the mean's longest lag.
    Likelihoods can be compared only if they skip the same steps.
    """

    values: Floats
    covariates: Floats  # [step, covariate]
    skipped: int

    def __len__(self) -> int:
        return len(self.values) - self.skipped


class Coefficients(NamedTuple):
    """The coefficients that the recursions use, with the lag polynomials multiplied out.

    Jacobians have one entry for each number from `constant` to `garch`, in this order.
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
    """The form of a model without its parameters. Its field names are keys of saved models."""

    mean: Mean
    variance: Variance
    innovations: str = "normal"

    @classmethod
    def restored(cls, stored: Mapping[str, Any]) -> "Process":
        """Rebuild a process from a saved model, in which JSON has turned tuples into lists."""
        mean: dict[str, Any] = {
            k: tuple(v) if isinstance(v, list) else v for k, v in stored["mean"].items()
        }
        return cls(Mean(**mean), Variance(**stored["variance"]), stored["innovations"])

    @property
    def distribution(self) -> Distribution:
        return DISTRIBUTIONS[self.innovations]

    @cached_property
    def names(self) -> list[str]:
        return [
            *self.mean.names,
            *self.variance.names,
            *["shape"] * bool(self.distribution.shape_range),
        ]

    def vector(self, parameters: Mapping[str, float]) -> Floats:
        """Order named parameters as a vector. Missing ones are zero, or the starting shape."""
        first = {"shape": self.distribution.shape_range[1]} if self.distribution.shape_range else {}
        return np.array([parameters.get(name, first.get(name, 0.0)) for name in self.names])

    def named(self, vector: Floats) -> dict[str, float]:
        return dict(zip(self.names, vector.tolist(), strict=True))

    def shape(self, vector: Floats) -> float:
        return float(vector[-1]) if self.distribution.shape_range else np.nan

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        lower, upper = np.full(len(self.names), -np.inf), np.full(len(self.names), np.inf)
        if self.distribution.shape_range:
            lower[-1], _, upper[-1] = self.distribution.shape_range
        return lower, upper

    def persistence(self, vector: Floats) -> tuple[float, Floats]:
        """Return the persistence of the variance under symmetric shocks, and its gradient.

        It is the sum of the weights that the expected variance, or its log, puts on its own past.
        """
        at, equation, slope = self._indices, self.variance.equation, np.zeros(len(vector))
        slope[at["garch"]], slope[at["arch"]] = 1, equation != "egarch"
        slope[at["asymmetry"]] = 0.5 * (equation == "gjr")
        if equation == "ngarch":
            slope[at["arch"]] += vector[at["asymmetry"]] ** 2
        persistence = float(slope @ vector)
        if equation == "ngarch":
            slope[at["asymmetry"]] = 2 * vector[at["arch"]] * vector[at["asymmetry"]]
        return persistence, slope

    def persistence_normal(self, vector: Floats) -> Floats | None:
        """Return the persistence's gradient if a stationary variance is at its limit, or None."""
        if not self.variance.stationary:
            return None
        persistence, slope = self.persistence(vector)
        return slope if persistence > MOST_PERSISTENCE - _AT_THE_LIMIT else None

    def feasible(self, vector: Floats) -> Floats:
        """Move parameters within their bounds, and to the limit on the persistence if any."""
        vector = np.clip(vector, *self.bounds)
        if self.variance.stationary:
            persistence, slope = self.persistence(vector)
            if persistence > MOST_PERSISTENCE:
                first = self._indices["garch" if self.variance.garch_order else "arch"][0]
                vector[first] -= (persistence - MOST_PERSISTENCE) / slope[first]
        return vector

    @cached_property
    def recursive_groups(self) -> list[tuple[Lags, Ints, int]]:
        """The lags, parameter indices and sign of the moving averages and the GARCH terms."""
        ma, count = self._indices["ma"], len(self.mean.ma)
        groups = [
            (self.mean.ma, ma[:count], -1),
            (self.mean.seasonal_ma, ma[count:], -1),
            (tuple(range(1, self.variance.garch_order + 1)), self._indices["garch"], 1),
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

    def jacobian(self, vector: Floats) -> Floats:
        """Return the derivatives [coefficient, parameter] of `Coefficients` at these parameters."""
        is_product = self.mean.seasonal_ar or self.mean.seasonal_ma
        return self._jacobian_at(vector) if is_product else self._fixed_jacobian

    @cached_property
    def _fixed_jacobian(self) -> Floats:
        return self._jacobian_at(np.zeros(len(self.names)))

    def _jacobian_at(self, vector: Floats) -> Floats:
        rows, (ar, ma) = self._parts(np.eye(len(vector))), self._products(vector)
        rows["ar"], rows["ma"] = ar.jacobian @ rows["ar"], ma.jacobian @ rows["ma"]
        for name, count in (("constant", 1), ("in_mean", 1), ("asymmetry", len(rows["arch"]))):
            if not len(rows[name]):
                rows[name] = np.zeros((count, len(vector)))
        return np.vstack(list(rows.values()))

    def _products(self, vector: Floats) -> tuple[LagProduct, LagProduct]:
        mean, indices = self.mean, self._indices
        return (
            multiply_polynomials(mean.ar, mean.seasonal_ar, vector[indices["ar"]], -1),
            multiply_polynomials(mean.ma, mean.seasonal_ma, vector[indices["ma"]], 1),
        )

    def _parts(self, vector: Floats) -> dict[str, Floats]:
        return {group: vector[indices] for group, indices in self._indices.items()}

    @cached_property
    def _indices(self) -> dict[str, Ints]:
        groups = np.array([n.partition("[")[0].removeprefix("seasonal_") for n in self.names])
        order = "constant effect ar ma in_mean omega arch asymmetry garch"
        return {group: np.flatnonzero(groups == group) for group in order.split()}
