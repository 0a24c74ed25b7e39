"""Hourly ARIMA models with GARCH factors in their residuals, after Harvey, Ruiz and Sentana."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from forecasting.common.arrays import Floats, Times
from forecasting.common.autocorrelation import residual_charts
from forecasting.common.charts import Chart
from forecasting.common.errors import warn
from forecasting.common.settings import Whole
from forecasting.history.price_history import PriceHistory
from forecasting.models.baselines.hour_table import HOURS, as_text, hour_table, named_parameters
from forecasting.models.baselines.sarima import Sarima
from forecasting.models.dynamic.structure import Structure
from forecasting.models.hourly import FittedHourly, HourlyModel

if TYPE_CHECKING:
    from forecasting.models.dynamic.process import FactorProcess

_BURN_IN_DAYS = 14


class _Hrs(HourlyModel):
    """What `hrs-a` and `hrs-b` share. They differ only in the regular `differences`."""

    factors: Annotated[Whole, Field(ge=1, le=8)] = 2
    """The number of GARCH factors in the residuals of the 24 hours, from 1 to 8."""
    window_days: Annotated[Whole, Field(ge=56)] = 2192
    """The most days to fit on, at least 56."""
    differences: ClassVar[tuple[int, ...]]

    @property
    def _needed_days(self) -> int:
        return 56

    @property
    def _structure(self) -> Structure:
        return Structure(24, self.factors, (0, 0, 0), constant=False, volatility="garch")

    def fit(self, history: PriceHistory) -> "FittedHrs":
        from forecasting.models.dynamic.estimation import estimate

        days = self._days_of(history)
        transform = self._fitted_transform(history, days)
        panel = self._panel(history, days, transform)
        models = [Sarima.identified(series, 7, self.differences) for series in panel.T]
        found = estimate(self._structure, _residuals(models, panel))
        if not found.converged:
            warn(f"{history.name}: {self.model} did not converge; try fewer factors")
        estimates = {
            "transform": asdict(transform),
            "hours": [model.as_row() for model in models],
            "parameters": found.vector,
            "log_likelihood": found.log_likelihood,
            "converged": found.converged,
        }
        return FittedHrs(self, history, estimates)

    def _restored(self, history: PriceHistory, estimates: dict[str, Any]) -> "FittedHrs":
        return FittedHrs(self, history, estimates)


class HrsA(_Hrs):
    """A seasonal ARIMA for each hour with a weekly difference, and GARCH factors in the residuals.

    It needs 56 days of prices. The options are keyword arguments, and an invalid one raises
    `ValueError`.
    """

    model: Literal["hrs-a"] = "hrs-a"
    """The name that selects this model in a case file or a command."""
    differences = (0,)


class HrsB(_Hrs):
    """The model of `HrsA`, with a day-to-day difference as well as the weekly one.

    It needs 56 days of prices. The options are keyword arguments, and an invalid one raises
    `ValueError`.
    """

    model: Literal["hrs-b"] = "hrs-b"
    """The name that selects this model in a case file or a command."""
    differences = (1,)


def _residuals(models: list[Sarima], panel: Floats) -> Floats:
    by_hour = [model.residuals(series) for model, series in zip(models, panel.T, strict=True)]
    return np.transpose(by_hour)[_BURN_IN_DAYS:]


@dataclass(frozen=True, eq=False, repr=False)
class FittedHrs(FittedHourly[_Hrs]):
    @property
    def parameters(self) -> dict[str, float]:
        return named_parameters(hour_table(self.estimates["hours"])) | self._process.parameters

    def summary(self) -> str:
        parts = self._process.parts
        return "\n".join(
            [
                self._heading(f"ARIMA with volatility factors ({self.specification.model})"),
                f"Log-likelihood: {self.log_likelihood:.2f}; "
                f"{'converged' if self.converged else 'NOT converged'}",
                f"ARCH: {parts['arch'].round(4)}; GARCH: {parts['garch'].round(4)}",
                as_text(hour_table(self.estimates["hours"])),
            ]
        )

    def charts(self) -> list[Chart]:
        process, names = self._process, self.specification._structure.factor_names
        days = pd.DatetimeIndex(self._days[_BURN_IN_DAYS:], name="day")
        return [
            Chart("Loadings", pd.DataFrame(process.parts["loading"], HOURS, names)),
            Chart(
                "Volatility of the factors",
                pd.DataFrame(np.sqrt(process.past.variance[:-1]), days, names),
            ),
            *residual_charts(dict(zip(names, process.residuals[0].T, strict=True))),
        ]

    @cached_property
    def _models(self) -> list[Sarima]:
        return [Sarima.from_row(row) for row in self.estimates["hours"]]

    @cached_property
    def _process(self) -> "FactorProcess":
        from forecasting.models.dynamic.process import FactorProcess

        structure = self.specification._structure
        vector = np.reshape(self.estimates["parameters"], len(structure.names))
        return FactorProcess(
            structure, vector, _residuals(self._models, self._panel), np.zeros((0, 24))
        )

    def _hourly_paths(self, days: Times, paths: int, random: np.random.Generator) -> Floats:
        return self._paths_from_shocks(self._process.simulate(len(days), paths, random))

    def _hourly_centre(self, days: Times) -> Floats:
        return self._paths_from_shocks(np.zeros((1, len(days), 24)))

    def _paths_from_shocks(self, shocks: Floats) -> Floats:
        """Turn shocks [path, day, hour] into transformed prices, in place."""
        for hour, model in enumerate(self._models):
            shocks[..., hour] = model.simulate(self._panel[:, hour], shocks[..., hour])
        return shocks
