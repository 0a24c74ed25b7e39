"""The ARMA-GARCH and SARMA models, and the steps of their fit."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import Field

from forecasting.common.errors import warn
from forecasting.common.settings import Whole, word_among
from forecasting.history.price_history import PriceHistory
from forecasting.models.garch.options import Hours, LagsH, SeriesOptions
from forecasting.models.garch.outliers import change_limits, outlying_days, with_days_replaced
from forecasting.models.garch.variance import EQUATIONS, Variance
from forecasting.models.transform import Transform

if TYPE_CHECKING:
    from forecasting.models.garch.fitted import FittedGarch

_ArchOrder = Annotated[Whole, Field(ge=1, le=24)]
_GarchOrder = Annotated[Whole, Field(ge=0, le=24)]


class SeriesModel(SeriesOptions):
    """A model that treats all prices as one series."""

    def fit(self, history: PriceHistory) -> "FittedGarch":
        """Estimate the mean, variance and distribution jointly by maximum likelihood.

        Parameters
        ----------
        history : PriceHistory
            The prices. The last `window_days` before its `next_day` are used.

        Returns
        -------
        FittedGarch
            The fitted model. If the search did not converge, a warning says so and its `converged`
            is false.

        Raises
        ------
        InputError
            If the window is too short or has gaps, a covariate is unusable, the transform is
            undefined for a price, or the outlier rule would replace over half of the days.
        """
        # These import Numba, which is slow to load and which other models do not need.
        from forecasting.models.garch.estimation import Estimator
        from forecasting.models.garch.selection import select_orders

        days = self._days_of(history)
        transform = self._fitted_transform(history, days)
        if transform.kind == "none":  # Parameters are then in the prices' own unit.
            transform = Transform("none", 0.0, 1.0)
        panel, limits = self._panel(history, days, transform), None
        outlying = np.zeros(len(days), dtype=bool)
        if self.outliers:
            outlying = outlying_days(panel, limits := change_limits(panel))
            self._report_outliers(history, days, outlying)
        effects = self._fitted_effects(history, days, np.where(outlying[:, None], np.nan, panel))
        rest = with_days_replaced(panel - self._on_steps(effects.past), outlying)
        sample = self._sample(history, days, rest)
        estimator = Estimator(sample, self.most_steps)
        found, dropped = estimator.estimate(self._process), list[dict[str, Any]]()
        if self.choose_orders:
            found, dropped = select_orders(found, estimator, self.choose_orders)
        if not found.converged:
            warn(
                f"{history.name}: {self.model} did not converge on {days[0]} to {days[-1]}; try a "
                "longer window, fewer lags, lower orders, or a higher most_steps"
            )
        counted = with_days_replaced(panel, outlying).ravel()[-len(sample) :]
        log_jacobian = transform.log_slope(counted).sum()
        log_likelihood = found.point.log_likelihood + float(log_jacobian)
        estimates = effects.estimates | {
            "transform": asdict(transform),
            "usual_changes": limits,
            "process": asdict(found.process),
            "parameters": found.point.vector,
            "variance_range": found.variance_range,
            "log_likelihood": log_likelihood if np.isfinite(log_likelihood) else None,
            "observations": len(sample),
            "converged": found.converged,
            "lead": found.lead,
            "dropped": dropped,
        }
        return self._restored(history, estimates)

    def _restored(self, history: PriceHistory, estimates: dict[str, Any]) -> "FittedGarch":
        from forecasting.models.garch.fitted import FittedGarch

        return FittedGarch(self, history, estimates)


class ArmaGarch(SeriesModel):
    """The ten ARMA-GARCH models of Liu and Shi (2013), made for the next hour's price.

    The mean is a sparse ARMA of all prices as one series. Options are keyword arguments, and each
    field describes its own. docs/garch.md has the equations.

    Raises
    ------
    InputError
        If an option is unknown or out of range, or a lag is not a whole number of steps.
    """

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
    """The name, which gives the variance equation. The ending "-m" adds the shock's standard
    deviation to the mean.
    """
    arch_order: _ArchOrder = 1
    """The number of lagged shocks in the variance equation."""
    garch_order: _GarchOrder = 1
    """The number of lagged variances in the variance equation."""
    stationary_variance: bool = False
    """Whether the persistence of the variance is held below 1, as by Aiube et al."""

    @property
    def _variance(self) -> Variance:
        _, equation, *in_mean = self.model.split("-")
        return Variance(
            equation, self.arch_order, self.garch_order, bool(in_mean), self.stationary_variance
        )


class _Seasonal(SeriesModel):
    """The mean equation of Aiube et al., which `Sarma` and `SarmaGarch` share."""

    ar_lags_h: LagsH = (1, 2)
    """The autoregressive lags, in hours."""
    ma_lags_h: LagsH = (1, 2)
    """The moving-average lags, in hours."""
    seasonal_ar_lags_h: LagsH = (24, 168)
    """The lags of the multiplicative seasonal autoregression, in hours."""
    seasonal_ma_lags_h: LagsH = (24, 168)
    """The lags of the multiplicative seasonal moving average, in hours."""
    differences_h: Annotated[tuple[Hours, ...], Field(max_length=3)] = (1, 24)
    """The lags of up to three differences of the series, in hours."""
    constant: bool = False
    """Whether the mean equation has a constant. With differences it is a drift."""

    @classmethod
    def _finer_defaults(cls, step_h: float) -> dict[str, Any]:
        lags = sorted({step_h, 2 * step_h, 1, 2})
        return {"ar_lags_h": lags, "ma_lags_h": lags, "differences_h": [step_h, 24]}


class Sarma(_Seasonal):
    """The seasonal ARMA of Aiube et al. (2013), with a constant variance.

    By default it models the series after an hourly and a daily difference. Options are keyword
    arguments, and each field describes its own. docs/garch.md has the equations.

    Raises
    ------
    InputError
        If an option is unknown or out of range, or a lag is not a whole number of steps.
    """

    model: Literal["sarma"] = "sarma"
    """The model's name in case files and commands."""


class SarmaGarch(_Seasonal):
    """The seasonal ARMA of Aiube et al. (2013) with a variance equation, by default GARCH(2,2).

    Of the ARMA-GARCH models, start with this one for a day ahead. Options are keyword arguments,
    and each field describes its own. docs/garch.md has the equations.

    Raises
    ------
    InputError
        If an option is unknown or out of range, or a lag is not a whole number of steps.
    """

    model: Literal["sarma-garch"] = "sarma-garch"
    """The model's name in case files and commands."""
    variance: Annotated[str, word_among(*EQUATIONS)] = "sgarch"
    """The variance equation: "sgarch", "qgarch", "gjr", "egarch" or "ngarch"."""
    in_mean: bool = False
    """Whether the shock's standard deviation enters the mean equation."""
    arch_order: _ArchOrder = 2
    """The number of lagged shocks in the variance equation."""
    garch_order: _GarchOrder = 2
    """The number of lagged variances in the variance equation."""
    stationary_variance: bool = False
    """Whether the persistence of the variance is held below 1, as by Aiube et al."""

    @property
    def _variance(self) -> Variance:
        return Variance(
            self.variance, self.arch_order, self.garch_order, self.in_mean, self.stationary_variance
        )
