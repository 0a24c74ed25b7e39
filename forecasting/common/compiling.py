"""Compiling recursions with Numba, which is slow to import, so models load it only when used."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    options = {"fastmath": {"contract", "reassoc"}, "error_model": "numpy", "nogil": True}
    return cast(Function, njit(cache=True, **options)(function))
