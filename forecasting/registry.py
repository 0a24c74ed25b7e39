"""The models that case files and commands can name."""

from collections.abc import Mapping
from typing import Any

from forecasting.factor.tsfa import Tsfa
from forecasting.files.errors import InputError, listing, suggestion
from forecasting.files.settings import problems_in, shown
from forecasting.model import Model

MODELS: dict[str, type[Model]] = {"tsfa": Tsfa}
DEFAULT_MODEL = "tsfa"


def model_problems(options: Mapping[str, Any], prefix: str = "") -> list[str]:
    """What is wrong with a table of `model` and that model's options."""
    name = options.get("model", DEFAULT_MODEL)
    if not isinstance(name, str) or name not in MODELS:
        return [f"{prefix}model = {shown(name)}: is not known; {suggestion(str(name), MODELS)}"]
    return problems_in(MODELS[name], options, prefix)


def make_model(options: Mapping[str, Any]) -> Model:
    if problems := model_problems(options):
        raise InputError(listing("the model cannot be set up", problems, most=None))
    return MODELS[options.get("model", DEFAULT_MODEL)].model_validate(options)
