"""Compiling recursions with Numba, which is slow to import, so models load it only when used."""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import event

from forecasting.common.errors import warn

Function = TypeVar("Function", bound=Callable[..., Any])
_KERNELS: set[Callable[..., Any]] = set()


def compiled(function: Function) -> Function:
    options = {"fastmath": {"contract", "reassoc"}, "error_model": "numpy", "nogil": True}
    options["no_cfunc_wrapper"] = True  # No kernel is passed as a value, so none needs this.
    _KERNELS.add(function)
    try:
        return cast(Function, njit(cache=True, **options)(function))
    except RuntimeError:  # Numba found no folder that it may write to.
        _warn_once_of_no_cache()
        return cast(Function, njit(**options)(function))


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Numba calls this when it compiles a function, which is only if its cache lacks it."""

    def on_start(self, compiling: Any) -> None:
        if compiling.data["dispatcher"].py_func in _KERNELS:
            _tell_once_of_compiling()

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())


@cache
def _tell_once_of_compiling() -> None:
    # A warning would be stored with the result, which must not depend on what was compiled before.
    logging.getLogger("gencobid").warning(
        "gencobid is compiling code for its first use, which takes up to 30 s; later runs need not."
    )


@cache
def _warn_once_of_no_cache() -> None:
    warn(
        "neither gencobid's folder nor the home folder can be written, so this model is compiled "
        "again in every run; to save that time, set NUMBA_CACHE_DIR to a writable folder"
    )
