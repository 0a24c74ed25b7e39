"""Case files, and the jobs that run on them: bid, check, export, settle, backtest and what-if."""

import lazy_loader

import _gencobid

_gencobid.require_unshadowed(__name__)

# The exports are listed in __init__.pyi, and each is imported when it is first used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
