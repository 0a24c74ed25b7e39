"""Shorten the imports, which are most of the time that a desk's command takes."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


@contextmanager
def importing() -> Iterator[None]:
    """Keep the garbage collector from searching, again and again, what the block imports."""
    modules, was_enabled = len(sys.modules), gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if len(sys.modules) > modules:
            gc.freeze()
        if was_enabled:
            gc.enable()


@contextmanager
def collecting_rarely() -> Iterator[None]:
    """Search for garbage less often, since a bid builds many objects that all stay in use."""
    usual = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS, 3, 3)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def import_pyomo_without_statistics() -> None:
    """Keep Pyomo from importing `scipy.stats`, which it does as soon as SciPy itself is imported.

    If SciPy is loaded but out of its sight, Pyomo puts that off until it needs SciPy itself.
    """
    scipy = import_module("scipy")
    del sys.modules["scipy"]
    try:
        import_module("pyomo.common.dependencies")
    finally:
        sys.modules["scipy"] = scipy
