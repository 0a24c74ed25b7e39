"""The default model: an ensemble whose weights and calibration come from its past errors."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
import pandas as pd
import scipy
from pydantic import Field

from forecasting.common.arrays import Floats
from forecasting.common.charts import Chart
from forecasting.common.errors import some_of, warn
from forecasting.common.settings import word_among
from forecasting.common.work import with_warnings
from forecasting.history.price_history import PriceHistory
from forecasting.models.ensemble.day_ahead import DayAheadModel, FittedDayAhead
from forecasting.models.ensemble.feature_table import FeatureTable
from forecasting.models.ensemble.inputs import Inputs
from forecasting.models.ensemble.walk_forward import (
    MEMBERS,
    TRAINED_MEMBERS,
    WalkForward,
)

# The out-of-sample forecasts begin this many days before the window's current step.
_WALK_FORWARD_DAYS = 182
_FIRST_FORECAST_ROW = 28  # The members need four weeks to train on first.


class Ensemble(DayAheadModel):
    """The options and the training that `auto` and `auto+chronos` share."""

    members: Annotated[tuple[Annotated[str, word_among(*MEMBERS)], ...], Field(min_length=1)] = (
        "guided-hour-net",
        "day-net",
        "trees",
        "guided-trees",
    )
    """The models to combine, from "pooled-ridge", "hourly-ridge", "hour-net", "guided-hour-net",
    "day-net", "guided-day-net", "trees", "guided-trees", "tsfa", "garch-seadfa" and
    "sarma-garch"."""
    prefers_long_runs: ClassVar[bool] = True

    def fit(self, history: PriceHistory) -> "FittedAuto":
        return self._train(history, self._inputs(history), None)

    def _train(
        self, history: PriceHistory, inputs: Inputs, earlier: WalkForward | None
    ) -> "FittedAuto":
        """Run the walk-forward forecasts, continuing an `earlier` run where that is possible."""
        start = self._first_forecast_row(history, inputs)
        walk_forward = WalkForward.of(
            history, inputs, list(dict.fromkeys(self.members)), start, earlier
        )
        return self._fitted(history, walk_forward, walk_forward)

    def _first_forecast_row(self, history: PriceHistory, inputs: Inputs) -> int:
        first = self._step_start(history) - np.timedelta64(_WALK_FORWARD_DAYS, "D")
        return max(int(inputs.days.searchsorted(first)), _FIRST_FORECAST_ROW)

    def _fitted(
        self, history: PriceHistory, walk_forward: WalkForward, trained: WalkForward | None
    ) -> "FittedAuto":
        return FittedAuto(self, history, walk_forward.table.inputs, walk_forward, trained)

    def _restored(self, history: PriceHistory, estimates: dict[str, Any]) -> "FittedAuto":
        table = FeatureTable.of(self._inputs(history, estimates.get("edition", 1)))
        learners = {
            name: TRAINED_MEMBERS[name].restored(table, saved)
            for name, saved in estimates["networks"].items()
        }
        forecasts = {name: np.array(estimates["forecasts"][name], float) for name in self.members}
        return self._fitted(history, WalkForward(table, learners, forecasts), None)


class Auto(Ensemble):
    """The default model: an ensemble of neural networks and boosted trees, built on regressions.

    It forecasts from past prices, holidays and covariates, and needs 56 days of prices. The
    members' weights, the intervals and the dependence between hours are estimated from
    out-of-sample errors. The options are keyword arguments, and an invalid one raises `ValueError`.
    """

    model: Literal["auto"] = "auto"
    """The name that selects this model in a case file or a command."""


@dataclass(frozen=True, eq=False, repr=False)
class FittedAuto(FittedDayAhead[Ensemble]):
    """A fitted ensemble.

    `_walk_forward` reaches to the delivery day. `_last_trained` is its state at the last fit or
    refit, from which the next refit continues. A model loaded from a file has none.
    """

    _walk_forward: WalkForward
    _last_trained: WalkForward | None

    @property
    def parameters(self) -> dict[str, float]:
        return {f"weight[{name}]": float(w) for name, w in self._weights.iloc[-1].items()}

    def refit(self, history: PriceHistory) -> "FittedAuto":
        model = self.specification
        return model._train(history, model._inputs(history), self._last_trained)

    def update(self, history: PriceHistory) -> "FittedAuto":
        """Keep the networks and the trees, and update the regressions, weights and calibration.

        If a covariate has been lost or gained, the model is fitted again, with a warning. See
        `FittedModel.update` for the argument, the result and the errors.
        """
        history = self._accept_later(history)
        model = self.specification
        inputs = model._inputs(history, self._inputs.edition)
        if changed := sorted({*inputs.names} ^ {*self._inputs.names}):
            warn(
                f"{history.name}: {model.model} is fitted again for {history.next_day}, because "
                f"it has lost or gained {some_of(changed)}"
            )
            return model._train(history, with_warnings(model._inputs, history)[0], None)
        updated = self._walk_forward.updated_without_training(history, inputs)
        return model._fitted(history, updated, self._last_trained)

    def summary(self) -> str:
        errors, combination = self._errors, self._walk_forward.combination
        table = pd.DataFrame({"MAE": errors.mean(), "weight": self._weights.iloc[-1]})
        coverages = [
            (np.abs(combination.normal_scores) <= scipy.special.ndtri(end)).mean()
            for end in (0.75, 0.9, 0.95)
        ]
        return "\n".join(
            [
                self._heading("An ensemble"),
                f"Out of sample on the last {len(errors)} days, and today's weights:",
                table.loc[errors.columns].to_string(float_format="{:.3f}".format, na_rep=""),
                "The members' own 50, 80 and 90% intervals held "
                + "{:.0%}, {:.0%} and {:.0%} of prices; ".format(*coverages)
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
        learners = {name: each.saved() for name, each in self._walk_forward.learners.items()}
        forecasts = self._walk_forward.forecasts
        return {"edition": self._inputs.edition, "networks": learners, "forecasts": forecasts}

    def _quantiles_at(self, levels: Floats) -> Floats:
        return self._walk_forward.combination.quantiles_at(levels)

    def _past_errors(self) -> tuple[Floats, Floats]:
        combination = self._walk_forward.combination
        return combination.normal_scores, combination.day_weights

    @property
    def _weights(self) -> pd.DataFrame:
        combination = self._walk_forward.combination
        days = pd.DatetimeIndex(self._inputs.days[-len(combination) :], name="day")
        return pd.DataFrame(combination.weights, days, list(combination.forecasts))

    @property
    def _errors(self) -> pd.DataFrame:
        """Each past day's mean absolute error, for each member and for their combination."""
        combination = self._walk_forward.combination
        medians = combination.scale.back(
            np.array([*combination.member_medians.transpose(2, 0, 1), combination.median])
        )
        errors = np.abs(medians - self._inputs.prices[-len(combination) :]).mean(axis=2)
        names = [*combination.forecasts, "together"]
        return pd.DataFrame(errors.T, self._weights.index, names)[:-1]
