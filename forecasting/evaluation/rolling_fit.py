"""One model taken from day to day, for evaluations and backtests alike."""

from dataclasses import dataclass
from typing import Any

from forecasting.common.errors import InputError, warn
from forecasting.forecast import PriceForecast
from forecasting.history.price_history import PriceHistory
from forecasting.models.base import FittedModel, Model
from forecasting.models.user.forecast_file import NoForecastError


@dataclass(eq=False)
class RollingFit:
    model: Model
    fitted: FittedModel | None = None

    def forecast(self, known: PriceHistory, *, refits: bool, **options: Any) -> PriceForecast:
        """From the end of what is `known`. Unless it `refits`, the model keeps its estimates."""
        if self.fitted is None or refits:
            self.fitted = self._refitted(known)
            return self.fitted.forecast(**options)
        try:
            self.fitted = self.fitted.update(known)
            return self.fitted.forecast(**options)
        except NoForecastError:
            raise
        except InputError as error:  # Such as a covariate that has stopped arriving.
            forecast = self.forecast(known, refits=True, **options)
            warn(f"{self.model.model} is fitted again for {known.next_day}, after this: {error}")
            return forecast

    def _refitted(self, known: PriceHistory) -> FittedModel:
        # Not for a saved model, whose `refit` is that of the model inside and would estimate anew.
        if self.fitted and self.model.prefers_long_runs:
            return self.fitted.refit(known)
        return self.model.fit(known)
