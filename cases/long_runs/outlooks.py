"""Scenarios in the store, and all that a model's forecast depends on."""

import inspect
import os
import sys
from collections.abc import Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from forecasting.market.calendar import Calendar, as_day
from forecasting.market.periods import Periods
from forecasting.models.base import Model
from forecasting.models.user.user_class import UserClass, UserObject
from scenarios import ScenarioSet


def as_entry(scenarios: ScenarioSet) -> dict[str, Any]:
    periods = scenarios.periods
    return {
        "calendar": [periods.calendar.zone, periods.calendar.holidays],
        "days": [day.isoformat() for day in periods.days.tolist()],
        "minutes": periods.minutes_by_day.tolist(),
        "prices": scenarios.prices,
        "probabilities": scenarios.probabilities,
    }


def from_entry(entry: Mapping[str, Any]) -> ScenarioSet:
    days = np.array([as_day(day) for day in entry["days"]], dtype="M8[D]")
    periods = Periods.covering(Calendar(*entry["calendar"]), days, np.array(entry["minutes"]))
    return ScenarioSet(periods, entry["prices"], entry["probabilities"])


def model_inputs(model: Model, run: str) -> list[object]:
    """For `digest`: its options, and for a user's class its code and the files that they name."""
    # An object can hold anything, so no later run reuses its work.
    unknowable: list[object] = [run, id(model.instance if isinstance(model, UserObject) else model)]
    if not isinstance(model, UserClass):
        is_ours = type(model).__module__.startswith("forecasting.")
        return [model] if is_ours and not isinstance(model, UserObject) else unknowable
    values = list(_leaves(model.model_extra or {}))
    if not all(isinstance(value, str | int | float | date | Path | None) for value in values):
        return unknowable
    named = [Path(value) for value in values if isinstance(value, str) and _names_data(value)]
    return [model, named, _sources(model._class())]


def _names_data(text: str) -> bool:
    """A file or a folder, but not one such as "." or "/", which holds the run itself."""
    # `exists` and not Path's own, which raises for text that is no path.
    return os.path.exists(text) and not Path.cwd().is_relative_to(Path(text).resolve())  # noqa: PTH110


def _leaves(value: object) -> Iterator[object]:
    if isinstance(value, dict | list | tuple):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _leaves(each)
    else:
        yield value


def _sources(kind: type) -> list[Path]:
    """Its whole package, or else the modules and packages beside its file."""
    top = sys.modules[kind.__module__.partition(".")[0]]
    if hasattr(top, "__path__"):
        return sorted(file for folder in top.__path__ for file in Path(folder).rglob("*.py"))
    folder = Path(inspect.getfile(kind)).parent
    packages = [each.parent for each in folder.glob("*/__init__.py")]
    return sorted([*folder.glob("*.py"), *(f for each in packages for f in each.rglob("*.py"))])
