"""The options of the ARMA-GARCH and SARMA models, and the steps of their fit."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from forecasting.common.arrays import Bools, Floats, Times
from forecasting.common.errors import InputError, counted, some_of, warn
from forecasting.common.settings import Name, Number, Whole, word_among
from forecasting.history.panel import to_panel
from forecasting.history.price_history import PriceHistory
from forecasting.market.periods import PERIOD_NAMES
from forecasting.models.garch.innovations import LAWS
from forecasting.models.garch.mean import Lags, Mean
from forecasting.models.garch.outliers import outlying_days, usual_changes, with_days_replaced
from forecasting.models.garch.process import Process, Sample
from forecasting.models.garch.regressors import check_regressors, past_regressors
from forecasting.models.garch.variance import EQUATIONS, Variance
from forecasting.models.hourly import HourlyModel
from forecasting.models.transform import Transform

if TYPE_CHECKING:
    from forecasting.models.garch.fitted import FittedGarch

_SPARE_DAYS = 28
_MOST_OUTLYING = 0.5
_LIU_SHI_LAGS_H = (1, 11, 24, 48, 72, 96, 120, 144, 168, 216, 264, 336, 504, 672, 840)


def _each_once(values: tuple[Any, ...]) -> tuple[Any, ...]:
    if len(set(values)) < len(values):
        raise ValueError("should have no entry twice")
    return values


_Hours = Annotated[Number, Field(gt=0, le=8784)]
_LagsH = Annotated[tuple[_Hours, ...], Field(max_length=200), AfterValidator(_each_once)]
_ArchOrder = Annotated[Whole, Field(ge=1, le=24)]
_GarchOrder = Annotated[Whole, Field(ge=0, le=24)]


class SeriesModel(HourlyModel):
    """A model of all prices as one series."""

    step_minutes: Literal[15, 30, 60] = 60
    ar_lags_h: _LagsH = _LIU_SHI_LAGS_H
    ma_lags_h: _LagsH = tuple(range(1, 11))
    seasonal_ar_lags_h: _LagsH = ()
    seasonal_ma_lags_h: _LagsH = ()
    differences_h: Annotated[tuple[_Hours, ...], Field(max_length=3)] = ()
    constant: bool = True
    covariates: Annotated[tuple[Name, ...], AfterValidator(_each_once)] = ()
    innovations: Annotated[str, word_among(*LAWS)] = "normal"
    outliers: bool = False
    choose_orders: Annotated[str, word_among("aic", "bic")] | None = None
    draws: Annotated[str, word_among("bootstrap", "simulation")] = "bootstrap"
    most_steps: Annotated[Whole, Field(ge=1)] = 1000
    window_days: Annotated[Whole, Field(ge=_SPARE_DAYS)] = 728

    @model_validator(mode="before")
    @classmethod
    def _with_lags_within_the_hour(cls, given: Any) -> Any:
        """Without them, each quarter of the hour would be a series of its own."""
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
            self.covariates,
            steps_an_hour,
        )
        return Process(mean, self._variance, self.innovations)

    @property
    def _needed_days(self) -> int:
        mean = self._process.mean
        return -(-max(mean.reach, mean.ma_reach) // (24 * mean.steps_an_hour)) + _SPARE_DAYS

    @property
    def _covariates(self) -> tuple[str, ...]:
        return self.covariates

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
        check_regressors(history, self.covariates, days, self.step_minutes)
        return prices

    def _panel(self, history: PriceHistory, days: Times, transform: Transform) -> Floats:
        """[day, step], transformed; with `outliers`, NaN for a price without a logarithm."""
        periods, prices = history.prices_on(days)
        if not self.outliers:
            transform.require_defined(prices, periods, history.name)
        # A step's value must not depend on the next, which it goes on to forecast.
        panel = to_panel(periods, prices, self.step_minutes, interpolates=False)
        return transform.forward(np.where(transform.is_defined(panel), panel, np.nan))

    def _sample(self, history: PriceHistory, days: Times, panel: Floats) -> Sample:
        covariates = past_regressors(history, self.covariates, days, self.step_minutes)
        mean, width = self._process.mean, panel.shape[1]
        if not mean.differences:
            return Sample(panel.ravel(), covariates, mean.reach)
        # Else the first days' differences would pass for a trend, which a moving average near its
        # unit root takes months to forget. So the series is led in by days of its usual profile.
        count = -(-mean.reach // width)

        def led_in(values: Floats) -> Floats:
            first = values[: _SPARE_DAYS * width].reshape(_SPARE_DAYS, width, *values.shape[1:])
            return np.concatenate([*[first.mean(axis=0)] * count, values])

        return Sample(led_in(panel.ravel()), led_in(covariates), count * width)

    def _name_outliers(
        self, history: PriceHistory, days: Times, outlying: Bools, first_new: int = 0
    ) -> None:
        replaced = [str(day) for day in days[first_new:][outlying[first_new:]]]
        if outlying.mean() > _MOST_OUTLYING:
            raise InputError(
                f"{history.name}: the outlier rule would replace {outlying.sum()} of {len(days)} "
                'days; raise log_shift, or use transform = "asinh"'
            )
        if replaced:
            warn(
                f"{history.name}: the outlier rule replaces {counted(len(replaced), 'day')} by the "
                f"day before, the latest first: {some_of(replaced[::-1])}"
            )

    def fit(self, history: PriceHistory) -> "FittedGarch":
        # These bring in the compiler, which other models should not wait for.
        from forecasting.models.garch.estimation import estimate
        from forecasting.models.garch.selection import selected

        days = self._days_of(history)
        transform = self._fitted_transform(history, days)
        if transform.kind == "none":  # Parameters are then in the prices' own unit.
            transform = Transform("none", 0.0, 1.0)
        panel, usual = self._panel(history, days, transform), None
        if self.outliers:
            outlying = outlying_days(panel, usual := usual_changes(panel))
            self._name_outliers(history, days, outlying)
            panel = with_days_replaced(panel, outlying)
        sample = self._sample(history, days, panel)
        found, dropped = estimate(self._process, sample, self.most_steps), list[dict[str, Any]]()
        if self.choose_orders:
            found, dropped = selected(found, sample, self.choose_orders, self.most_steps)
        if not found.converged:
            warn(
                f"{history.name}: {self.model} did not converge on {days[0]} to {days[-1]}; try a "
                "longer window, fewer lags, lower orders, or a higher most_steps"
            )
        stretch = transform.log_slope(sample.values[sample.skipped :]).sum()
        log_likelihood = found.point.log_likelihood + float(stretch)
        estimates = {
            "transform": asdict(transform),
            "usual_changes": usual,
            "process": asdict(found.process),
            "parameters": found.point.vector,
            "variance_range": found.variance_range,
            "log_likelihood": log_likelihood if np.isfinite(log_likelihood) else None,
            "observations": len(sample),
            "converged": found.converged,
            "dropped": dropped,
        }
        return self._restored(history, estimates)

    def _restored(self, history: PriceHistory, estimates: dict[str, Any]) -> "FittedGarch":
        from forecasting.models.garch.fitted import FittedGarch

        return FittedGarch(self, history, estimates)


class ArmaGarch(SeriesModel):
    """The ten models of Liu and Shi. The name gives the variance equation, and -m adds its
    standard deviation to the mean."""

    model: Literal[
        "arma-sgarch",
        "arma-qgarch",
        "arma-gjr",
        "arma-egarch",
        "arma-ngarch",
        "arma-sgarch-m",
        "arma-qgarch-m",
        "arma-gjr-m",
        "arma-egarch-m",
        "arma-ngarch-m",
    ] = "arma-sgarch"
    arch_order: _ArchOrder = 1
    garch_order: _GarchOrder = 1

    @property
    def _variance(self) -> Variance:
        _, equation, *in_mean = self.model.split("-")
        return Variance(equation, self.arch_order, self.garch_order, bool(in_mean))


class _Seasonal(SeriesModel):
    ar_lags_h: _LagsH = (1, 2)
    ma_lags_h: _LagsH = (1, 2)
    seasonal_ar_lags_h: _LagsH = (24, 168)
    seasonal_ma_lags_h: _LagsH = (24, 168)
    differences_h: Annotated[tuple[_Hours, ...], Field(max_length=3)] = (1, 24)
    constant: bool = False

    @classmethod
    def _finer_defaults(cls, step_h: float) -> dict[str, Any]:
        lags = sorted({step_h, 2 * step_h, 1, 2})
        return {"ar_lags_h": lags, "ma_lags_h": lags, "differences_h": [step_h, 24]}


class Sarma(_Seasonal):
    """Aiube's seasonal ARMA of hourly and daily differences, with a constant variance."""

    model: Literal["sarma"] = "sarma"


class SarmaGarch(_Seasonal):
    """`Sarma` with a variance equation, by default Aiube's GARCH(2,2)."""

    model: Literal["sarma-garch"] = "sarma-garch"
    variance: Annotated[str, word_among(*EQUATIONS)] = "sgarch"
    in_mean: bool = False
    arch_order: _ArchOrder = 2
    garch_order: _GarchOrder = 2

    @property
    def _variance(self) -> Variance:
        return Variance(self.variance, self.arch_order, self.garch_order, self.in_mean)
