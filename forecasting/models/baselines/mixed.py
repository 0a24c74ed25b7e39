"""The mixed model of García-Martos, Rodríguez and Sánchez: two ARIMA models for each hour.

Monday to Friday are forecast from the series of those days alone, and weekends from whole weeks.
"""

from dataclasses import asdict, dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from forecasting.common.arrays import Bools, Floats, Times
from forecasting.common.autocorrelation import residual_charts
from forecasting.common.charts import Chart
from forecasting.common.settings import Whole
from forecasting.history.price_history import PriceHistory
from forecasting.models.base import even_draws
from forecasting.models.baselines.hour_table import as_text, hour_table, named_parameters
from forecasting.models.baselines.sarima import Sarima
from forecasting.models.hourly import FittedHourly, HourlyModel

_SEASONS = {"weekdays": 5, "whole_weeks": 7}
_BURN_IN_DAYS = 14


class Mixed(HourlyModel):
    """The mixed model of García-Martos, Rodríguez and Sánchez: seasonal ARIMA models by hour.

    Monday to Friday are forecast from the series of those days alone, and weekends from whole
    weeks. It needs 56 days of prices. The options are keyword arguments, and an invalid one raises
    `ValueError`.
    """

    model: Literal["mixed"] = "mixed"
    """The name that selects this model in a case file or a command."""
    window_days: Annotated[Whole, Field(ge=56)] = 44 * 7
    """The most days to fit on, at least 56. The default is 44 weeks."""
    outliers: bool = True
    """Whether to remove additive outliers from each series before the final fit and the forecast.
    """

    @property
    def _needed_days(self) -> int:
        return 56

    def fit(self, history: PriceHistory) -> "FittedMixed":
        days = self._days_of(history)
        transform = self._fitted_transform(history, days)
        panel = self._panel(history, days, transform)
        estimates: dict[str, Any] = {"transform": asdict(transform)}
        for name, season in _SEASONS.items():
            estimates[name] = [
                self._fit_hour(series, season).as_row() for series in panel[_days_in(name, days)].T
            ]
        return FittedMixed(self, history, estimates)

    def _fit_hour(self, series: Floats, season: int) -> Sarima:
        model = Sarima.identified(series, season, (0, 1))
        if not self.outliers:
            return model
        return model.fitted(
            model.without_outliers(series), np.flatnonzero(model.coefficients).tolist()
        )

    def _restored(self, history: PriceHistory, estimates: dict[str, Any]) -> "FittedMixed":
        return FittedMixed(self, history, estimates)


def _days_in(name: str, days: Times) -> Bools:
    """Mark the days that belong to the series "weekdays" or "whole_weeks"."""
    return np.is_busday(days) | (name == "whole_weeks")


@dataclass(frozen=True, eq=False, repr=False)
class FittedMixed(FittedHourly[Mixed]):
    @property
    def parameters(self) -> dict[str, float]:
        return {
            key: value
            for name in _SEASONS
            for key, value in named_parameters(hour_table(self.estimates[name]), f"{name}.").items()
        }

    def summary(self) -> str:
        tables = [
            f"\nOn {name.replace('_', ' ')}:\n{as_text(hour_table(self.estimates[name]))}"
            for name in _SEASONS
        ]
        return "\n".join([self._heading("Mixed model"), *tables])

    def charts(self) -> list[Chart]:
        return residual_charts(
            {"mean of the hours": self._residuals("whole_weeks")[_BURN_IN_DAYS:].mean(axis=1)}
        )

    def _models(self, name: str) -> list[Sarima]:
        return [Sarima.from_row(row) for row in self.estimates[name]]

    def _residuals(self, name: str) -> Floats:
        """Return residuals [day, hour], outliers included, as the future will have some too."""
        residuals, in_series = np.zeros(self._panel.shape), _days_in(name, self._days)
        for hour, model in enumerate(self._models(name)):
            residuals[in_series, hour] = model.residuals(self._panel[in_series, hour])
        return residuals

    def _hourly_paths(self, days: Times, paths: int, random: np.random.Generator) -> Floats:
        is_weekday = np.is_busday(self._days)
        after_burn_in = np.arange(len(self._days)) >= _BURN_IN_DAYS
        pools = [
            np.flatnonzero(after_burn_in & (is_weekday == alike)) for alike in np.is_busday(days)
        ]
        drawn = np.transpose([pool[even_draws(len(pool), paths, random)] for pool in pools])
        shocks = {}
        for name in _SEASONS:
            residuals = self._residuals(name)
            shocks[name] = (
                residuals - residuals[_days_in(name, self._days) & after_burn_in].mean(axis=0)
            )[drawn]
        return self._paths_from_shocks(days, shocks)

    def _hourly_centre(self, days: Times) -> Floats:
        return self._paths_from_shocks(days, dict.fromkeys(_SEASONS, np.zeros((1, len(days), 24))))

    def _paths_from_shocks(self, days: Times, shocks: dict[str, Floats]) -> Floats:
        hourly = np.empty(shocks["weekdays"].shape)
        for name in ("whole_weeks", "weekdays"):  # The second overwrites the weekdays.
            in_series, coming = _days_in(name, self._days), _days_in(name, days)
            for hour, model in enumerate(self._models(name) if coming.any() else []):
                series = self._panel[in_series, hour]
                series = model.without_outliers(series) if self.specification.outliers else series
                hourly[:, coming, hour] = model.simulate(series, shocks[name][:, coming, hour])
        return hourly
