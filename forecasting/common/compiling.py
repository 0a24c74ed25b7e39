"""Compiling recursions with Numba, which is slow to import, so models load it only when used."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

from numba import njit

from forecasting.common.errors import warn

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    options = {"fastmath": {"contract", "reassoc"}, "error_model": "numpy", "nogil": True}
    try:
        return cast(Function, njit(cache=True, **options)(function))
    except RuntimeError:  # Numba found no folder that it may write to.
        _warn_once_of_no_cache()
        return cast(Function, njit(**options)(function))


@cache
def _warn_once_of_no_cache() -> None:
    warn(
        "neither gencobid's folder nor the home folder can be written, so this model is compiled "
        "again in every run; to save that time, set NUMBA_CACHE_DIR to a writable folder"
    )
