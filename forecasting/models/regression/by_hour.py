"""One regression for each hour, on yesterday's factors, the hour's own past and the calendar."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from forecasting.common.arrays import Floats, Times
from forecasting.market.calendar import Calendar, weekday_columns
from forecasting.models.base import even_draws

# Each ridge penalty is worth about this many days of data. They keep collinear hours and a
# holiday seen once from giving wild coefficients. Weekday levels are left free.
_PRICE_PENALTY = 3.0
_HOLIDAY_PENALTY = 0.3
_WEEKDAY_PENALTY = 1e-10
_WEEKDAY_TERMS = 7
# A weekday seen only once has a leverage of 1, so its leave-one-out error needs this floor.
_LEAST_ONE_MINUS_LEVERAGE = 0.05


def calendar_terms(calendar: Calendar, days: Times, lags: Sequence[int]) -> Floats:
    """Return the calendar regressors [day, term], from the longest lag on.

    They are dummies for the weekday, for a holiday on the day, and for a holiday at each lag.
    """
    holiday = calendar.is_holiday(days) & np.is_busday(days)
    rows = np.arange(max(lags), len(days))
    weekday = weekday_columns(days[rows])
    return np.column_stack([weekday, *(holiday[rows - lag] for lag in (0, *lags))])


def lagged(panel: Floats, lags: Sequence[int]) -> Floats:
    """Return the lags [day, lag, hour] of a panel [day, hour], from the longest lag on."""
    return np.stack([panel[max(lags) - lag : len(panel) - lag] for lag in lags], axis=1)


@dataclass(frozen=True, eq=False)
class HourlyRegressions:
    """The 24 ridge regressions. The first lag must be 1.

    The terms of `coefficients` [hour, term] are the calendar, yesterday's factors, yesterday's last
    hour and the hour's own lags. The field names are keys of saved models.
    """

    score_weights: Floats
    coefficients: Floats

    @classmethod
    def fit(
        cls, panel: Floats, calendar: Floats, lags: Sequence[int], score_weights: Floats
    ) -> tuple["HourlyRegressions", Floats]:
        """Return the fitted regressions and their leave-one-out errors [day, hour]."""
        unfitted = cls(score_weights, np.empty(0))
        past, targets = lagged(panel, lags), panel[max(lags) :].T
        common = unfitted._common_terms(past, calendar)
        design = np.concatenate([np.broadcast_to(common, (24, *common.shape)), past.T.mT], axis=-1)

        variance = design.var(axis=1).mean(axis=0)
        penalty = np.where(variance > 1e-18, _PRICE_PENALTY * variance, 1.0)
        penalty[: calendar.shape[1]] = _HOLIDAY_PENALTY
        penalty[:_WEEKDAY_TERMS] = _WEEKDAY_PENALTY
        solver = np.linalg.solve(design.mT @ design + np.diag(penalty), design.mT)
        fitted = replace(unfitted, coefficients=(solver @ targets[..., None])[..., 0])
        leverage = (design * solver.mT).sum(axis=-1).T
        residuals = targets.T - fitted.predict(past, calendar)
        return fitted, residuals / np.maximum(1 - leverage, _LEAST_ONE_MINUS_LEVERAGE)

    def predict(self, past: Floats, calendar: Floats) -> Floats:
        """Predict [row, hour] from the past [row, lag, hour] and the calendar [row, term]."""
        common = self._common_terms(past, calendar)
        on_common, on_own = np.split(self.coefficients, [common.shape[1]], axis=1)
        return np.asarray(common @ on_common.T + (past * on_own.T).sum(axis=1))

    def extend_paths(
        self,
        past: Floats,
        lags: Sequence[int],
        calendar: Floats,
        errors: Iterable[Floats],
        bounds: Floats,
        random: np.random.Generator,
    ) -> Floats:
        """Extend the paths `past` [path, day, hour] by one day for each row of `calendar`.

        For each new day, `errors` yields the past errors [day, hour] to resample.
        """
        paths, known, _ = past.shape
        values = np.concatenate([past, np.empty((paths, len(calendar), 24))], axis=1)
        for day, (terms, choices) in enumerate(zip(calendar, errors, strict=False), known):
            expected = self.predict(values[:, day - np.array(lags)], np.tile(terms, (paths, 1)))
            # Whole days of past errors keep the dependence between hours.
            shocks = choices[even_draws(len(choices), paths, random)]
            values[:, day] = np.clip(expected + shocks, *bounds)
        return values

    def shrunk_towards(self, usual: Floats, share: float) -> "HourlyRegressions":
        """Return regressions whose predictions are shrunk by `share` towards `usual` [hour].

        The weekday dummies take the place of a constant.
        """
        coefficients = (1 - share) * self.coefficients
        coefficients[:, :_WEEKDAY_TERMS] += share * usual[:, None]
        return replace(self, coefficients=coefficients)

    def _common_terms(self, past: Floats, calendar: Floats) -> Floats:
        yesterday = past[:, 0]
        return np.column_stack([calendar, yesterday @ self.score_weights, yesterday[:, -1]])
