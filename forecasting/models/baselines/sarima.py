"""A seasonal ARIMA for one daily series, by conditional least squares and BIC."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
import scipy

from forecasting.common.arrays import Floats

TERMS = ("ar1", "ar2", "ma1", "seasonal_ar1", "seasonal_ma1")
# Each candidate model lists the positions in `TERMS` that it estimates.
_CANDIDATES = ([0, 4], [2, 4], [0, 2, 4], [0, 1, 2, 4], [0, 2, 3, 4])
_LARGEST_COEFFICIENT = 0.99  # This keeps the roots off the unit circle.
_OUTLIER_T = 3.5
_MOST_OUTLIER_SHARE = 0.05
# A jump in the last days cannot yet be told from a new level.
_UNTESTED_LAST_DAYS = 2


@dataclass(frozen=True, eq=False)
class Sarima:
    """An ARIMA (2, d, 1) x (1, 1, 1). The `coefficients` follow `TERMS`, and some may be zero."""

    season: int
    differences: int
    coefficients: Floats

    @classmethod
    def identified(cls, series: Floats, season: int, differences: Sequence[int]) -> "Sarima":
        """Fit every candidate with each of the `differences`, and return the one with least BIC."""

        def bic(model: Sarima) -> float:
            errors = model.residuals(series)[2 * season + 3 :]
            terms = np.count_nonzero(model.coefficients)
            return float(
                len(errors) * np.log(errors @ errors + 1e-300) + terms * np.log(len(errors))
            )

        blank = np.zeros(len(TERMS))
        fits = (
            cls(season, d, blank).fitted(series, free)
            for d, free in product(differences, _CANDIDATES)
        )
        return min(fits, key=bic)

    def fitted(self, series: Floats, free: Sequence[int]) -> "Sarima":
        """Estimate the coefficients at the positions `free`, with the others at zero."""
        differenced = np.convolve(series, self._differencing, "valid")

        def model_at(point: Floats) -> Sarima:
            coefficients = np.zeros(len(TERMS))
            coefficients[list(free)] = _LARGEST_COEFFICIENT * np.tanh(point)
            # The first two are partial autocorrelations, which keeps the autoregression stable.
            coefficients[0] *= 1 - coefficients[1]
            return replace(self, coefficients=coefficients)

        def errors(point: Floats) -> Floats:
            return np.asarray(scipy.signal.lfilter(*model_at(point)._polynomials, differenced))

        start = np.array([0.5, 0.05, 0.2, 0.05, 0.8])[list(free)]
        return model_at(
            scipy.optimize.leastsq(errors, start, ftol=1e-5, maxfev=150, full_output=True)[0]
        )

    @cached_property
    def _differencing(self) -> Floats:
        return np.convolve(self._seasonal(1), [1.0, -1.0][: self.differences + 1])

    @cached_property
    def _polynomials(self) -> tuple[Floats, Floats]:
        ar1, ar2, ma1, seasonal_ar, seasonal_ma = self.coefficients
        ar = np.convolve([1, -ar1, -ar2], self._seasonal(seasonal_ar))
        return ar, np.convolve([1, -ma1], self._seasonal(seasonal_ma))

    def _seasonal(self, coefficient: float) -> Floats:
        return np.array([1, *[0] * (self.season - 1), -coefficient], dtype=float)

    def residuals(self, series: Floats) -> Floats:
        """Return one residual a day. It is zero on the first days, which differencing uses up."""
        errors = scipy.signal.lfilter(
            *self._polynomials, np.convolve(series, self._differencing, "valid")
        )
        return np.append(np.zeros(len(series) - len(errors)), errors)

    def without_outliers(self, series: Floats) -> Floats:
        """Remove additive outliers one by one, the most significant first (Chen and Liu)."""
        series, (ar, ma) = series.copy(), self._polynomials
        whitening, first = np.convolve(ar, self._differencing), len(self._differencing)
        response = scipy.signal.lfilter(whitening, ma, np.eye(1, len(series))[0])
        energy = (response**2).cumsum()[::-1]
        errors = self.residuals(series)[first:]
        # The median deviation is zero when most prices are equal.
        spread = max(1.4826 * np.median(np.abs(errors)), 0.5 * errors.std())
        for _ in range(int(_MOST_OUTLIER_SHARE * len(series))):
            size = scipy.signal.lfilter(whitening, ma, self.residuals(series)[::-1])[::-1] / energy
            evidence = np.abs(size * np.sqrt(energy))[first:-_UNTESTED_LAST_DAYS]
            if evidence.max() <= _OUTLIER_T * spread:
                break
            series[first + evidence.argmax()] -= size[first + evidence.argmax()]
        return series

    def simulate(self, series: Floats, shocks: Floats) -> Floats:
        """Continue the series with `shocks` [path, day], and return values of that shape."""
        (ar, ma), errors = self._polynomials, self.residuals(series)
        poles = np.convolve(ar, self._differencing)
        start = scipy.signal.lfiltic(ma, poles, series[::-1], errors[::-1])
        return np.asarray(
            scipy.signal.lfilter(ma, poles, shocks, zi=np.tile(start, (len(shocks), 1)))[0]
        )

    def as_row(self) -> list[float]:
        return [self.season, self.differences, *self.coefficients.tolist()]

    @classmethod
    def from_row(cls, row: Sequence[float]) -> "Sarima":
        return cls(int(row[0]), int(row[1]), np.array(row[2:]))
