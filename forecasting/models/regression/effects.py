"""The effects of covariates and the calendar on transformed prices, on past and coming days.

A model takes them out of its prices, describes the rest by its own equations, and adds them to its
paths again.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd

from forecasting.common.arrays import Floats, Times
from forecasting.common.charts import Chart
from forecasting.common.errors import counted, some_of, warn
from forecasting.history.price_history import PriceHistory
from forecasting.market.calendar import weekday_columns
from forecasting.models.covariates import (
    WEIGHT_WITHOUT_COVARIATES,
    require_covariate,
    warn_if_out_of_range,
)
from forecasting.models.regression.by_hour import (
    QUARTERS_OF_THE_DAY,
    USUAL_LAGS,
    HourlyRegressions,
    calendar_terms,
)
from forecasting.models.regression.signals import HOLIDAY_SIGNALS, Departures, holiday_signals
from forecasting.models.regression.slopes import fit_slopes, weekly_profile
from forecasting.models.regression.spread import delivery_day_errors
from forecasting.models.regression.volatility import long_run_variance, rescaled_errors

# Holidays are rare and their effects large, so their dummies are scaled up to be shrunk less.
_HOLIDAY_SCALE = 2.0
_AUTOREGRESSION_DAYS = 364
_RECENT_DAYS = 7


@dataclass(frozen=True, eq=False)
class Coefficients:
    """The estimates, which by default have no effect. The field names are keys of saved models."""

    covariates: Sequence[str] = ()
    scales: dict[str, float] = field(default_factory=dict)
    slopes: dict[str, Floats] = field(default_factory=dict)  # Each signal's slope in each hour.
    holidays: Floats | None = None  # [signal, hour]
    weekdays: Floats | None = None  # [weekday, hour]


@dataclass(frozen=True, eq=False)
class Effects:
    """Estimated effects, on the past `days` of a history and beyond them."""

    coefficients: Coefficients
    history: PriceHistory
    days: Times
    _departures: Departures

    @classmethod
    def fit(
        cls,
        history: PriceHistory,
        days: Times,
        panel: Floats,
        covariates: Sequence[str],
        with_holidays: bool,
    ) -> "Effects":
        """Estimate the effects on transformed prices [day, hour], which may have gaps."""
        departures = Departures.of(history, covariates, days)
        if not covariates and not with_holidays:
            return cls(Coefficients(), history, days, departures)
        scales = departures.scales()
        signals = departures.signals(scales)
        columns = [signal[:-1] for signal in signals.values()]
        if with_holidays:
            columns += list(_HOLIDAY_SCALE * holiday_signals(history.calendar, days).T[..., None])
        weights = np.where(departures.is_complete[:-1], 1.0, WEIGHT_WITHOUT_COVARIATES)
        moves = np.nanmax(panel, axis=0) > np.nanmin(panel, axis=0)
        slopes = fit_slopes(days, panel, columns, weights) * moves
        rest = panel - sum(column * slope for column, slope in zip(columns, slopes, strict=True))
        coefficients = Coefficients(
            tuple(covariates),
            scales,
            dict(zip(signals, slopes, strict=False)),
            slopes[len(signals) :] * _HOLIDAY_SCALE if with_holidays else None,
            weekly_profile(days, rest),
        )
        return cls(coefficients, history, days, departures)

    @classmethod
    def of(cls, coefficients: Coefficients, history: PriceHistory, days: Times) -> "Effects":
        """Apply estimates to a history, which must have their covariates."""
        for name in coefficients.covariates:
            require_covariate(history, name)
        departures = Departures.of(history, coefficients.covariates, days)
        return cls(coefficients, history, days, departures)

    @classmethod
    def restored(
        cls, estimates: Mapping[str, Any], history: PriceHistory, days: Times
    ) -> "Effects":
        """Rebuild the effects from a model's estimates, which have none in the first format."""
        return cls.of(Coefficients(**estimates.get("effects", {})), history, days)

    @property
    def estimates(self) -> dict[str, Any]:
        return {"effects": asdict(self.coefficients)}

    @property
    def covariates(self) -> tuple[str, ...]:
        return tuple(self.coefficients.covariates)

    def __bool__(self) -> bool:
        return self.coefficients.weekdays is not None

    @cached_property
    def past(self) -> Floats:
        """The effects [day, hour] on the past days."""
        return self._of_calendar(self.days) + self._of_covariates[:-1]

    def ahead(self, days: Times, paths: int, random: np.random.Generator | None) -> Floats:
        """Return the effects [path, day, hour] on coming days, or without `random` the expected.

        The calendar is known on all days, and covariates on the first at most. Beyond that their
        effect follows an autoregression of its own, so the paths carry the unknown weather. The
        result has one path if nothing is unknown.
        """
        effects = self._of_calendar(days)[None]
        if not self.covariates:
            return effects
        is_known = self._departures.is_known[-1] & (days[0] == np.datetime64(self.history.next_day))
        known = [name for name, has in zip(self.covariates, is_known, strict=True) if has]
        of_all = self._of_covariates
        of_known = of_all if is_known.all() else self._effect_of(self._departures.only(known))
        # Each part has its own random stream, so that more days do not change the first.
        streams = random.spawn(2) if random else (None, None)
        if known:
            effects = effects + self._continued(of_known, days, paths, streams[0])
        if missing := [name for name in self.covariates if name not in known]:
            warn(
                f"{self.history.name}: the forecast simulates what is missing for {days[0]}, so "
                f"its intervals are wider: {some_of(missing)}"
            )
            effects = effects + self._continued((of_all - of_known)[:-1], days, paths, streams[1])
        return effects

    def delivery_day_errors(
        self, errors: Floats, day: Times, volatility: Floats | None = None
    ) -> Floats:
        """Rescale a model's latest day-ahead errors [day, step] to the first `day` [1] ahead."""
        effects = self._of_calendar(np.append(self.days, day)) + self._of_covariates
        return delivery_day_errors(errors, self._of_covariates, effects, volatility)

    def warn_of_gaps(self, last_days: int = _RECENT_DAYS) -> None:
        """Warn of the latest gaps, which enter the forecast. The summary counts older ones."""
        is_complete = self._departures.is_complete[:-1]
        gaps = self.days[-last_days:][~is_complete[-last_days:]]
        if len(gaps):
            warn(
                f"{self.history.name}: covariates are missing on {counted(len(gaps), 'recent day')}"
                f" ({some_of([str(day) for day in gaps])}); their usual values are used"
            )

    def warn_if_out_of_range(self) -> None:
        warn_if_out_of_range(self.history, self.days, self.covariates)

    def describe(self) -> str:
        names = [*self.covariates, *["holiday"] * (self.coefficients.holidays is not None)]
        gaps = int((~self._departures.is_complete[:-1]).sum())
        incomplete = f" (incomplete on {counted(gaps, 'day')})" if gaps else ""
        return f"Covariates: {', '.join(names) or 'none'}{incomplete}"

    def charts(self) -> list[Chart]:
        """Return the chart of each hour's response to a day of a high covariate, or a holiday."""
        responses = {}
        for column, name in enumerate(self.covariates):
            step = np.zeros((len(self.covariates), 2, 24))
            step[column] = np.array([[-0.5], [0.5]]) * self.coefficients.scales[name]
            low, high = self._effect_of(Departures(self.covariates, step, np.ones(0, bool)))
            responses[name] = high - low
        if self.coefficients.holidays is not None:
            responses[HOLIDAY_SIGNALS[0]] = self.coefficients.holidays[0]
        if not responses:
            return []
        table = pd.DataFrame(responses, pd.RangeIndex(1, 25, name="hour"))
        note = "The response to a holiday, and to a rise of one standard deviation all day."
        return [Chart("Effects of the covariates", table, "transformed price", note)]

    @cached_property
    def _of_covariates(self) -> Floats:
        return self._effect_of(self._departures)

    def _effect_of(self, departures: Departures) -> Floats:
        effect = np.zeros(departures.values.shape[1:])
        for name, signal in departures.signals(self.coefficients.scales).items():
            effect += signal * self.coefficients.slopes[name]
        return effect

    def _of_calendar(self, days: Times) -> Floats:
        effect, holidays = np.zeros((len(days), 24)), self.coefficients.holidays
        if self:
            effect += weekday_columns(days) @ np.array(self.coefficients.weekdays)
        if holidays is not None:
            effect += holiday_signals(self.history.calendar, days) @ np.array(holidays)
        return effect

    def _continued(
        self, effect: Floats, days: Times, paths: int, random: np.random.Generator | None
    ) -> Floats:
        """Return an effect [path, day, hour] on `days`. It is given to their eve or their first."""
        given = len(effect) - len(self.days)
        if given == len(days):
            return effect[None, -given:]
        depth, known = max(USUAL_LAGS), effect[-_AUTOREGRESSION_DAYS:]
        spanned = np.append(self.days, days)[len(effect) - len(known) :]
        terms = calendar_terms(self.history.calendar, spanned, USUAL_LAGS)
        past_terms, coming_terms = np.split(terms, [len(known) - depth])
        autoregression, errors = HourlyRegressions.fit(
            known, past_terms, USUAL_LAGS, QUARTERS_OF_THE_DAY
        )
        long_run = long_run_variance(errors)
        values = autoregression.extend_paths(
            np.tile(known[-depth:], (paths, 1, 1)),
            USUAL_LAGS,
            coming_terms,
            rescaled_errors(errors, long_run, len(days)) if random else repeat(np.zeros((1, 24))),
            np.array([effect.min(), effect.max()]),
            random or np.random.default_rng(0),
        )
        return values[:, depth - given :]
