"""Adapters that let a user's class or object act as a model.

It needs one method, `forecast(history, periods)`, which returns a price for each period, or paths
[path, period]. It may also have `fit(history)`, which is called on a fresh copy at each refit. A
scikit-learn regressor goes to `Regressor`, and a pandas table of forecasts to `ForecastFile`.
"""

from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from forecasting.common.arrays import Floats
from forecasting.common.errors import ArgumentTypeError, InputError, listing
from forecasting.common.held import is_pandas
from forecasting.common.settings import problems_in
from forecasting.forecast import PriceForecast, price_paths
from forecasting.history.price_history import PriceHistory
from forecasting.market.periods import Periods
from forecasting.models.base import FittedModel, Model
from forecasting.models.user.fitted import FittedUserModel
from forecasting.models.user.forecast_file import ForecastFile
from forecasting.models.user.labelled import labelled_paths
from forecasting.models.user.user_code import (
    find_class,
    find_module,
    is_regressor,
    reporting_user_errors,
    takes,
)

_REGRESSOR_OPTIONS = ("covariates", "window_days")


class UserClass(Model):
    """A user's class, named by its file or module. All other keys go to its constructor.

    Only the names are stored, so that each worker process imports the class for itself.
    """

    model_config = ConfigDict(extra="allow")

    model: Literal["class"] = "class"
    """The name that selects a user's class in a case file."""
    name: str
    """The name of the class."""
    file: Path | None = None
    """The Python file that defines the class. Give either this or `module`."""
    module: str | None = None
    """The module that defines the class, installed or in the working folder."""
    window_days: int = Field(0, exclude=True)
    """If it is given, it is passed to the class's constructor."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.file is None) == (self.module is None):
            raise ValueError('model = "class" needs either a file or a module')
        return self

    def __setstate__(self, state: Any) -> None:
        super().__setstate__(state)
        # A fitted regressor that is sent to a worker with this model may need the user's code.
        with suppress(InputError):
            self._module()

    @property
    def prefers_long_runs(self) -> bool:  # type: ignore[override]
        return is_regressor(self._class())

    def takes(self, option: str) -> bool:
        """Return whether the class's constructor accepts this keyword."""
        found = self._class()
        if is_regressor(found) and option in _REGRESSOR_OPTIONS:
            return True
        if isinstance(found, type):
            return takes(found, option)
        return option in getattr(found, "get_params", dict)()

    def fit(self, history: PriceHistory) -> FittedModel:
        options = dict(self.model_extra or {})
        if "window_days" in self.model_fields_set:
            options["window_days"] = self.window_days
        found = self._class()
        ours = {
            k: options.pop(k) for k in _REGRESSOR_OPTIONS if k in options and is_regressor(found)
        }
        with reporting_user_errors(f"{self.name} cannot be set up"):
            if isinstance(found, type):
                instance = found(**options)
            else:
                instance = deepcopy(found).set_params(**options) if options else found
        if is_regressor(instance):
            return _regressor(instance, self.name, **ours).fit(history)
        return _fitted(self, instance, history)

    def _module(self) -> ModuleType:
        return find_module(self.file or str(self.module))

    def _class(self) -> Any:
        return find_class(self.file or str(self.module), self.name)


class UserObject(Model):
    """A user's object, passed in from Python. Each fit works on a deep copy of it."""

    instance: Any = Field(exclude=True)
    """The object, which has a method `forecast` or `fit`."""
    window_days: int = Field(0, exclude=True)
    """This has no effect, because the object chooses its own window."""
    holds_an_object: ClassVar[bool] = True

    def fit(self, history: PriceHistory) -> FittedModel:
        with reporting_user_errors(f"{self.model} cannot be copied"):
            instance = deepcopy(self.instance)
        return _fitted(self, instance, history)


def as_model(model: object) -> Model:
    """Return a built-in model unchanged, and wrap a user's object, class or table as a model."""
    if is_pandas(model):
        return ForecastFile.model_validate({"file": model})
    if isinstance(model, type):
        with reporting_user_errors(f"{model.__name__} cannot be set up"):
            model = model()
    if isinstance(model, Model):
        return model
    if isinstance(model, FittedModel):
        raise ArgumentTypeError(
            f"{model!r} is already fitted, perhaps on the days to forecast; give the model without "
            "calling fit, and it is fitted on what was known each day"
        )
    if is_regressor(model):
        return _regressor(model, type(model).__name__)
    if not (hasattr(model, "forecast") or hasattr(model, "fit")):
        raise ArgumentTypeError(
            f"a model should have a method forecast(history, periods), unlike {model!r}; give a "
            "built-in one such as Lear(), a scikit-learn regressor, or a pandas table of forecasts"
        )
    return UserObject(model=type(model).__name__, instance=model)


def _regressor(estimator: object, name: str, **options: Any) -> Model:
    from forecasting.models.user.regressor import Regressor  # This imports the whole ensemble.

    given = {"estimator": estimator, "model": name, **options}
    if problems := problems_in(Regressor, given):
        raise InputError(listing(f"{name} cannot be set up", problems))
    return Regressor.model_validate(given)


def _fitted(specification: Model, instance: Any, history: PriceHistory) -> FittedModel:
    name = type(instance).__name__
    if hasattr(instance, "fit"):
        with reporting_user_errors(f"{name}.fit failed for {history.next_day}"):
            answer = instance.fit(history.known_for(history.next_day))
        if isinstance(answer, FittedModel):
            return answer
        instance = answer if hasattr(answer, "forecast") else instance
    if not callable(getattr(instance, "forecast", None)):
        raise InputError(f"{name} needs a method forecast(self, history, periods)")
    return FittedInstance(specification, history, instance)


@dataclass(frozen=True, eq=False, repr=False)
class FittedInstance(FittedUserModel[Model]):
    instance: Any

    def summary(self) -> str:
        return f"{type(self.instance).__name__}, ready to forecast {self.history.next_day}"

    def _simulate(self, periods: Periods, paths: int, random: np.random.Generator) -> Floats:
        forecast, day = self.instance.forecast, self.history.next_day
        name = type(self.instance).__name__
        doing = f"{name}.forecast failed for {day}"
        offered = {"paths": paths, "random": random}
        with reporting_user_errors(doing):
            wanted = {key: value for key, value in offered.items() if takes(forecast, key)}
            answer = forecast(self.history.known_for(day), periods, **wanted)
            if answer is None:
                raise InputError(f"{doing}: it returned nothing")
            if isinstance(answer, PriceForecast):
                answer = answer.to_wide().T
            elif not is_pandas(answer):
                answer = np.array(getattr(answer, "paths", answer), dtype=float)
        try:
            if is_pandas(answer):
                answer = labelled_paths(answer, periods, paths, random, name)
            return price_paths(answer, periods)
        except InputError as error:
            raise type(error)(f"{doing}: {error}") from error
