"""The models that case files and commands can name, saved ones included."""

import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Literal, get_args

from pydantic import Field, field_validator

from forecasting.common.arguments import checks_types
from forecasting.common.errors import InputError, listing, suggestion, warn
from forecasting.common.settings import problems_in, shown
from forecasting.history.price_history import PriceHistory
from forecasting.models.base import FittedModel, Model
from forecasting.models.baselines.hrs import HrsA, HrsB
from forecasting.models.baselines.lear import Lear
from forecasting.models.baselines.mixed import Mixed
from forecasting.models.baselines.weekly import Naive, SeasonalMean
from forecasting.models.dynamic.models import Dfa, GarchSeadfa, Seadfa
from forecasting.models.ensemble.auto import Auto
from forecasting.models.ensemble.chronos import AutoChronos, Chronos
from forecasting.models.factor.tsfa import Tsfa
from forecasting.models.garch.models import ArmaGarch, Sarma, SarmaGarch
from forecasting.models.long_run.model import LongRun
from forecasting.models.saving import read_model
from forecasting.models.user.forecast_file import ForecastFile
from forecasting.models.user.user_class import UserClass

_SAME_PRICE = 0.01
# The colon of a Windows drive belongs to the path.
_FORECAST_FILE = re.compile(r"file:(?P<file>(?:[A-Za-z]:[\\/])?[^:]+)(?::(?P<column>.+))?")
_USER_CLASS = re.compile(r"(?:(?P<file>.+\.py)|(?P<module>\w[\w.]*)):(?P<name>\w+)")


class Saved(Model):
    """A saved model, which is updated with new prices instead of being estimated again."""

    model: Literal["saved"] = "saved"
    """The name that selects a saved model in a case file."""
    file: Path
    """The JSON file that holds the saved model."""
    window_days: int = Field(0, exclude=True)
    """This cannot be set, because a saved model keeps its own options."""

    def fit(self, history: PriceHistory) -> FittedModel:
        fitted = load_model(self.file)
        if (zone := fitted.history.calendar.zone) != history.calendar.zone:
            raise InputError(
                f"{self.file}: was fitted in {zone or 'plain time'}, but the prices are read in "
                f"{history.calendar.zone or 'plain time'}; give the same zone"
            )
        then, now = (each.to_frame()["price"] for each in (fitted.history, history))
        if (differing := int(((then - now).abs() > _SAME_PRICE).sum())) > len(then) / 100:
            warn(
                f"{self.file}: was fitted on other prices than {history.name} has, in "
                f"{differing:,} periods"
            )
        return fitted.update(history)

    @field_validator("window_days")
    @classmethod
    def _as_saved(cls, _: int) -> int:
        raise ValueError("has no effect, since a saved model keeps its own options")


MODELS: dict[str, type[Model]] = {
    name: kind
    for kind in (
        *(Auto, Chronos, AutoChronos),
        *(Tsfa, Dfa, Seadfa, GarchSeadfa, ArmaGarch, Sarma, SarmaGarch),
        LongRun,
        *(Lear, Mixed, HrsA, HrsB, SeasonalMean, Naive, Saved),
    )
    for name in get_args(kind.model_fields["model"].annotation)
}
DEFAULT_MODEL = "auto"
KINDS: dict[str, type[Model]] = MODELS | {"file": ForecastFile, "class": UserClass}


def options_named(name: str) -> dict[str, Any]:
    """Translate the value of --model into the keys of a [forecast] table.

    The value is a model's name, a saved model's file, file:PATH[:COLUMN], FILE.py:CLASS or
    MODULE:CLASS.
    """
    if parts := _FORECAST_FILE.fullmatch(name):
        return {"model": "file"} | {k: v for k, v in parts.groupdict().items() if v is not None}
    if name.lower().endswith(".json"):
        return {"model": "saved", "file": name}
    if parts := _USER_CLASS.fullmatch(name):
        return {"model": "class"} | {k: v for k, v in parts.groupdict().items() if v is not None}
    return {"model": name}


def spelled_out(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options with a `model` in command-line form expanded into its keys."""
    name = options.get("model")
    return {**options, **(options_named(name) if isinstance(name, str) else {})}


def model_problems(options: Mapping[str, Any], prefix: str = "") -> list[str]:
    """Return one message for each fault in a table of `model` and that model's options."""
    name = options.get("model", DEFAULT_MODEL)
    if not isinstance(name, str) or name not in KINDS:
        return [f"{prefix}model = {shown(name)}: is not known; {_hint(str(name))}"]
    return problems_in(KINDS[name], options, prefix)


def _hint(name: str) -> str:
    if (keys := options_named(name))["model"] != name:
        return f"here, write {', '.join(f'{key} = {shown(value)}' for key, value in keys.items())}"
    if name.lower().endswith(".py"):
        return f"name the class too, as in {name}:MyModel"
    if name.lower().endswith((".csv", ".gz", ".xlsx")):
        return f"for forecasts in a file, write file:{name}"
    return suggestion(name, MODELS)


def make_model(options: Mapping[str, Any]) -> Model:
    """Build the model that a [forecast] table describes, or raise an error listing its faults."""
    if problems := model_problems(options):
        raise InputError(listing("the model cannot be set up", problems, most=None))
    return KINDS[options.get("model", DEFAULT_MODEL)].model_validate(options)


@checks_types
def load_model(file: str | PathLike[str]) -> FittedModel:
    """Read a model that `FittedModel.save` wrote.

    Parameters
    ----------
    file : str or path-like
        The JSON file.

    Returns
    -------
    FittedModel
        A model that forecasts as it did when it was saved. Its `update` moves it to later prices.

    Raises
    ------
    InputError
        If the file is missing, damaged, not a saved model, or of a newer format.
    """
    path = Path(file)
    try:
        options, estimates, history = read_model(path)
        fitted = make_model(options)._restored(history, estimates)
        # Damage should show here, under the file's name.
        fitted.forecast(paths=2, period_minutes=60)
    except InputError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from error
    except (ValueError, LookupError, TypeError, AttributeError, NotImplementedError) as error:
        raise InputError(f"{path}: is not a saved model, or is damaged ({error!r})") from error
    return fitted
