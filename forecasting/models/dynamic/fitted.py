"""A fitted dynamic factor model: its estimates, diagnostics and forecasts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from forecasting.common.arrays import Floats, Times
from forecasting.common.autocorrelation import ljung_box, residual_charts
from forecasting.common.charts import Chart
from forecasting.common.errors import warn
from forecasting.forecast import PriceForecast
from forecasting.market.calendar import day_range
from forecasting.models.dynamic.bootstrap import Bootstrap
from forecasting.models.dynamic.estimation import standard_errors
from forecasting.models.dynamic.moving_level import MovingLevel
from forecasting.models.dynamic.options import FEWEST_REPLICATES, FactorOptions
from forecasting.models.dynamic.process import FactorProcess
from forecasting.models.dynamic.selection import (
    dynamic_eigenvalues,
    factors_by_test,
    pena_poncela,
    unit_root_share,
)
from forecasting.models.dynamic.structure import Structure
from forecasting.models.dynamic.yearly import yearly_terms
from forecasting.models.regression.fitted import FittedWithEffects
from forecasting.models.regression.spread import with_errors

_HOURS = pd.RangeIndex(1, 25, name="hour")
_LJUNG_BOX_LAGS = 14
_FEWEST_DAYS_TO_TEST = 100
_LEAST_COMPLETE_SHARE_TO_TEST = 0.7
_MONTH_DAYS = 31


@dataclass(frozen=True, eq=False, repr=False)
class FittedFactors(FittedWithEffects[FactorOptions]):
    """A fitted `Dfa`, `Seadfa` or `GarchSeadfa` model."""

    @property
    def parameters(self) -> dict[str, float]:
        """The estimates by name, such as ``loading[3,1]`` or ``ar[1,2,1]``."""
        return self._process.parameters

    @cached_property
    def standard_errors(self) -> dict[str, float]:
        """The sandwich standard errors by name.

        They are robust to non-normal shocks, but not to autocorrelated specific components.
        """
        process = self._process
        errors = standard_errors(process.likelihood, process.vector).tolist()
        by_name = dict(zip(process.structure.names, errors, strict=True))
        return {name: by_name[name] for name in self.parameters}

    @property
    def bootstrap(self) -> Bootstrap | None:
        """The bootstrap's intervals and tests, or None with fewer than 20 `replicates`."""
        process = self._process
        return (
            Bootstrap(process.structure, process.vector, self._replicates)
            if len(self._replicates) >= FEWEST_REPLICATES
            else None
        )

    def uncertainty(self) -> dict[str, Any]:
        known: dict[str, Any] = {"standard_errors": self.standard_errors}
        if bootstrap := self.bootstrap:
            table = bootstrap.intervals()
            known["intervals_95"] = dict(
                zip(table.index, table[["low", "high"]].to_numpy().tolist(), strict=True)
            )
        return known

    @property
    def loadings(self) -> pd.DataFrame:
        """The loadings [hour, factor] on the transformed scale, for hours 1 to 24."""
        return self._by_factor(self._process.parts["loading"], _HOURS)

    @property
    def scores(self) -> pd.DataFrame:
        """The filtered factors [day, factor], each given the prices up to its day."""
        return self._by_day(self._process.factors, self._factor_days)

    @property
    def shocks(self) -> pd.DataFrame:
        """The factors' shocks [day, factor]: each factor less its forecast of the day before."""
        counted = slice(self._process.likelihood.skipped_days, None)
        return self._by_day(self._process.past.shocks[counted], self._factor_days[counted])

    @property
    def volatility(self) -> pd.DataFrame:
        """The conditional standard deviation [day, factor] of each factor's shock."""
        return self._by_day(np.sqrt(self._process.past.variance[:-1]), self._factor_days)

    def volatility_forecast(self, days: int = 1) -> pd.DataFrame:
        """Forecast the standard deviation of the factors' shocks.

        The standard deviation of the prices is the `sd` of a forecast.

        Parameters
        ----------
        days : int
            The number of delivery days.

        Returns
        -------
        pandas.DataFrame
            A row for each day and a column for each factor. The long-run value is 1.
        """
        return self._by_day(
            np.sqrt(self._process.variance_ahead(days)), day_range(self.history.next_day, days)
        )

    def forecast_errors(self, days: int = 1, *, paths: int = 1000, seed: int = 0) -> PriceForecast:
        """Simulate the errors of the point forecast that `without_shocks` gives.

        Parameters
        ----------
        days : int
            The number of delivery days.
        paths : int
            The number of simulated paths.
        seed : int
            The seed of the random draws.

        Returns
        -------
        PriceForecast
            Hourly paths [path, period] less the point forecast, in currency per MWh.

        Raises
        ------
        InputError
            If `days`, `paths` or `seed` is out of range.
        """
        forecast = self.forecast(days, paths=paths, seed=seed, period_minutes=60)
        return PriceForecast(forecast.periods, forecast.paths - self.without_shocks(days).paths)

    def summary(self) -> str:
        process, structure = self._process, self._process.structure
        dynamics = f"VARIMA{structure.order}" + (
            f" x {structure.seasonal_order} with a season of {structure.season}"
            if any(structure.seasonal_order)
            else ""
        )
        age = self._moving_level.days
        table = pd.DataFrame({"estimate": self.parameters, "standard error": self.standard_errors})
        if bootstrap := self.bootstrap:
            table = table.join(bootstrap.intervals()[["low", "high"]].add_prefix("95% "))
        by_hour = self.loadings.assign(
            specific_sd=np.sqrt(process.parts["specific_variance"]),
            specific_lags=[len(np.trim_zeros(own, "b")) for own in process.specific_ar.T],
        )
        return "\n".join(
            [
                self._heading(f"Dynamic factor model ({self.specification.model})"),
                self._effects.describe(),
                f"Factors: {structure.factors}, {dynamics}; variance: {structure.volatility}",
                f"Level: {f'moving, with a mean age of {age} days' if age else 'fixed'}",
                f"Log-likelihood: {self.log_likelihood:.2f}, of "
                f"{len(process.panel) - process.likelihood.skipped_days:,} days; "
                f"{'converged' if self.converged else 'NOT converged'}",
                "",
                table[~table.index.str.match("loading|specific")].to_string(
                    float_format="{:.4f}".format, na_rep=""
                ),
                "",
                by_hour.reset_index().to_string(index=False, float_format="{:.4f}".format),
                "",
                *self._diagnostic_lines(),
            ]
        )

    def _diagnostic_lines(self) -> list[str]:
        process, structure = self._process, self._process.structure
        shares = dynamic_eigenvalues(structure.differenced(process.panel))[: structure.factors + 2]
        root = self._largest_root
        lines = [
            f"Largest autoregressive root beside the unit roots: {root:.3f}"
            + (" (explosive)" if root >= 1 else ""),
            f"Dynamic eigenvalues, as shares: {', '.join(f'{share:.1%}' for share in shares)}",
            "Specific components with a unit root (Dickey-Fuller, 5%): "
            f"{unit_root_share(process.specifics):.0%}",
        ]
        if (
            len(process.residuals[0]) >= _FEWEST_DAYS_TO_TEST
            and np.isfinite(process.panel).all(axis=1).mean() > _LEAST_COMPLETE_SHARE_TO_TEST
        ):
            counts = ", ".join(map(str, factors_by_test(pena_poncela(process.panel))))
            lines.append(
                f"Factors by the Pena-Poncela test at lags 1 to 5: {counts} (it also counts "
                "specific components with memory)"
            )
            lines.append(
                "Pairs of specific components that are correlated (5%): {:.0%}, by up to "
                "{:.2f}".format(*process.cross_correlation)
            )
        for name, residuals in self._residuals.items():
            p_values = (ljung_box(residuals**power, _LJUNG_BOX_LAGS)[1] for power in (1, 2))
            lines.append(
                "Ljung-Box p-values of {}, {} lags: {:.3f}; of its squares: {:.3f}".format(
                    name, _LJUNG_BOX_LAGS, *p_values
                )
            )
        return lines

    def charts(self) -> list[Chart]:
        structure = self._process.structure
        shares = dynamic_eigenvalues(structure.differenced(self._process.panel))[:10]
        realised = self.shocks.pow(2).rolling(15, center=True, min_periods=1).mean().pow(0.5)
        return [
            Chart(
                "Loadings",
                self.loadings,
                note="How far each hour's transformed price moves with each factor.",
            ),
            Chart("Level", self._weekly_level(), "price", "The factors vary around it."),
            Chart("Factors", self.scores),
            Chart(
                "Volatility of the factors",
                realised.add_suffix(", realised over 15 days").join(self.volatility),
                "standard deviation",
            ),
            Chart(
                "Dynamic eigenvalues",
                pd.DataFrame({"share of variance": shares}, pd.RangeIndex(1, 11, name="factor")),
                bars=True,
            ),
            *residual_charts(self._residuals),
            *self._effects.charts(),
        ]

    def _weekly_level(self) -> pd.DataFrame:
        """Return the prices and their level, each as a moving mean over seven days."""
        days, prices = self._factor_days, self._panel[self._moving_level.first_day :]
        level = prices - self._effects.past[self._moving_level.first_day :] - self._process.panel
        lines = {
            name: self._transform.back(panel).mean(axis=1)
            for name, panel in (("price", prices), ("level", level))
        }
        return pd.DataFrame(lines, pd.DatetimeIndex(days, name="day")).rolling(7).mean()

    @property
    def _residuals(self) -> dict[str, Floats]:
        return dict(zip(self.loadings.columns, self._process.residuals[0].T, strict=True))

    @cached_property
    def _process(self) -> FactorProcess:
        structure = Structure.restored(self.estimates["structure"])
        vector = np.reshape(self.estimates["parameters"], len(structure.names))
        specific_ar = np.reshape(self.estimates["specific_ar"], (-1, 24))
        departures = self._moving_level.departures(self._centred)
        return FactorProcess(structure, vector, departures, specific_ar)

    @property
    def _largest_root(self) -> float:
        return self._process.structure.largest_root(self._process.parts)

    @cached_property
    def _moving_level(self) -> MovingLevel:
        # A saved model without this key has a fixed level.
        return MovingLevel(**self.estimates.get("moving_level", {"days": 0, "season": 1}))

    @property
    def _factor_days(self) -> Times:
        return self._days[self._moving_level.first_day :]

    @cached_property
    def _centred(self) -> Floats:
        return self._panel - self._effects.past - self._yearly(self._days)

    @cached_property
    def _replicates(self) -> Floats:
        return np.reshape(self.estimates["replicates"], (-1, len(self._process.vector)))

    def _yearly(self, days: Times) -> Floats:
        return np.asarray(
            yearly_terms(days, self.specification.harmonics) @ self.estimates["yearly"]
        )

    def _hourly_paths(self, days: Times, paths: int, random: np.random.Generator) -> Floats:
        if len(days) > _MONTH_DAYS and self._largest_root >= 1:
            warn(
                f"{self.history.name}: the factors of {self.specification.model} are explosive "
                f"(root {self._largest_root:.3f}), so its paths drift off over {len(days)} days; "
                "give it a longer history or lower orders"
            )
        process = self._process
        departures = process.simulate(len(days), paths, random, self._replicates)
        if self._effects:
            errors = self._effects.delivery_day_errors(
                process.day_ahead_errors, days[:1], process.day_ahead_sd
            )
            expected = process.expected(1)[0]
            departures[:, 0] = with_errors(departures[:, 0], expected, errors, random.spawn(1)[0])
        return self._with_level(days, departures) + self._effects.ahead(days, paths, random)

    def _hourly_centre(self, days: Times) -> Floats:
        expected = self._with_level(days, self._process.expected(len(days)))
        return expected + self._effects.ahead(days, 1, None)

    def _with_level(self, days: Times, departures: Floats) -> Floats:
        return self._moving_level.add_level(self._centred, departures) + self._yearly(days)

    def _by_factor(self, values: Floats, index: pd.Index) -> pd.DataFrame:
        return pd.DataFrame(values, index, self._process.structure.factor_names)

    def _by_day(self, values: Floats, days: Times) -> pd.DataFrame:
        return self._by_factor(values, pd.DatetimeIndex(days, name="day"))
