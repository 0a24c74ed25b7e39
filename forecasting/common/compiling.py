"""How recursions are compiled. Importing this is slow, so models do it only when they are used."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    options = {"fastmath": {"contract", "reassoc"}, "error_model": "numpy", "nogil": True}
    return cast(Function, njit(cache=True, **options)(function))
