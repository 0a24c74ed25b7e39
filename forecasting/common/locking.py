"""Keeping runs that use the same folder out of each other's way.

A run claims its output folder from start to finish, so that a second run into it is refused. A
second lock is held only while files move or are read, so a long run does not hold up a check.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from itertools import takewhile
from pathlib import Path

from filelock import FileLock, Timeout

from forecasting.common.errors import InputError

_RUN_LOCK, _FILES_LOCK = ".gencobid-run.lock", ".gencobid-files.lock"
_LONGEST_WAIT_S = 60
_held: ContextVar[frozenset[Path]] = ContextVar("held", default=frozenset())


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Reserve `folder` for this run's result. A new folder is removed again if it stays empty."""
    with ExitStack() as stack:
        with naming_write_errors(folder):
            if folder.exists() and not folder.is_dir():
                raise InputError(f"{folder}: cannot be written: it is a file, not a folder")
            target = folder.resolve()
            missing = list(takewhile(lambda path: not path.exists(), (target, *target.parents)))
            stack.callback(_remove_empty, missing)
            target.mkdir(parents=True, exist_ok=True)
            busy = (
                f"{folder}: another gencobid run is writing its result to this folder; "
                "wait until it has finished, or write to another folder"
            )
            stack.enter_context(_locked(target / _RUN_LOCK, 0, busy))
        yield


@contextmanager
def files_locked(folder: Path) -> Iterator[None]:
    """Wait until no other run moves or reads the folder's files, and keep them out meanwhile."""
    busy = f"{folder}: another gencobid run has been using its files for {_LONGEST_WAIT_S} s"
    with _locked(folder.resolve() / _FILES_LOCK, _LONGEST_WAIT_S, f"{busy}; try again after it"):
        yield


@contextmanager
def held_still(folder: Path) -> Iterator[bool]:
    """Lock a folder's files for reading, and yield False if it is read-only or does not exist."""
    with ExitStack() as stack:
        is_locked = False
        with suppress(OSError):
            if folder.is_dir():
                stack.enter_context(files_locked(folder))
                is_locked = True
        yield is_locked


@contextmanager
def _locked(file: Path, wait_s: float, busy: str) -> Iterator[None]:
    if file in _held.get():
        yield
        return
    try:
        lock = FileLock(file).acquire(timeout=wait_s)
    except Timeout:
        raise InputError(busy) from None
    with lock:
        token = _held.set(_held.get() | {file})
        try:
            yield
        finally:
            _held.reset(token)
            # Only its holder can safely remove the file. On Windows, filelock does that itself.
            with suppress(OSError):
                file.unlink()


def _remove_empty(folders: list[Path]) -> None:
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()


@contextmanager
def naming_write_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from error
