"""Importing and calling a user's code, with its failures in plain words."""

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

from forecasting.common.errors import GencobidError, InputError, suggestion
from forecasting.common.hashing import sha256


def find_class(source: Path | str, name: str) -> type:
    """In a Python file, or in a module that is installed or lies in the working folder."""
    if isinstance(source, Path) and not source.is_file():
        raise InputError(f"{source}: there is no such file")
    with users_code(f"{source}: cannot be imported"):
        if isinstance(source, Path):
            module = _run_file(source.resolve(), sha256(source.read_bytes()))
        else:
            _search_also(Path.cwd())
            module = importlib.import_module(source)
    classes = {key: value for key, value in vars(module).items() if isinstance(value, type)}
    if name not in classes:
        hint = suggestion(name, classes) if classes else "it has no classes"
        raise InputError(f"{source}: has no class {name!r}; {hint}")
    return classes[name]


@cache
def _run_file(path: Path, digest: str) -> ModuleType:
    name = f"gencobid_own_{digest[:16]}"
    found = importlib.util.spec_from_file_location(name, path)
    if found is None or found.loader is None:
        raise InputError(f"{path}: a Python file's name should end in .py")
    _search_also(path.parent)  # As for a script, which may import its neighbours.
    sys.modules[name] = module = importlib.util.module_from_spec(found)
    found.loader.exec_module(module)
    return module


def _search_also(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


def takes(function: Callable[..., object], keyword: str) -> bool:
    parameters = inspect.signature(function).parameters
    return keyword in parameters or any(p.kind is p.VAR_KEYWORD for p in parameters.values())


@contextmanager
def users_code(doing: str) -> Iterator[None]:
    """Name a failure by the outermost line of the user's that led to it."""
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
