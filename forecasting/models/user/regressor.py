"""An adapter that gives any scikit-learn regressor the ensemble's features and calibration."""

from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from typing import Any, ClassVar

import numpy as np
from pydantic import Field, field_validator

from forecasting.common.arrays import Floats
from forecasting.common.errors import InputError, some_of, warn
from forecasting.history.price_history import PriceHistory
from forecasting.models.ensemble.combination import Combination
from forecasting.models.ensemble.day_ahead import DayAheadModel, FittedDayAhead
from forecasting.models.ensemble.feature_table import FIRST_TRAINING_ROW
from forecasting.models.ensemble.features import Features
from forecasting.models.ensemble.inputs import Inputs
from forecasting.models.user.user_code import is_regressor, reporting_user_errors

# The errors that calibrate the paths come from this many blocks of days, the last of them still
# running. Each is forecast by a copy that was trained on the days before it. The blocks begin on
# fixed days, so that a refit keeps those copies.
_BLOCKS, _BLOCK_DAYS = 4, 28
_FIRST_FORECAST_ROW = 28


class Regressor(DayAheadModel):
    """A scikit-learn regressor or pipeline, with the features and the calibration of `Auto`.

    It learns all hours together, from lagged prices, covariates and the calendar, and needs 56
    days of prices. Its errors out of sample over the last three to four months give the paths. The
    estimator may be the first argument. An invalid option raises `ValueError`.
    """

    estimator: Any = Field(exclude=True)
    """An object with `fit(X, y)` and `predict(X)`. Only copies of it are trained, and in those a
    `random_state` of None becomes 0."""
    model: str = "regressor"
    """The name of the model in messages and reports."""
    prefers_long_runs: ClassVar[bool] = True
    holds_an_object: ClassVar[bool] = True

    def __init__(self, estimator: Any = None, **options: Any) -> None:
        super().__init__(**{"estimator": estimator, **options})

    @field_validator("estimator")
    @classmethod
    def _can_be_trained(cls, estimator: object) -> object:
        if isinstance(estimator, type) or not is_regressor(estimator):
            raise ValueError("should be an object with fit(X, y) and predict(X), such as Ridge()")
        return estimator

    def fit(self, history: PriceHistory) -> "FittedRegressor":
        return self._train(history, self._inputs(history), None)

    def _train(
        self, history: PriceHistory, inputs: Inputs, earlier: "FittedRegressor | None"
    ) -> "FittedRegressor":
        features = _features(inputs, earlier)
        kept = earlier._trained if earlier and earlier._is_start_of(inputs) else {}
        starts = np.flatnonzero(inputs.days.astype(int) % _BLOCK_DAYS == 0)[-_BLOCKS:]
        trained = {}
        for row in sorted({*np.maximum(starts, _FIRST_FORECAST_ROW).tolist(), len(inputs) - 1}):
            day, rows = inputs.days[row], slice(FIRST_TRAINING_ROW, row)
            if day in kept:
                trained[day] = kept[day]
                continue
            with reporting_user_errors(f"{self._name}.fit failed for {history.next_day}"):
                trained[day] = _seeded_copy(self.estimator)
                trained[day].fit(np.vstack(list(features[rows])), inputs.targets[rows].flatten())
        return FittedRegressor(self, history, inputs, features, trained, inputs.days[0])

    @property
    def _name(self) -> str:
        return type(self.estimator).__name__


@dataclass(frozen=True, eq=False, repr=False)
class FittedRegressor(FittedDayAhead[Regressor]):
    _features: Floats  # [day, hour, feature]
    _trained: dict[np.datetime64, Any]  # Each copy forecasts from this day until the next one's.
    _first_training_day: np.datetime64 | None  # It is None once the inputs are no longer theirs.

    def refit(self, history: PriceHistory) -> "FittedRegressor":
        return self.specification._train(history, self.specification._inputs(history), self)

    def update(self, history: PriceHistory) -> "FittedRegressor":
        history, model = self._accept_later(history), self.specification
        inputs = model._inputs(history)
        if changed := sorted({*inputs.names} ^ {*self._inputs.names}):
            warn(
                f"{history.name}: {model._name} is fitted again for {history.next_day}, because "
                f"it has lost or gained {some_of(changed)}"
            )
            return model._train(history, inputs, None)
        first = self._first_training_day if self._is_start_of(inputs) else None
        features = _features(inputs, self)
        return replace(
            self, history=history, _inputs=inputs, _features=features, _first_training_day=first
        )

    def summary(self) -> str:
        combination = self._combination
        errors = (
            combination.scale.back(combination.median) - self._inputs.prices[-len(combination) :]
        )
        return (
            f"{self._heading(f'{self.specification._name} on {self._features.shape[2]} features')}"
            f"\nMAE out of sample on the last {len(errors) - 1} days: "
            f"{np.abs(errors[:-1]).mean():.3f}"
        )

    def save(self, path: str | PathLike[str]) -> None:
        raise InputError(f"{path}: a regressor of your own cannot be saved")

    def _is_start_of(self, inputs: Inputs) -> bool:
        return self._first_training_day is not None and inputs.extends(self._inputs)

    def _quantiles_at(self, levels: Floats) -> Floats:
        return self._combination.quantiles_at(levels)

    def _past_errors(self) -> tuple[Floats, Floats]:
        return self._combination.normal_scores, self._combination.day_weights

    @cached_property
    def _combination(self) -> Combination:
        name = self.specification._name
        starts = self._inputs.days.searchsorted(list(self._trained)).clip(1)
        blocks = zip(self._trained.values(), np.split(self._features, starts)[1:], strict=True)
        doing = f"{name}.predict failed for {self.history.next_day}"
        with reporting_user_errors(doing):
            parts = [each.predict(np.vstack(list(days))) for each, days in blocks if len(days)]
            forecasts = np.concatenate(parts, dtype=float).reshape(-1, 24, 1)
        if len(forecasts) != len(self._inputs) - starts[0] or not np.isfinite(forecasts).all():
            raise InputError(f"{doing}: it should return one finite number for each row")
        return Combination(self._inputs, {name: forecasts})


def _features(inputs: Inputs, earlier: FittedRegressor | None) -> Floats:
    """Return the features [day, hour, feature], reusing those of an `earlier` fit's past days."""
    kept = [earlier._features[:-1]] if earlier and inputs.extends(earlier._inputs) else []
    new = Features(inputs, np.arange(sum(map(len, kept)), len(inputs)))
    return np.concatenate([*kept, np.concatenate([new.by_hour(), new.analogue_terms], axis=2)])


def _seeded_copy(estimator: Any) -> Any:
    # A clone forgets any earlier training, which may have seen the days to be forecast.
    copy = getattr(estimator, "__sklearn_clone__", lambda: deepcopy(estimator))()
    for key, value in getattr(copy, "get_params", dict)().items():
        if key.endswith("random_state") and value is None:
            copy.set_params(**{key: 0})
    return copy
