"""Importing and calling a user's code, and reporting its failures clearly."""

import importlib
import importlib.util
import inspect
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from forecasting.common.errors import GencobidError, InputError, suggestion
from forecasting.common.hashing import sha256


def find_module(source: Path | str) -> ModuleType:
    """Import a Python file, or a module that is installed or in the working folder."""
    if isinstance(source, Path) and not source.is_file():
        raise InputError(f"{source}: there is no such file")
    with reporting_user_errors(f"{source}: cannot be imported"):
        if isinstance(source, Path):
            return _run_file(source.resolve(), sha256(source.read_bytes()))
        _add_to_import_path(Path.cwd())
        return importlib.import_module(source)


def find_class(source: Path | str, name: str) -> Any:
    """Import a class, or a regressor that is already set up, such as a pipeline."""
    names = vars(find_module(source))
    if is_regressor(names.get(name)):
        return names[name]
    classes = {key: value for key, value in names.items() if isinstance(value, type)}
    if name not in classes:
        hint = suggestion(name, classes) if classes else "it has no classes"
        raise InputError(f"{source}: has no class {name!r}; {hint}")
    return classes[name]


def is_regressor(model: Any) -> bool:
    """Tell whether a class or an object has scikit-learn's `fit(X, y)` and `predict`."""
    if hasattr(model, "forecast") or not (hasattr(model, "predict") and hasattr(model, "fit")):
        return False
    return hasattr(model, "get_params") or "y" in inspect.signature(model.fit).parameters


@cache
def _run_file(path: Path, digest: str) -> ModuleType:
    """Import a file. The `digest` is part of the cache key, so an edited file is run again."""
    name = f"gencobid_own_{digest[:16]}"
    found = importlib.util.spec_from_file_location(name, path)
    if found is None or found.loader is None:
        raise InputError(f"{path}: a Python file's name should end in .py")
    _add_to_import_path(path.parent)  # Like a script, the file may import its neighbours.
    sys.modules[name] = module = importlib.util.module_from_spec(found)
    found.loader.exec_module(module)
    return module


def _add_to_import_path(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


def takes(function: Callable[..., object], keyword: str) -> bool:
    """Return whether `function` accepts this keyword argument."""
    parameters = inspect.signature(function).parameters
    return keyword in parameters or any(p.kind is p.VAR_KEYWORD for p in parameters.values())


@contextmanager
def reporting_user_errors(doing: str) -> Iterator[None]:
    """Turn an exception into an `InputError` that names the outermost line of the user's code."""
    try:
        yield
    except GencobidError:
        raise
    except (Exception, SystemExit) as error:
        ours = (str(Path(__file__).parent), str(Path(importlib.__file__).parent), "<frozen")
        lines = [
            f" at {frame.filename}, line {frame.lineno}"
            for frame in traceback.extract_tb(error.__traceback__)[1:]
            if not frame.filename.startswith(ours)
        ]
        raise InputError(f"{doing}: {type(error).__name__}{''.join(lines[:1])}: {error}") from error
