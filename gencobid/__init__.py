"""From electricity price history to a generation company's day-ahead offers.

This package offers the public names of `forecasting`, `scenarios`, `bidding` and `cases` in one
place. The module that defines a name is imported when that name is first used.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

import _gencobid

_gencobid.require_unshadowed(__name__)

if TYPE_CHECKING:
    from bidding import *
    from cases import *
    from forecasting import *
    from scenarios import *

    __version__: str
else:
    _HOMES = {
        name: package
        for package in map(_import_module, _gencobid.PACKAGES[:-1])
        for name in package.__all__
    }
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return _import_module("importlib.metadata").version("gencobid")
        if name not in _HOMES:
            raise AttributeError(f"module 'gencobid' has no attribute {name!r}")
        return getattr(_HOMES[name], name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
