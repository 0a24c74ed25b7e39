"""What programs may rely on. `python -m tests.test_public_surface` adds what is new to the list."""

import dataclasses
import inspect
import re
from enum import Enum
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import get_args

from pydantic import BaseModel
from typer.main import get_command

import gencobid
from cases.case_file.case import Case
from cases.cli import app
from cases.daily.result import Result
from cases.desk.checking import Verdict
from cases.desk.statement import Statement
from cases.export.run import Export
from cases.long_runs.backtest.run import Backtest
from cases.long_runs.evaluation import Evaluation
from cases.long_runs.result import LongRunResult
from cases.long_runs.whatif.result import WhatIf
from cases.long_runs.worth.run import Worth
from forecasting.evaluation.significance import Significance
from forecasting.history.checking import PriceCheck
from forecasting.models.base import FittedModel
from forecasting.registry import KINDS
from tests.test_docs import PAGES

LISTED = Path(__file__).with_name("public_surface.txt")
PACKAGES = ("forecasting", "scenarios", "bidding", "cases")
RETURNED = {
    "a fitted model": FittedModel,
    "a data check": PriceCheck,
    "a result": Result,
    "a verdict": Verdict,
    "an export": Export,
    "a statement": Statement,
    "an evaluation": Evaluation,
    "a study": LongRunResult,
    "a backtest": Backtest,
    "a what-if": WhatIf,
    "a forecast's worth": Worth,
    "tests of significance": Significance,
}
# An attribute becomes a promise when the manual names it, and stays one once it is listed. The
# reference is generated from the list, so it must not add to it.
NOT_THE_MANUAL = ("architecture", "development", "glossary", "reference")
MANUAL = "".join(page.read_text("utf-8") for page in PAGES if page.stem not in NOT_THE_MANUAL)
CALLS = set(re.findall(r"\b\w+\(", MANUAL))
NAMED = set(re.findall(r"`(?:\w+\.)?(\w+)[`(]", MANUAL))


def listed():
    return set(LISTED.read_text().splitlines())


# The listed names, without their arguments, values and marks.
PROMISED = {re.sub(r"(\(| = | required).*", "", line) for line in listed()}


def arguments(name, function):
    """A line for each, with its place where a call may rely on that."""
    parameters = [
        p for p in inspect.signature(function).parameters.values() if p.name not in ("self", "cls")
    ]
    yield f"{name}()"
    for place, each in enumerate(parameters, start=1):
        if not each.name.startswith("_"):
            where = f" at {place}" if each.kind == each.POSITIONAL_OR_KEYWORD else ""
            is_required = each.default is each.empty and each.kind != each.VAR_KEYWORD
            yield f"{name}({each.name}){where}{' required' * is_required}"


def members(name, kind):
    yield name
    if issubclass(kind, Enum):
        yield from (f"{name}.{each.name} = {each.value}" for each in kind)
        return
    if issubclass(kind, BaseModel):
        yield from (
            f"{name}.{key}{' required' * field.is_required()}"
            for key, field in kind.model_fields.items()
        )
    elif dataclasses.is_dataclass(kind):
        yield from (
            f"{name}.{field.name}"
            for field in dataclasses.fields(kind)
            if field.name in NAMED or f"{name}.{field.name}" in PROMISED
        )
    for base in kind.__mro__:
        if base.__module__.partition(".")[0] in PACKAGES:
            for key, value in vars(base).items():
                is_listed = f"{name}.{key}" in PROMISED
                if key not in NAMED and not is_listed:
                    continue
                if isinstance(value, property | cached_property):
                    yield f"{name}.{key}"
                elif (is_listed or f"{key}(" in CALLS) and inspect.isroutine(
                    getattr(kind, key, None)
                ):
                    yield from arguments(f"{name}.{key}", getattr(kind, key))


def case_keys(name, kind):
    for key, field in kind.model_fields.items():
        yield f"{name}{key}"
        for inner in (field.annotation, *get_args(field.annotation)):
            if isinstance(inner, type) and issubclass(inner, BaseModel):
                yield from case_keys(f"{name}{key}.", inner)


def surface():
    for package in map(import_module, PACKAGES):
        for key in package.__all__:
            name, value = f"{package.__name__}.{key}", getattr(package, key)
            yield from members(name, value) if inspect.isclass(value) else arguments(name, value)
    yield from (f"gencobid.{key}" for key in dir(gencobid))
    for name, kind in RETURNED.items():
        yield from members(name, kind)
    for name, command in get_command(app).commands.items():
        for parameter in command.params:
            yield from (
                f"gencobid {name} {word}{' required' * parameter.required}"
                for word in parameter.opts
            )
    yield from case_keys("case key ", Case)
    yield from (f"model {name}" for name in KINDS)


def test_nothing_that_was_offered_has_gone():
    assert sorted(listed() - set(surface())) == []


def test_nothing_is_offered_by_accident():
    assert sorted(set(surface()) - listed()) == []


if __name__ == "__main__":
    LISTED.write_text("".join(f"{line}\n" for line in sorted(listed() | set(surface()))))
