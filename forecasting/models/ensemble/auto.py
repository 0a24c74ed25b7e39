"""The default model: an ensemble that learns weights and calibration from its own errors."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.special import ndtri

from forecasting.common.arrays import Floats
from forecasting.common.charts import Chart
from forecasting.common.errors import some_of, warn
from forecasting.common.settings import word_among
from forecasting.history.price_history import PriceHistory
from forecasting.models.ensemble.day_ahead import DayAheadModel, FittedDayAhead
from forecasting.models.ensemble.inputs import Inputs
from forecasting.models.ensemble.learners import LEARNERS
from forecasting.models.ensemble.table import FeatureTable
from forecasting.models.ensemble.walk import MEMBERS, REGRESSIONS, Walk

_RECORD_DAYS = 182  # before the season's start
_FIRST_RECORDED_ROW = 28


class Ensemble(DayAheadModel):
    members: Annotated[tuple[Annotated[str, word_among(*MEMBERS)], ...], Field(min_length=1)] = (
        *REGRESSIONS,
        *LEARNERS,
    )
    prefers_long_runs: ClassVar[bool] = True

    def fit(self, history: PriceHistory) -> "FittedAuto":
        return self._trained(history, self._inputs(history), None)

    def _trained(self, history: PriceHistory, inputs: Inputs, earlier: Walk | None) -> "FittedAuto":
        first = self._season_start(history) - np.timedelta64(_RECORD_DAYS, "D")
        start = max(int(inputs.days.searchsorted(first)), _FIRST_RECORDED_ROW)
        walk = Walk.of(history, inputs, list(dict.fromkeys(self.members)), start, earlier)
        return self._fitted(history, walk, walk)

    def _fitted(self, history: PriceHistory, walk: Walk, trained: Walk | None) -> "FittedAuto":
        return FittedAuto(self, history, walk.table.inputs, walk, trained)

    def _restored(self, history: PriceHistory, estimates: dict[str, Any]) -> "FittedAuto":
        table, networks = FeatureTable.of(self._inputs(history)), {}
        for name, weights in estimates["networks"].items():
            networks[name] = LEARNERS[name].untrained(table, np.random.default_rng(0))
            networks[name].averaged[:] = weights
        forecasts = {name: np.array(estimates["forecasts"][name], float) for name in self.members}
        return self._fitted(history, Walk(table, networks, forecasts), None)


class Auto(Ensemble):
    """Ridge regressions and small neural networks, on prices, holidays and covariates."""

    model: Literal["auto"] = "auto"


@dataclass(frozen=True, eq=False, repr=False)
class FittedAuto(FittedDayAhead[Ensemble]):
    _walk: Walk
    _trained: Walk | None  # as of the last fit, from which a refit carries on

    @property
    def parameters(self) -> dict[str, float]:
        return {f"weight[{name}]": float(w) for name, w in self._weights.iloc[-1].items()}

    def refit(self, history: PriceHistory) -> "FittedAuto":
        model = self.specification
        return model._trained(history, model._inputs(history), self._trained)

    def update(self, history: PriceHistory) -> "FittedAuto":
        """The networks stay. Regressions, weights and calibration go on following the errors."""
        self._require_later(history)
        model = self.specification
        inputs = model._inputs(history)
        if changed := sorted({*inputs.names} ^ {*self._inputs.names}):
            warn(
                f"{history.name}: {model.model} is fitted again for {history.next_day}, because "
                f"it has lost or gained {some_of(changed)}"
            )
            return model._trained(history, inputs, None)
        return model._fitted(history, self._walk.coasted(history, inputs), self._trained)

    def summary(self) -> str:
        errors, record = self._errors, self._walk.record
        table = pd.DataFrame({"MAE": errors.mean(), "weight": self._weights.iloc[-1]})
        inside = [(np.abs(record.scores) <= ndtri(end)).mean() for end in (0.75, 0.9, 0.95)]
        return "\n".join(
            [
                self._heading("An ensemble"),
                f"Out of sample on the last {len(errors)} days, and today's weights:",
                table.loc[errors.columns].to_string(float_format="{:.3f}".format, na_rep=""),
                "The members' own 50, 80 and 90% intervals held "
                + "{:.0%}, {:.0%} and {:.0%} of prices; ".format(*inside)
                + "the forecast's are corrected for that.",
            ]
        )

    def charts(self) -> list[Chart]:
        recent = self._errors.rolling(14, min_periods=1).mean()
        return [
            Chart("Weights of the members", self._weights),
            Chart("Mean absolute error of the last 14 days, out of sample", recent),
        ]

    def _saved_estimates(self) -> dict[str, Any]:
        networks = {name: network.averaged for name, network in self._walk.networks.items()}
        return {"networks": networks, "forecasts": self._walk.forecasts}

    def _prices_at(self, levels: Floats) -> Floats:
        return self._walk.record.prices_at(levels)

    def _past_errors(self) -> tuple[Floats, Floats]:
        return self._walk.record.scores, self._walk.record.day_weights

    @property
    def _weights(self) -> pd.DataFrame:
        record = self._walk.record
        days = pd.DatetimeIndex(self._inputs.days[-len(record) :], name="day")
        return pd.DataFrame(record.weights, days, list(record.forecasts))

    @property
    def _errors(self) -> pd.DataFrame:
        """Each past day's mean absolute error, by member."""
        record = self._walk.record
        medians = record.scale.back(np.array([*record.medians.transpose(2, 0, 1), record.centre]))
        sizes = np.abs(medians - self._inputs.prices[-len(record) :]).mean(axis=2)
        return pd.DataFrame(sizes.T, self._weights.index, [*record.forecasts, "together"])[:-1]
