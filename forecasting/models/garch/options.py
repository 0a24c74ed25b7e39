"""The options that all ARMA-GARCH models share, and the process and sample that they define."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from forecasting.common.arrays import Bools, Floats, Times
from forecasting.common.errors import InputError, counted, some_of, warn
from forecasting.common.settings import Name, Number, Whole, word_among
from forecasting.history.panel import to_panel
from forecasting.history.price_history import PriceHistory
from forecasting.market.periods import PERIOD_NAMES
from forecasting.models.covariates import warn_if_out_of_range
from forecasting.models.garch.innovations import DISTRIBUTIONS
from forecasting.models.garch.mean import Lags, Mean
from forecasting.models.garch.process import Process, Sample
from forecasting.models.garch.regressors import check_regressors, past_regressors
from forecasting.models.garch.variance import Variance
from forecasting.models.regression.effects import Effects
from forecasting.models.regression.options import ModelWithEffects
from forecasting.models.transform import Transform
from forecasting.models.within_hour import smoothing

_FEWEST_SAMPLE_DAYS = 28
_MOST_OUTLYING_SHARE = 0.5
_HOURS_A_LEAP_YEAR = 8784
_LIU_SHI_LAGS_H = (1, 11, 24, 48, 72, 96, 120, 144, 168, 216, 264, 336, 504, 672, 840)


def _each_once(values: tuple[Any, ...]) -> tuple[Any, ...]:
    if len(set(values)) < len(values):
        raise ValueError("should have no entry twice")
    return values


Hours = Annotated[Number, Field(gt=0, le=_HOURS_A_LEAP_YEAR)]
LagsH = Annotated[tuple[Hours, ...], Field(max_length=200), AfterValidator(_each_once)]


class SeriesOptions(ModelWithEffects):
    """The options of a model that treats all prices as one series."""

    step_minutes: Literal[15, 30, 60] = 60
    """The length of one step of the series. Shorter periods are averaged to it."""
    ar_lags_h: LagsH = _LIU_SHI_LAGS_H
    """The autoregressive lags, in hours. The default is that of Liu and Shi."""
    ma_lags_h: LagsH = tuple(range(1, 11))
    """The moving-average lags, in hours."""
    seasonal_ar_lags_h: LagsH = ()
    """The lags of the multiplicative seasonal autoregression, in hours."""
    seasonal_ma_lags_h: LagsH = ()
    """The lags of the multiplicative seasonal moving average, in hours."""
    differences_h: Annotated[tuple[Hours, ...], Field(max_length=3)] = ()
    """The lags of up to three differences of the series, in hours."""
    constant: bool = True
    """Whether the mean equation has a constant. With differences it is a drift."""
    covariates: Annotated[tuple[Name, ...], AfterValidator(_each_once)] | None = None
    """The covariates to use, among which "holiday" is the calendar's. None means the holidays and
    all that are known for the delivery day. An empty list gives the model without them.
    """
    joint_effects: bool | None = None
    """Whether each covariate has one coefficient, estimated jointly with the other parameters, in
    place of effects that vary by hour. The default is true if `covariates` names them.
    """
    innovations: Annotated[str, word_among(*DISTRIBUTIONS)] = "normal"
    """The distribution of the standardised shocks: "normal", "t" or "ged"."""
    outliers: bool = False
    """Whether a day with an extreme price change is replaced by the last ordinary day."""
    choose_orders: Annotated[str, word_among("aic", "bic")] | None = None
    """The criterion, "aic" or "bic", by which terms are dropped. By default all are kept."""
    draws: Annotated[str, word_among("bootstrap", "simulation")] = "bootstrap"
    """How paths get their shocks: "bootstrap" resamples whole days of residuals, and "simulation"
    draws from the fitted distribution.
    """
    most_steps: Annotated[Whole, Field(ge=1)] = 1000
    """The limit on the optimiser's iterations in each stage of the estimation."""
    window_days: Annotated[Whole, Field(ge=_FEWEST_SAMPLE_DAYS)] = 728
    """The most days to fit on. The model needs its longest lag plus 28 days."""

    @model_validator(mode="before")
    @classmethod
    def _with_lags_within_the_hour(cls, given: Any) -> Any:
        """Add default lags below an hour, or each quarter would be a series of its own."""
        if isinstance(given, Mapping) and given.get("step_minutes") in (15, 30):
            return cls._finer_defaults(given["step_minutes"] / 60) | dict(given)
        return given

    @classmethod
    def _finer_defaults(cls, step_h: float) -> dict[str, Any]:
        lags = (step_h * np.arange(1, 10 / step_h + 1)).tolist()
        return {"ar_lags_h": [*lags[: lags.index(1)], *_LIU_SHI_LAGS_H], "ma_lags_h": lags}

    @field_validator(
        "ar_lags_h", "ma_lags_h", "seasonal_ar_lags_h", "seasonal_ma_lags_h", "differences_h"
    )
    @classmethod
    def _in_whole_steps(cls, hours: tuple[float, ...], info: ValidationInfo) -> tuple[float, ...]:
        minutes = info.data.get("step_minutes", 15)
        if any(each * 60 % minutes for each in hours):
            raise ValueError(f"should be whole {PERIOD_NAMES[minutes]}s, as step_minutes says")
        return hours

    @field_validator("joint_effects")
    @classmethod
    def _of_named_covariates(cls, is_joint: bool | None, info: ValidationInfo) -> bool | None:
        if is_joint and info.data.get("covariates", ()) is None:
            raise ValueError("needs a list of covariates")
        return is_joint

    @property
    def _joint_covariates(self) -> tuple[str, ...]:
        return () if self.joint_effects is False else self.covariates or ()

    @property
    def _variance(self) -> Variance:
        return Variance()

    @property
    def _process(self) -> Process:
        steps_an_hour = 60 // self.step_minutes

        def steps(hours: tuple[float, ...]) -> Lags:
            return tuple(sorted(round(each * steps_an_hour) for each in hours))

        mean = Mean(
            steps(self.ar_lags_h),
            steps(self.seasonal_ar_lags_h),
            steps(self.ma_lags_h),
            steps(self.seasonal_ma_lags_h),
            steps(self.differences_h),
            self.constant,
            self._joint_covariates,
            steps_an_hour,
        )
        return Process(mean, self._variance, self.innovations)

    @property
    def _needed_days(self) -> int:
        mean = self._process.mean
        return (
            -(-max(mean.max_lag, mean.max_ma_lag) // (24 * mean.steps_an_hour))
            + _FEWEST_SAMPLE_DAYS
        )

    @property
    def _covariates(self) -> tuple[str, ...]:
        return self._joint_covariates

    def _fitted_effects(self, history: PriceHistory, days: Times, panel: Floats) -> Effects:
        if self._joint_covariates:
            return Effects.restored({}, history, days)
        return super()._fitted_effects(history, days, panel.reshape(len(days), 24, -1).mean(axis=2))

    def _on_steps(self, hourly: Floats) -> Floats:
        """Spread effects [..., hour] over the steps of the day."""
        return hourly if self.step_minutes == 60 else hourly @ smoothing(self.step_minutes)

    def _days_of(self, history: PriceHistory) -> Times:
        days = super()._days_of(history)
        coarse = history.periods.day_of[history.periods.minutes > self.step_minutes]
        if len(coarse := coarse[coarse <= days[-1]]) and coarse[-1] >= days[0]:
            days = days[days > coarse[-1]]
            if len(days) < self._needed_days:
                raise InputError(
                    f"{history.name}: {self.model} needs {self._needed_days} "
                    f"{PERIOD_NAMES[self.step_minutes]} days of prices before {history.next_day}, "
                    f"but the periods are longer up to {coarse[-1]}; raise step_minutes"
                )
        return days

    def _check_prices(self, history: PriceHistory, days: Times) -> Floats:
        prices = super()._check_prices(history, days)
        check_regressors(history, self._joint_covariates, days, self.step_minutes)
        warn_if_out_of_range(history, days, self._joint_covariates)
        return prices

    def _panel(self, history: PriceHistory, days: Times, transform: Transform) -> Floats:
        """Return transformed prices [day, step]. With `outliers`, an undefined log is NaN."""
        periods, prices = history.prices_on(days)
        if not self.outliers:
            transform.require_defined(prices, periods, history.name)
        # A step's value must not depend on the next, which it goes on to forecast.
        panel = to_panel(periods, prices, self.step_minutes, interpolates=False)
        return transform.forward(np.where(transform.is_defined(panel), panel, np.nan))

    def _sample(self, history: PriceHistory, days: Times, panel: Floats) -> Sample:
        covariates = past_regressors(history, self._joint_covariates, days, self.step_minutes)
        mean, width = self._process.mean, panel.shape[1]
        if not mean.differences:
            return Sample(panel.ravel(), covariates, mean.max_lag)
        # The series gets presample days of its mean profile. Otherwise the first differences would
        # pass for a trend, which a moving average near its unit root takes months to forget.
        count = -(-mean.max_lag // width)

        def with_presample(values: Floats) -> Floats:
            first = values[: _FEWEST_SAMPLE_DAYS * width].reshape(
                _FEWEST_SAMPLE_DAYS, width, *values.shape[1:]
            )
            return np.concatenate([*[first.mean(axis=0)] * count, values])

        return Sample(with_presample(panel.ravel()), with_presample(covariates), count * width)

    def _report_outliers(
        self, history: PriceHistory, days: Times, outlying: Bools, first_new: int = 0
    ) -> None:
        replaced = [str(day) for day in days[first_new:][outlying[first_new:]]]
        if outlying.mean() > _MOST_OUTLYING_SHARE:
            raise InputError(
                f"{history.name}: the outlier rule would replace {outlying.sum()} of {len(days)} "
                'days; raise log_shift, or use transform = "asinh"'
            )
        if replaced:
            warn(
                f"{history.name}: the outlier rule replaces {counted(len(replaced), 'day')} by the "
                f"day before, the latest first: {some_of(replaced[::-1])}"
            )
