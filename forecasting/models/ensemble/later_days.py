"""Price paths for the days after the delivery day."""

from collections.abc import Iterator

import numpy as np

from forecasting.common.arrays import Floats, Times
from forecasting.market.calendar import Calendar
from forecasting.models.base import even_draws
from forecasting.models.ensemble.inputs import Inputs
from forecasting.models.ensemble.second_day import SecondDayModel
from forecasting.models.regression.by_hour import (
    QUARTERS_OF_THE_DAY,
    USUAL_LAGS,
    HourlyRegressions,
    calendar_terms,
)
from forecasting.models.regression.volatility import long_run_variance, rescaled_errors
from forecasting.models.transform import Transform

_WINDOW_DAYS = 364
# After a run of rising prices, the regressions would go on rising for ever. So from the second
# week on, a day keeps at most this share of a departure from the window's mean.
_MOST_PERSISTENCE = 0.97
_SHARE_OF_SECOND_DAY = 0.3  # This much of the second day's forecast comes from these regressions.


class LaterDaysModel:
    """An autoregression for each hour, which continues each path from its own earlier days.

    These are the regressions of `tsfa`, with the means of the previous day's four six-hour blocks
    in place of its factors.
    """

    def __init__(self, inputs: Inputs, calendar: Calendar) -> None:
        prices, self._days = inputs.prices[:-1][-_WINDOW_DAYS:], inputs.days[:-1][-_WINDOW_DAYS:]
        self._calendar, self._scale = calendar, inputs.scale[-1]
        self._bounds = self._scale.forward(Transform("none", 0.0, 1.0).bounds(prices.ravel()))
        self._panel = self._scale.forward(prices)
        terms = calendar_terms(calendar, self._days, USUAL_LAGS)
        self._regressions, self.errors = HourlyRegressions.fit(
            self._panel, terms, USUAL_LAGS, QUARTERS_OF_THE_DAY
        )

    def simulate(
        self,
        first_day: Floats,
        days: Times,
        second_day: SecondDayModel | None,
        random: np.random.Generator,
    ) -> Floats:
        """Return prices [path, day, hour] for `days`, given those [path, hour] of the first day."""
        depth = max(USUAL_LAGS)
        with_past = np.concatenate([self._days[-depth:], days])
        calendar = calendar_terms(self._calendar, with_past, USUAL_LAGS)
        errors = _at_todays_volatility(self.errors, len(days) - 1)
        excess = 1 - _MOST_PERSISTENCE / self._persistence
        damped = self._regressions.shrunk_towards(self._panel.mean(axis=0), excess)

        past = np.tile(self._panel[-depth:], (len(first_day), 1, 1))
        values = np.concatenate([past, self._scale.forward(first_day)[:, None]], axis=1)
        if second_day is not None:
            own = self._regressions.predict(
                values[:, -np.array(USUAL_LAGS)], np.tile(calendar[1], (len(values), 1))
            )
            share = 0 if second_day.has_forecasts else _SHARE_OF_SECOND_DAY
            expected = share * own + (1 - share) * second_day.expected(values[:, -1])
            choices = next(_at_todays_volatility(second_day.errors, 1))
            second = expected + choices[even_draws(len(choices), len(values), random)]
            values = np.concatenate([values, second.clip(*self._bounds)[:, None]], axis=1)
        first_week = calendar[values.shape[1] - depth : 7]
        for regressions, terms in (self._regressions, first_week), (damped, calendar[7:]):
            values = regressions.extend_paths(
                values, USUAL_LAGS, terms, errors, self._bounds, random
            )
        later = self._scale.back(values[:, depth + 1 :])
        return np.concatenate([first_day[:, None], later], axis=1)

    @property
    def _persistence(self) -> float:
        """The spectral radius of the summed lag matrices, but at least `_MOST_PERSISTENCE`.

        It is the largest factor by which a lasting departure from the mean passes to the next day.
        """
        responses = self._regressions.lag_responses(len(USUAL_LAGS)).sum(axis=0)
        return max(float(np.abs(np.linalg.eigvals(responses)).max()), _MOST_PERSISTENCE)


def _at_todays_volatility(errors: Floats, days: int) -> Iterator[Floats]:
    return rescaled_errors(errors, long_run_variance(errors), days)
