"""One regression for each hour, on yesterday's factors, the hour's own past and the calendar."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from forecasting.common.arrays import Floats, Times
from forecasting.market.calendar import Calendar, weekday_columns
from forecasting.models.base import even_draws

USUAL_LAGS = (1, 2, 7)
QUARTERS_OF_THE_DAY = np.repeat(np.eye(4), 6, axis=0) / 6  # These weights stand in for factors.
# Each ridge penalty is worth about this many days of data. They keep collinear hours and a
# holiday seen once from giving wild coefficients. Weekday levels are left free.
_PRICE_PENALTY = 3.0
_HOLIDAY_PENALTY = 0.3
_NO_PENALTY = 1e-10  # This only keeps a constant or repeated term from making the system singular.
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


def huber_weights(errors: Floats) -> Floats:
    """Return weights under which an error beyond the median one counts by its size, not its square.

    The median is taken along the first axis.
    """
    sizes = np.abs(errors)
    return np.asarray(1 / np.maximum(sizes / np.maximum(np.median(sizes, axis=0), 1e-12), 1))


@dataclass(frozen=True, eq=False)
class HourlyRegressions:
    """The 24 ridge regressions. The first lag must be 1.

    The terms of `coefficients` [hour, term] are the calendar, yesterday's factors, yesterday's last
    hour and the hour's own lags. The field names are keys of saved models.
    """

    score_weights: Floats
    coefficients: Floats
    last_hour: bool = True

    @classmethod
    def fit(
        cls,
        panel: Floats,
        calendar: Floats,
        lags: Sequence[int],
        score_weights: Floats,
        *,
        weights: Floats | None = None,
        reweightings: int = 0,
        ridge: bool = True,
        last_hour: bool = True,
    ) -> tuple["HourlyRegressions", Floats]:
        """Return the fitted regressions and their leave-one-out errors [day, hour].

        `weights` [day, 1] weigh the days. Each reweighting gives the large errors less weight.
        """
        unfitted = cls(score_weights, np.empty(0), last_hour)
        past, targets = lagged(panel, lags), panel[max(lags) :]
        common = unfitted._common_terms(past, calendar)
        design = np.empty((24, common.shape[1] + len(lags), len(targets)))  # [hour, term, day]
        design[:, : -len(lags)], design[:, -len(lags) :] = common.T, past.T

        variance = np.append(common.var(axis=0), past.var(axis=0).mean(axis=1))
        penalty = np.where(variance > 1e-18, _PRICE_PENALTY * variance, 1.0)
        penalty[: calendar.shape[1]] = _HOLIDAY_PENALTY
        if not ridge:
            penalty *= _NO_PENALTY
        penalty[: min(_WEEKDAY_TERMS, calendar.shape[1])] = _NO_PENALTY
        given = np.ones(targets.shape) if weights is None else weights
        residuals, weighted = np.zeros(targets.shape), np.empty(design.shape)
        for reweighting in range(reweightings + 1):
            used = given * huber_weights(residuals) if reweighting else given
            np.multiply(design, np.ascontiguousarray(used.T)[:, None], out=weighted)
            gram = weighted @ design.mT + np.diag(penalty)
            coefficients = np.linalg.solve(gram, weighted @ targets.T[..., None])
            residuals = targets - (coefficients.mT @ design)[:, 0].T
        solved = np.matmul(np.linalg.inv(gram), design, out=weighted)
        leverage = used * np.einsum("htd,htd->dh", solved, design)
        errors = residuals / np.maximum(1 - leverage, _LEAST_ONE_MINUS_LEVERAGE)
        return replace(unfitted, coefficients=coefficients[..., 0]), errors

    def lag_responses(self, lags: int) -> Floats:
        """Return the response [lag, past hour, hour] of the prediction to each past price."""
        price_terms = self.score_weights.shape[1] + self.last_hour + lags
        no_calendar = np.zeros((lags * 24, self.coefficients.shape[1] - price_terms))
        impulses = np.eye(lags * 24).reshape(-1, lags, 24)
        return self.predict(impulses, no_calendar).reshape(lags, 24, 24)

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
        last_hour = [yesterday[:, -1]] * self.last_hour
        return np.column_stack([calendar, yesterday @ self.score_weights, *last_hour])
