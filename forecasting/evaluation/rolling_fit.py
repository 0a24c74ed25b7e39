"""A model that is refitted or updated from day to day, in evaluations and backtests."""

from dataclasses import dataclass
from typing import Any

from forecasting.common.errors import InputError, warn
from forecasting.forecast import PriceForecast
from forecasting.history.price_history import PriceHistory
from forecasting.models.base import FittedModel, Model
from forecasting.models.user.forecast_file import NoForecastError


@dataclass(eq=False)
class RollingFit:
    """A model and its latest fit."""

    model: Model
    fitted: FittedModel | None = None

    def forecast(self, known: PriceHistory, *, refits: bool, **options: Any) -> PriceForecast:
        """Forecast from the end of `known`, after a refit if `refits` and otherwise an update.

        If the update fails, the model is refitted with a warning.
        """
        if self.fitted is None or refits:
            self.fitted = self._refitted(known)
            return self.fitted.forecast(**options)
        try:
            self.fitted = self.fitted.update(known)
            return self.fitted.forecast(**options)
        except NoForecastError:
            raise
        except InputError as error:  # For example, a covariate has stopped arriving.
            forecast = self.forecast(known, refits=True, **options)
            warn(f"{self.model.model} is fitted again for {known.next_day}, after this: {error}")
            return forecast

    def _refitted(self, known: PriceHistory) -> FittedModel:
        # A saved model must go through `fit`, because `refit` would estimate the model inside it
        # again.
        if self.fitted and self.model.prefers_long_runs:
            return self.fitted.refit(known)
        return self.model.fit(known)
