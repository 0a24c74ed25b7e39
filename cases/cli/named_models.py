"""Build the models that a command's --model and --set options describe."""

from collections.abc import Iterable, Sequence
from typing import Any

from cases.case_file.overrides import parse_overrides
from forecasting.common.errors import InputError
from forecasting.models.base import Model
from forecasting.models.user.user_class import UserClass
from forecasting.registry import DEFAULT_MODEL, KINDS, make_model, options_named, spelled_out


def models_named(names: Sequence[str], assignments: Iterable[str]) -> dict[str, Model]:
    """Build each named model. An option goes to those of the models that accept it."""
    options = {k.removeprefix("forecast."): v for k, v in parse_overrides(assignments).items()}
    if not names:
        name = options.pop("model", DEFAULT_MODEL)
        return {str(name): make_model(spelled_out(options | {"model": name}))}
    if "model" in options:
        raise InputError(f"--set model={options['model']}: leave it out, since --model is given")
    plain = {name: options_named(name) for name in names}
    takers = {key: [name for name in plain if _takes(plain[name], key)] for key in options}
    # An option that no model has goes to all, so that it is refused.
    return {
        name: make_model({k: v for k, v in options.items() if name in (takers[k] or plain)} | own)
        for name, own in plain.items()
    }


def _takes(plain: dict[str, Any], option: str) -> bool:
    if plain["model"] == "class" and "name" in plain:
        return UserClass.model_validate(plain).takes(option)
    field = KINDS.get(plain["model"], Model).model_fields.get(option)
    return field is not None and not field.exclude
