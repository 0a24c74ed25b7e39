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
    coming_panels,
    covariate_panels,
    other_inputs,
    price_inputs,
    usable,
)
from forecasting.models.baselines.lear_window import WindowFit, fit_window
from forecasting.models.hourly import FittedHourly, HourlyModel

_SHORTEST_WINDOW = 28
_FEWEST_ROWS = 14
_ERROR_DAYS = 77
_Window = Annotated[Whole, Field(ge=_SHORTEST_WINDOW)]


class Lear(HourlyModel):
    """The mean of one model for each of the `windows`, which are cut to the days that there are."""

    model: Literal["lear"] = "lear"
    windows: Annotated[tuple[_Window, ...], Field(min_length=1)] = (56, 84, 1092, 1456)
    window_days: _Window = 1456
    covariates: tuple[str, ...] | None = None  # None is all of them.
    transform: Literal["asinh"] = "asinh"
    takes_gaps = True

    @property
    def _needed_days(self) -> int:
        return _SHORTEST_WINDOW

    @property
    def _covariates(self) -> tuple[str, ...]:
        return self.covariates or ()

    def fit(self, history: PriceHistory) -> "FittedLear":
        past = self._days_of(history)
        transform = self._fitted_transform(history, past)
        periods, prices = history.prices_on(past, with_gaps=True)
        panel, days = to_panel(periods, prices, 60), np.append(past, past[-1] + ONE_DAY)
        names = list(history.covariates if self.covariates is None else self.covariates)
        panels = covariate_panels(history, names, days)
        low, high = transform.back(transform.bounds(prices))

        members, totals, weights = [], np.zeros(panel.shape), np.zeros(len(past))
        for window, weight in Counter(min(each, len(past)) for each in self.windows).items():
            used = usable(history, panels, window)
            own, others = panel[-window:], other_inputs(panels, used, days[-window - 1 :])
            inputs, targets = np.hstack([price_inputs(own), others])[:-1], own[LONGEST_LAG:]
            whole = np.flatnonzero(np.isfinite(inputs.sum(axis=1) + targets.sum(axis=1)))
            if len(whole) < _FEWEST_ROWS:
                history.prices_on(past[-window:])  # This names the gaps.
            fit, left_out = fit_window(inputs[whole], targets[whole], _ERROR_DAYS)
            members.append({"days": window, "weight": weight, "covariates": used, **vars(fit)})
            rows = whole[-_ERROR_DAYS:] - len(targets)
            totals[rows] += weight * left_out.clip(low, high)
            weights[rows] += weight
        rows = np.flatnonzero(weights)[-_ERROR_DAYS:]
        expected = totals[rows] / weights[rows, None]
        errors = transform.forward(panel[rows]) - transform.forward(expected)
        estimates = {"transform": asdict(transform), "windows": members, "errors": errors}
        return FittedLear(self, history, estimates)

    def _restored(self, history: PriceHistory, estimates: dict[str, Any]) -> "FittedLear":
        return FittedLear(self, history, estimates)


@dataclass(frozen=True, eq=False, repr=False)
class FittedLear(FittedHourly[Lear]):
    def summary(self) -> str:
        lines = [
            f"Window of {member['days']} days, weight {share:.2f}: an hour uses "
            f"{np.count_nonzero(fit.coefficients) / 24:.0f} of {len(fit.coefficients)} inputs; "
            f"covariates: {', '.join(member['covariates']) or 'none'}"
            for member, fit, share in zip(self._members, self._fits, self._shares, strict=True)
        ]
        return "\n".join([self._heading("Lasso-estimated autoregression (lear)"), *lines])

    def save(self, path: str | PathLike[str]) -> None:
        named = self.specification.model_copy(update={"covariates": self._covariates})
        FittedHourly.save(replace(self, specification=named), path)

    @property
    def _members(self) -> list[dict[str, Any]]:
        return list(self.estimates["windows"])

    @property
    def _covariates(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for each in self._members for name in each["covariates"]))

    @property
    def _shares(self) -> Floats:
        weights = np.array([member["weight"] for member in self._members])
        return np.asarray(weights / weights.sum())

    @cached_property
    def _fits(self) -> list[WindowFit]:
        return [
            WindowFit(*(np.array(member[key]) for key in WindowFit.__dataclass_fields__))
            for member in self._members
        ]

    def _hourly_paths(self, days: Times, paths: int, random: np.random.Generator) -> Floats:
        """Each error is used once added and once taken away, so the median is LEAR's own."""
        errors, shocks = np.array(self.estimates["errors"]), np.zeros((paths, len(days), 24))
        for day in range(len(days)):
            drawn = errors[even_draws(len(errors), paths // 2, random)]
            shocks[: 2 * len(drawn), day] = np.vstack([drawn, -drawn])
        return self._ahead(days, shocks)

    def _hourly_centre(self, days: Times) -> Floats:
        return self._ahead(days, np.zeros((1, len(days), 24)))

    def _ahead(self, days: Times, shocks: Floats) -> Floats:
        """Each day of a path is regressed on that path's own earlier days."""
        transform, last_week = self._transform, self._days[-LONGEST_LAG:]
        week = to_panel(*self.history.prices_on(last_week), 60)[None]  # [path, day, hour]
        spanned, limits = np.append(last_week, days), transform.back(self._bounds)
        panels = coming_panels(self.history, self._covariates, spanned)
        others = [other_inputs(panels, member["covariates"], spanned) for member in self._members]
        for day in range(len(days)):
            lags = price_inputs(week)[:, 0]
            members = [
                fit.predict(np.hstack([lags, np.tile(own[day], (len(lags), 1))])).clip(*limits)
                for fit, own in zip(self._fits, others, strict=True)
            ]
            centre = np.average(members, axis=0, weights=self._shares)
            shocks[:, day] = (transform.forward(centre) + shocks[:, day]).clip(*self._bounds)
            earlier = np.broadcast_to(week[:, 1:], (len(shocks), LONGEST_LAG - 1, 24))
            week = np.concatenate([earlier, transform.back(shocks[:, day, None])], axis=1)
        return shocks
