"""Find all that a model's forecast depends on, so that stored forecasts expire with it."""

import inspect
import os
import sys
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from types import ModuleType

from forecasting.models.base import Model
from forecasting.models.user.user_class import UserClass, UserObject


def model_inputs(model: Model, run: str) -> list[object]:
    """List the values that identify a model to `digest`.

    These are its options and, for a user's class, its source files and the files that its options
    name. A model that cannot be identified gets the token `run`, which no later run has.
    """
    # An object can hold anything, so no later run reuses its work.
    unique_to_this_run: list[object] = [
        run,
        id(model.instance if isinstance(model, UserObject) else model),
    ]
    if not isinstance(model, UserClass):
        is_ours = type(model).__module__.startswith("forecasting.")
        return [model] if is_ours and not model.holds_an_object else unique_to_this_run
    values = list(_leaves(model.model_extra or {}))
    if not all(isinstance(value, str | int | float | date | Path | None) for value in values):
        return unique_to_this_run
    named = [Path(value) for value in values if isinstance(value, str) and _names_data(value)]
    found = model._class()
    home = sys.modules[found.__module__] if isinstance(found, type) else model._module()
    return [model, named, _sources(home)]


def _names_data(text: str) -> bool:
    """Tell whether the text names a file or folder, other than one above the run, such as "/"."""
    # Path.exists would raise for text that is not a valid path.
    return os.path.exists(text) and not Path.cwd().is_relative_to(Path(text).resolve())  # noqa: PTH110


def _leaves(value: object) -> Iterator[object]:
    if isinstance(value, dict | list | tuple):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _leaves(each)
    else:
        yield value


def _sources(module: ModuleType) -> list[Path]:
    """List the source files of a module's package, or else all those beside it."""
    top = sys.modules[module.__name__.partition(".")[0]]
    if hasattr(top, "__path__"):
        return sorted(file for folder in top.__path__ for file in Path(folder).rglob("*.py"))
    folder = Path(inspect.getfile(module)).parent
    packages = [each.parent for each in folder.glob("*/__init__.py")]
    return sorted([*folder.glob("*.py"), *(f for each in packages for f in each.rglob("*.py"))])
