"""One worker's task in an evaluation: one model over consecutive days."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from forecasting.common.arrays import Floats
from forecasting.evaluation.path_scores import path_scores
from forecasting.evaluation.rolling_fit import RollingFit
from forecasting.evaluation.scoring import DELIVERY_DAY
from forecasting.forecast import PriceForecast
from forecasting.history.panel import from_panel, to_panel
from forecasting.history.price_history import PriceHistory
from forecasting.market.periods import Periods
from forecasting.models.base import Model
from forecasting.models.user.forecast_file import NoForecastError


@dataclass(frozen=True, eq=False)
class EvaluationTask:
    """A model and the `spans` of delivery days to forecast, each with a fit at its start."""

    history: PriceHistory
    name: str
    model: Model
    spans: Sequence[Sequence[date]]
    days_ahead: int
    paths: int
    seed: int

    @property
    def days(self) -> list[date]:
        return [day for span in self.spans for day in span]

    def forecasts(self, after_each_day: Callable[[], None]) -> pd.DataFrame | None:
        """Return the scored forecasts of the days that the model covers, or None for no day."""
        rolling, frames = RollingFit(self.model), []
        for span in self.spans:
            for day in span:
                if forecast := self._forecast(rolling, day, refits=day == span[0]):
                    frames.append(self._scored(forecast))
                after_each_day()
        return pd.concat(frames) if frames else None

    def _forecast(self, rolling: RollingFit, day: date, *, refits: bool) -> PriceForecast | None:
        real, wanted = self.history.periods, np.datetime64(day)
        try:
            forecast = rolling.forecast(
                self.history.known_for(day - timedelta(days=self.days_ahead - 1)),
                refits=refits,
                days=self.days_ahead,
                paths=self.paths,
                seed=self.seed + day.toordinal(),
                period_minutes=int(real.minutes[real.day_of.searchsorted(wanted)]),
            )
        except NoForecastError:
            return None
        on_day = forecast.periods.day_of == wanted
        return (
            PriceForecast(forecast.periods[on_day], forecast.paths[:, on_day])
            if on_day.any()
            else None
        )

    def _scored(self, forecast: PriceForecast) -> pd.DataFrame:
        frame, periods = beside_prices(self.name, forecast, self.history), forecast.periods
        random = np.random.default_rng([self.seed, periods.first_day.toordinal()])
        more = {
            "naive": self._naive(periods),
            **path_scores(forecast, frame["price"].to_numpy(), random),
        }
        if periods.calendar.lead:
            frame[DELIVERY_DAY] = periods.first_day
        return pd.concat([frame, pd.DataFrame(more)], axis=1)

    def _naive(self, periods: Periods) -> Floats:
        """Return the naive forecast, which is the last known prices of the same weekday."""
        history, weeks = self.history, -(-self.days_ahead // 7)
        then = history.periods.day_of == periods.days[0] - np.timedelta64(7 * weeks, "D")
        if not then.any():
            return np.full(len(periods), np.nan)
        panel = to_panel(history.periods[then], history.prices[then], int(periods.minutes[0]))
        return from_panel(panel, periods)


def beside_prices(name: str, forecast: PriceForecast, history: PriceHistory) -> pd.DataFrame:
    """Return the forecast's table with the model's name and the real `price` of each period."""
    on_days = np.isin(history.periods.day_of, forecast.periods.days)
    frame = forecast.to_frame()
    frame.insert(
        1, "price", history.periods[on_days].resample(history.prices[on_days], forecast.periods)
    )
    frame.insert(0, "model", name)
    return frame
