"""The form of a dynamic factor model, and its parameters as one vector."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from forecasting.common.arrays import Bools, Floats, Ints

DYNAMICS = ("ar", "seasonal_ar", "ma", "seasonal_ma")
_MOST_PERSISTENCE = 0.999
_FLAT_LOGIT, _INNER_LOGITS, _INNER_LOG_VARIANCES = 7, (6.5, 4), (0, 3)


@dataclass(frozen=True)
class Structure:
    """A model in which `series` load on `factors` that follow a seasonal VARIMA.

    Two rules identify the model. The shocks have unit variance, on average if `volatility` is
    "arch" or "garch". No series loads on a factor with a higher number than its own. The field
    names are keys of saved models.
    """

    series: int
    factors: int
    order: tuple[int, int, int] = (1, 0, 0)
    seasonal_order: tuple[int, int, int] = (0, 0, 0)
    season: int = 7
    constant: bool = True
    volatility: str = "constant"
    zeros: tuple[str, ...] = ()

    @classmethod
    def restored(cls, fields: dict[str, Any]) -> "Structure":
        """Rebuild a structure from a saved model, in which JSON has turned tuples into lists."""
        tuples: dict[str, Any] = {k: tuple(v) for k, v in fields.items() if isinstance(v, list)}
        return cls(**fields | tuples)

    @cached_property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        (p, _, q), (big_p, _, big_q), r = self.order, self.seasonal_order, self.factors
        lags = dict(zip(DYNAMICS, (p, big_p, q, big_q), strict=True))
        return {
            "loading": (self.series, r),
            "specific_variance": (self.series,),
            "constant": (r,),
            **{name: (count, r, r) for name, count in lags.items()},
            "arch": (r,),
            "garch": (r,),
        }

    @cached_property
    def names(self) -> list[str]:
        """The parameters' names, such as loading[3,1] and ar[1,2,1]. Indices count from 1."""
        return [
            f"{name}[{','.join(str(i + 1) for i in index)}]"
            for name, shape in self.shapes.items()
            for index in np.ndindex(shape)
        ]

    @property
    def factor_names(self) -> list[str]:
        return [f"factor_{number + 1}" for number in range(self.factors)]

    @cached_property
    def _slices(self) -> dict[str, slice]:
        ends = np.cumsum([np.prod(shape) for shape in self.shapes.values()]).tolist()
        return dict(zip(self.shapes, map(slice, [0, *ends], ends), strict=False))

    def split(self, vector: Floats) -> dict[str, Floats]:
        """Return writable views of a parameter vector, by block and in each block's shape."""
        return {name: vector[at].reshape(self.shapes[name]) for name, at in self._slices.items()}

    @cached_property
    def free(self) -> Bools:
        """A mask of the parameters that are estimated. The others are zero."""
        mask = np.array([name not in self.zeros for name in self.names], dtype=float)
        parts = self.split(mask)
        parts["loading"] *= np.tri(self.series, self.factors)
        parts["constant"] *= self.constant
        parts["arch"] *= self.volatility != "constant"
        parts["garch"] *= self.volatility == "garch"
        return mask > 0

    @cached_property
    def differencing(self) -> Floats:
        """The coefficients of (1 - B)^d (1 - B^s)^D."""
        polynomial = np.ones(1)
        for lag in [1] * self.order[1] + [self.season] * self.seasonal_order[1]:
            polynomial = np.convolve(polynomial, [1, *[0] * (lag - 1), -1])
        return polynomial

    def differenced(self, panel: Floats) -> Floats:
        """Apply the factors' differences to a panel, which removes its unit roots."""
        windows = sliding_window_view(panel, len(self.differencing), axis=0)
        used = self.differencing[::-1] != 0  # A gap times zero would still be a gap.
        return np.asarray(windows[..., used] @ self.differencing[::-1][used])

    @property
    def ar_lags(self) -> int:
        return len(self.differencing) - 1 + self.order[0] + self.season * self.seasonal_order[0]

    @property
    def ma_lags(self) -> int:
        return self.order[2] + self.season * self.seasonal_order[2]

    @cached_property
    def _differencing_matrix(self) -> Floats:
        """The matrix that multiplies a lag polynomial's coefficients by `differencing`."""
        unit = np.eye(self.ar_lags + 2 - len(self.differencing))
        return np.array([np.convolve(row, self.differencing) for row in unit]).T

    def layout(self, extra_lags: int = 0) -> tuple[Ints, int]:
        """Describe the state vector, which holds the lagged factors and then the lagged shocks.

        Return the index in yesterday's state that each entry is copied from (-1 if none), and the
        index at which the shocks begin.
        """
        r = self.factors
        shocks_at = r * max(self.ar_lags + extra_lags, 1)
        source = np.arange(shocks_at + r * max(self.ma_lags, self.volatility != "constant")) - r
        source[:r] = source[shocks_at : shocks_at + r] = -1
        return source, shocks_at

    def transition(self, parts: dict[str, Floats], extra_lags: int = 0) -> Floats:
        """Return the dense rows [factor, state] of the transition matrix.

        They give tomorrow's expected factors, less the constant, from today's state.
        """
        (source, shocks_at), r = self.layout(extra_lags), self.factors
        ar = np.tensordot(
            self._differencing_matrix, self._product(parts["ar"], parts["seasonal_ar"]), 1
        )
        ma = self._product(parts["ma"], parts["seasonal_ma"])
        rows = np.zeros((r, len(source)))
        rows[:, : r * self.ar_lags] = -ar[1:].transpose(1, 0, 2).reshape(r, -1)
        rows[:, shocks_at : shocks_at + r * self.ma_lags] = ma[1:].transpose(1, 0, 2).reshape(r, -1)
        return rows

    def dynamics_gradient(self, parts: dict[str, Floats], slope: Floats) -> dict[str, Floats]:
        """Turn a gradient with respect to `transition` into one for the VARMA coefficients."""
        (_, shocks_at), r = self.layout(), self.factors
        by_lag = slope.reshape(r, -1, r).transpose(1, 0, 2)
        d_ar = np.tensordot(self._differencing_matrix[1:].T, -by_lag[: self.ar_lags], 1)
        d_ma = np.concatenate([np.zeros((1, r, r)), by_lag[shocks_at // r :][: self.ma_lags]])
        gradient = {}
        for name, d_product in (("ar", d_ar), ("ma", d_ma)):
            regular, seasonal = _polynomial(parts[name]), _polynomial(parts[f"seasonal_{name}"])
            terms = d_product[self._lags_of(regular, seasonal)]
            gradient[name] = -np.einsum("ijac,jbc->iab", terms, seasonal)[1:]
            gradient[f"seasonal_{name}"] = -np.einsum("iab,ijac->jbc", regular, terms)[1:]
        return gradient

    def _lags_of(self, regular: Floats, seasonal: Floats) -> Ints:
        return np.add.outer(np.arange(len(regular)), self.season * np.arange(len(seasonal)))

    def _product(self, regular: Floats, seasonal: Floats) -> Floats:
        regular, seasonal = _polynomial(regular), _polynomial(seasonal)
        lags = self._lags_of(regular, seasonal)
        product = np.zeros((lags[-1, -1] + 1, *regular.shape[1:]))
        np.add.at(product, lags, regular[:, None] @ seasonal)
        return product

    def largest_root(self, parts: dict[str, Floats]) -> float:
        """Return the spectral radius of the autoregression without its differences.

        It is 1 or more if the factors are explosive.
        """
        terms, r = -self._product(parts["ar"], parts["seasonal_ar"])[1:], self.factors
        if not len(terms):
            return 0.0
        companion = np.eye(r * len(terms), k=-r)
        companion[:r] = np.hstack(list(terms))
        return float(np.abs(np.linalg.eigvals(companion)).max())


def _polynomial(matrices: Floats) -> Floats:
    """Return the coefficients of I - M1 B - M2 B^2 - ..., given M1, M2 and so on."""
    return np.concatenate([np.eye(matrices.shape[-1])[None], -matrices])


@dataclass(frozen=True)
class Unconstrained:
    """A reparametrisation in which every point is feasible, so the search needs no bounds.

    Specific variances stay above a floor, and the GARCH persistence stays below 1.
    """

    structure: Structure
    least_variance: float

    def of(self, vector: Floats) -> Floats:
        """Map a parameter vector to its unconstrained point."""
        point = vector.copy()
        parts = self.structure.split(point)
        above = parts["specific_variance"] - self.least_variance
        parts["specific_variance"][:] = np.log(np.maximum(above, 0.01 * self.least_variance))
        persistence = np.maximum(parts["arch"] + parts["garch"], 1e-9)
        parts["garch"][:] = scipy.special.logit(
            np.clip(parts["garch"] / persistence, 1e-6, 1 - 1e-6)
        )
        parts["arch"][:] = scipy.special.logit(
            np.minimum(persistence / _MOST_PERSISTENCE, 1 - 1e-6)
        )
        return point[self.structure.free]

    def vector(self, point: Floats) -> Floats:
        """Map an unconstrained point back to its parameter vector."""
        vector = np.zeros(len(self.structure.free))
        vector[self.structure.free] = point
        parts, kind = self.structure.split(vector), self.structure.volatility
        parts["specific_variance"][:] = self.least_variance + np.exp(
            parts["specific_variance"].clip(max=50)
        )
        persistence = _MOST_PERSISTENCE * scipy.special.expit(parts["arch"]) * (kind != "constant")
        parts["garch"][:] = persistence * scipy.special.expit(parts["garch"]) * (kind == "garch")
        parts["arch"][:] = persistence - parts["garch"]
        return vector

    def away_from_limits(self, point: Floats) -> list[Floats]:
        """Return the points in which one parameter that is almost at its limit has moved inwards.

        These coordinates flatten there, so a search stops whichever way the likelihood slopes.
        """
        blocks = np.array([name.partition("[")[0] for name in self.structure.names])
        blocks, inner = blocks[self.structure.free], []
        floor = np.log(self.least_variance)
        for at in np.flatnonzero((blocks == "specific_variance") & (point < floor)):
            inner += [(at, floor + each) for each in _INNER_LOG_VARIANCES]
        for at in np.flatnonzero(np.isin(blocks, ("arch", "garch")) & (abs(point) > _FLAT_LOGIT)):
            inner += [(at, np.sign(point[at]) * each) for each in _INNER_LOGITS]
        return [np.where(np.arange(len(point)) == at, value, point) for at, value in inner]

    def slope(self, vector: Floats, gradient: Floats) -> Floats:
        """Turn a gradient with respect to the parameters into one in these coordinates."""
        slope = gradient.copy()
        parts, by = self.structure.split(vector), self.structure.split(slope)
        by["specific_variance"] *= parts["specific_variance"] - self.least_variance
        arch, garch = parts["arch"], parts["garch"]
        d_scale = by["arch"] * arch + by["garch"] * garch
        by["garch"][:] = (
            (by["garch"] - by["arch"]) * arch * garch / np.maximum(arch + garch, 1e-300)
        )
        by["arch"][:] = d_scale * (1 - (arch + garch) / _MOST_PERSISTENCE)
        return slope[self.structure.free]
