"""The lasso-estimated autoregression of Lago, Marcjasz, De Schutter and Weron (2021)."""

from collections import Counter
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from os import PathLike
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from forecasting.common.arrays import Floats, Times
from forecasting.common.settings import Whole
from forecasting.history.panel import to_panel
from forecasting.history.price_history import PriceHistory
from forecasting.market.calendar import ONE_DAY
from forecasting.models.base import even_draws
from forecasting.models.baselines.lear_inputs import (
    LONGEST_LAG,
    covariate_panels,
    forecast_panels,
    other_inputs,
    price_inputs,
    usable_covariates,
)
from forecasting.models.baselines.lear_window import WindowFit, fit_window
from forecasting.models.covariates import warn_if_out_of_range
from forecasting.models.hourly import FittedHourly, HourlyModel

_SHORTEST_WINDOW = 28
_FEWEST_ROWS = 14
_ERROR_DAYS = 77
_Window = Annotated[Whole, Field(ge=_SHORTEST_WINDOW)]


class Lear(HourlyModel):
    """The lasso-estimated autoregression (LEAR) of Lago, Marcjasz, De Schutter and Weron (2021).

    Each hour is regressed on earlier days' prices, the covariates and the weekday. The forecast is
    the mean over several calibration windows, and the paths add its leave-one-out errors. It needs
    28 days of prices. The options are keyword arguments, and an invalid one raises `ValueError`.
    """

    model: Literal["lear"] = "lear"
    """The name that selects this model in a case file or a command."""
    windows: Annotated[tuple[_Window, ...], Field(min_length=1)] = (56, 84, 1092, 1456)
    """The calibration windows in days, each at least 28. They are shortened to the history."""
    window_days: _Window = 1456
    """An upper limit on all the windows, in days."""
    covariates: tuple[str, ...] | None = None
    """The covariates to use. None means all of them."""
    transform: Literal["asinh"] = "asinh"
    """The variance-stabilising transform. LEAR allows only "asinh"."""
    takes_gaps = True

    @property
    def _needed_days(self) -> int:
        return _SHORTEST_WINDOW

    @property
    def _covariates(self) -> tuple[str, ...]:
        return self.covariates or ()

    def _check_prices(self, history: PriceHistory, days: Times) -> Floats:
        prices = super()._check_prices(history, days)
        warn_if_out_of_range(history, days, self._wanted(history))
        return prices

    def _wanted(self, history: PriceHistory) -> list[str]:
        return list(history.covariates if self.covariates is None else self.covariates)

    def fit(self, history: PriceHistory) -> "FittedLear":
        past = self._days_of(history)
        transform = self._fitted_transform(history, past)
        periods, prices = history.prices_on(past, with_gaps=True)
        panel, days = to_panel(periods, prices, 60), np.append(past, past[-1] + ONE_DAY)
        panels = covariate_panels(history, self._wanted(history), days)
        low, high = transform.back(transform.bounds(prices))

        windows, totals, weights = [], np.zeros(panel.shape), np.zeros(len(past))
        for window, weight in Counter(min(each, len(past)) for each in self.windows).items():
            used = usable_covariates(history, panels, window)
            window_prices, others = panel[-window:], other_inputs(panels, used, days[-window - 1 :])
            inputs = np.hstack([price_inputs(window_prices), others])[:-1]
            targets = window_prices[LONGEST_LAG:]
            complete = np.flatnonzero(np.isfinite(inputs.sum(axis=1) + targets.sum(axis=1)))
            if len(complete) < _FEWEST_ROWS:
                history.prices_on(past[-window:])  # This raises an error that names the gaps.
            fit, left_out = fit_window(inputs[complete], targets[complete], _ERROR_DAYS)
            windows.append({"days": window, "weight": weight, "covariates": used, **vars(fit)})
            rows = complete[-_ERROR_DAYS:] - len(targets)
            totals[rows] += weight * left_out.clip(low, high)
            weights[rows] += weight
        rows = np.flatnonzero(weights)[-_ERROR_DAYS:]
        expected = totals[rows] / weights[rows, None]
        errors = transform.forward(panel[rows]) - transform.forward(expected)
        estimates = {"transform": asdict(transform), "windows": windows, "errors": errors}
        return FittedLear(self, history, estimates)

    def _restored(self, history: PriceHistory, estimates: dict[str, Any]) -> "FittedLear":
        return FittedLear(self, history, estimates)


@dataclass(frozen=True, eq=False, repr=False)
class FittedLear(FittedHourly[Lear]):
    def summary(self) -> str:
        lines = [
            f"Window of {entry['days']} days, weight {share:.2f}: an hour uses "
            f"{np.count_nonzero(fit.coefficients) / 24:.0f} of {len(fit.coefficients)} inputs; "
            f"covariates: {', '.join(entry['covariates']) or 'none'}"
            for entry, fit, share in zip(self._windows, self._fits, self._shares, strict=True)
        ]
        return "\n".join([self._heading("Lasso-estimated autoregression (lear)"), *lines])

    def save(self, path: str | PathLike[str]) -> None:
        with_covariates = self.specification.model_copy(update={"covariates": self._covariates})
        FittedHourly.save(replace(self, specification=with_covariates), path)

    @property
    def _windows(self) -> list[dict[str, Any]]:
        return list(self.estimates["windows"])

    @property
    def _covariates(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for each in self._windows for name in each["covariates"]))

    @property
    def _shares(self) -> Floats:
        weights = np.array([entry["weight"] for entry in self._windows])
        return np.asarray(weights / weights.sum())

    @cached_property
    def _fits(self) -> list[WindowFit]:
        return [
            WindowFit(*(np.array(entry[key]) for key in WindowFit.__dataclass_fields__))
            for entry in self._windows
        ]

    def _hourly_paths(self, days: Times, paths: int, random: np.random.Generator) -> Floats:
        """Draw past errors in antithetic pairs, so that the median is LEAR's point forecast."""
        errors, shocks = np.array(self.estimates["errors"]), np.zeros((paths, len(days), 24))
        for day in range(len(days)):
            drawn = errors[even_draws(len(errors), paths // 2, random)]
            shocks[: 2 * len(drawn), day] = np.vstack([drawn, -drawn])
        return self._paths_from_shocks(days, shocks)

    def _hourly_centre(self, days: Times) -> Floats:
        return self._paths_from_shocks(days, np.zeros((1, len(days), 24)))

    def _paths_from_shocks(self, days: Times, shocks: Floats) -> Floats:
        """Turn shocks into transformed prices in place, feeding each path's days into its next."""
        transform, last_week = self._transform, self._days[-LONGEST_LAG:]
        week = to_panel(*self.history.prices_on(last_week), 60)[None]  # [path, day, hour]
        spanned, limits = np.append(last_week, days), transform.back(self._bounds)
        panels = forecast_panels(self.history, self._covariates, spanned)
        others = [other_inputs(panels, entry["covariates"], spanned) for entry in self._windows]
        for day in range(len(days)):
            lags = price_inputs(week)[:, 0]
            forecasts = [
                fit.predict(np.hstack([lags, np.tile(other[day], (len(lags), 1))])).clip(*limits)
                for fit, other in zip(self._fits, others, strict=True)
            ]
            centre = np.average(forecasts, axis=0, weights=self._shares)
            shocks[:, day] = (transform.forward(centre) + shocks[:, day]).clip(*self._bounds)
            earlier = np.broadcast_to(week[:, 1:], (len(shocks), LONGEST_LAG - 1, 24))
            week = np.concatenate([earlier, transform.back(shocks[:, day, None])], axis=1)
        return shocks
