"""A user's own class, as a model.

It needs one method, `forecast(history, periods)`, which returns a price for each period, or paths
[path, period]. It may also have `fit(history)`, which is called on a fresh copy at each refit.
"""

from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from forecasting.common.arrays import Floats
from forecasting.common.errors import InputError, require_type
from forecasting.forecast import price_paths
from forecasting.history.price_history import PriceHistory
from forecasting.market.periods import Periods
from forecasting.models.base import FittedModel, Model
from forecasting.models.user.fitted import FittedOwn
from forecasting.models.user.user_code import find_class, takes, users_code


class OwnClass(Model):
    """The class `name` in a `file` or a `module`. All other keys are its constructor's arguments.

    Only names are held, so that each worker process imports the class for itself.
    """

    model_config = ConfigDict(extra="allow")

    model: Literal["class"] = "class"
    name: str
    file: Path | None = None
    module: str | None = None
    window_days: int = Field(0, exclude=True)

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.file is None) == (self.module is None):
            raise ValueError('model = "class" needs either a file or a module')
        return self

    def takes(self, option: str) -> bool:
        return takes(self._class(), option)

    def fit(self, history: PriceHistory) -> FittedModel:
        options = dict(self.model_extra or {})
        if "window_days" in self.model_fields_set:
            options["window_days"] = self.window_days
        with users_code(f"{self.name} cannot be set up"):
            instance = self._class()(**options)
        return _fitted(self, instance, history)

    def _class(self) -> type:
        return find_class(self.file or str(self.module), self.name)


class OwnObject(Model):
    instance: Any = Field(exclude=True)
    window_days: int = Field(0, exclude=True)

    def fit(self, history: PriceHistory) -> FittedModel:
        with users_code(f"{self.model} cannot be copied"):
            instance = deepcopy(self.instance)
        return _fitted(self, instance, history)


def as_model(model: object) -> Model:
    """One of ours as it is, or a user's object or class inside one."""
    if isinstance(model, type):
        with users_code(f"{model.__name__} cannot be set up"):
            model = model()
    if isinstance(model, Model):
        return model
    if not (hasattr(model, "forecast") or hasattr(model, "fit")):
        raise TypeError(
            f"a model should have a method forecast(history, periods), unlike {model!r}"
        )
    return OwnObject(model=type(model).__name__, instance=model)


def _fitted(specification: Model, instance: Any, history: PriceHistory) -> FittedModel:
    require_type("history", history, PriceHistory)
    name = type(instance).__name__
    if hasattr(instance, "fit"):
        with users_code(f"{name}.fit failed for {history.next_day}"):
            answer = instance.fit(history.known_for(history.next_day))
        if isinstance(answer, FittedModel):
            return answer
        instance = answer if hasattr(answer, "forecast") else instance
    if not callable(getattr(instance, "forecast", None)):
        raise InputError(f"{name} needs a method forecast(self, history, periods)")
    return FittedInstance(specification, history, instance)


@dataclass(frozen=True, eq=False, repr=False)
class FittedInstance(FittedOwn[Model]):
    instance: Any

    def summary(self) -> str:
        return f"{type(self.instance).__name__}, ready to forecast {self.history.next_day}"

    def _simulate(self, periods: Periods, paths: int, random: np.random.Generator) -> Floats:
        forecast, day = self.instance.forecast, self.history.next_day
        doing = f"{type(self.instance).__name__}.forecast failed for {day}"
        offered = {"paths": paths, "random": random}
        with users_code(doing):
            wanted = {key: value for key, value in offered.items() if takes(forecast, key)}
            answer = forecast(self.history.known_for(day), periods, **wanted)
            if answer is None:
                raise InputError(f"{doing}: it returned nothing")
            prices = np.array(getattr(answer, "paths", answer), dtype=float)
        try:
            return price_paths(prices, periods)
        except InputError as error:
            raise type(error)(f"{doing}: {error}") from error
