"""Checking the arguments of public functions against their annotations.

Nothing that could stand for the annotated type is refused: a NumPy integer passes as an `int`, and
any collection as a sequence. Type-checking libraries refuse those, or convert the values.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import wraps
from inspect import Parameter, signature
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, ParamSpec, TypeVar, Union, get_args, get_origin

import numpy as np
from numpy.typing import ArrayLike

from forecasting.common.arrays import Floats
from forecasting.common.errors import ArgumentTypeError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
_NUMBERS = {int: Integral, float: Real}


def checks_types(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a function raise `ArgumentTypeError` before a wrong type fails far from its cause.

    Annotations in quotes, `*args` and `**kwargs` are left to the function to check.
    """
    declared = signature(function)
    kinds = {
        name: _options(each.annotation)
        for name, each in declared.parameters.items()
        if each.kind not in (Parameter.VAR_KEYWORD, Parameter.VAR_POSITIONAL)
        and each.annotation is not Parameter.empty
        and not isinstance(each.annotation, str)
    }

    @wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        call = declared.bind(*arguments, **keywords)
        for name, value in call.arguments.items():
            if name in kinds:
                call.arguments[name] = _accepted(name, value, kinds[name])
        return function(*call.args, **call.kwargs)

    return checked


def _accepted(name: str, value: Any, options: Sequence[Any]) -> Any:
    if isinstance(value, np.ndarray | np.integer | np.floating) and not value.ndim:
        value = value.item()
    if int in options and isinstance(value, float) and value.is_integer():
        return int(value)
    fitting = [option for option in options if _fits(value, get_origin(option) or option)]
    if not fitting:
        names = " or ".join(_name(option) for option in options)
        example = '; name each, as in {"mine": model}' * (name == "models")
        raise ArgumentTypeError(
            f"{name} should be of type {names}, not {type(value).__name__}{example}"
        )
    kind, inner = get_origin(fitting[0]), get_args(fitting[0])
    if kind is Mapping and inner:
        for key in value:
            _accepted(f"each key of {name}", key, _options(inner[0]))
            _accepted(f"{name}[{key!r}]", value[key], _options(inner[1]))
    # An iterator is not looked into, because that would use it up.
    elif kind in (Sequence, Iterable, tuple) and inner and not isinstance(value, Iterator):
        for entry in value:
            _accepted(f"each of the {name}", entry, _options(inner[0]))
    return value


def _options(annotation: Any) -> Sequence[Any]:
    return get_args(annotation) if get_origin(annotation) in (Union, UnionType) else [annotation]


def _fits(value: object, kind: Any) -> bool:
    if kind in (Sequence, Iterable, tuple):
        needed = "__iter__" if kind is Iterable else "__len__"
        return hasattr(value, needed) and not isinstance(value, str | bytes | type)
    return kind is Any or isinstance(value, _NUMBERS.get(kind, kind))


def _name(option: Any) -> str:
    return "None" if option is NoneType else str((get_origin(option) or option).__name__)


def as_floats(argument: str, values: ArrayLike) -> Floats:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ArgumentTypeError(f"{argument} should be an array of numbers: {error}") from error
