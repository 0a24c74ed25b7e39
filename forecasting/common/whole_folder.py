"""Replacing a folder's result in one step, so that even a killed run leaves a whole one."""

import ctypes
import os
import shutil
import sys
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path

from forecasting.common.errors import InputError, warn
from forecasting.common.writing import naming_write_errors, scratch_path, write_to_disk

_HERE, _EXCHANGE = -100, 2  # AT_FDCWD, and RENAME_EXCHANGE or RENAME_SWAP
_DRAFT, _PREVIOUS = ".gencobid-draft-*", ".gencobid-previous-*"


def write_folder(
    folder: Path,
    files: Mapping[str, str | bytes],
    outdated: Collection[str] = (),
    approve: Callable[[Path], object] | None = None,
) -> None:
    """Put `files` in, take the `outdated` out, and leave the folder's other files alone.

    `approve` sees the new files first, and may raise. Where the system cannot exchange two
    folders, the files move one by one, the last one last.
    """
    with naming_write_errors(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: cannot be written: it is a file, not a folder")
        for name in files:
            if (folder / name).is_dir():
                raise InputError(f"{folder / name}: cannot be written: it is a folder, not a file")
        target = folder.resolve()
        draft = _draft_for(target)
        try:
            for name, content in files.items():
                write_to_disk(draft / name, content)
            if approve:
                approve(draft)
            if not target.exists():
                draft.rename(target)
            elif not _replace_by_exchange(target, draft, {*files, *outdated}):
                _swap(target, draft, list(files))
                for name in set(outdated) - set(files):
                    _remove(target / name)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def restore_previous(folder: Path, last_file: str) -> None:
    """Undo what a run left that was killed while it moved files one by one."""
    if (folder / last_file).exists():
        return
    with naming_write_errors(folder):
        for previous in folder.glob(_PREVIOUS):
            for file in sorted(previous.iterdir(), key=lambda file: file.name == last_file):
                file.replace(folder / file.name)
            previous.rmdir()
            warn(f"{folder}: a run was cut short while writing, so the result before it is back")


def _swap(folder: Path, draft: Path, names: list[str]) -> None:
    """Move every old file out before any new one comes in, so that the two never mix."""
    previous = scratch_path(folder, "previous")
    previous.mkdir()
    moves = [(folder / n, previous / n) for n in reversed(names) if os.path.lexists(folder / n)]
    moves += [(draft / name, folder / name) for name in names]
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                target.replace(source)
        previous.rmdir()
        raise
    shutil.rmtree(previous, ignore_errors=True)


def _remove(outdated: Path) -> None:
    try:
        outdated.unlink(missing_ok=True)
    except OSError as error:
        warn(f"{outdated}: is of the earlier result, and could not be removed: {error.strerror}")


def _draft_for(folder: Path) -> Path:
    """Beside the folder if files can move from there into it, and else inside it."""
    draft = scratch_path(folder if folder.exists() else folder.parent)
    draft.mkdir(parents=True)
    with suppress(OSError):
        return draft.rename(folder.parent / draft.name)
    return draft


def _replace_by_exchange(folder: Path, draft: Path, replaced: set[str]) -> bool:
    """A twin, made of hard links, stands in while the folder itself is brought up to date.

    The folder then returns, so that its permissions and any shell inside it are not disturbed.
    """
    entries = [entry for entry in folder.iterdir() if not entry.match(_DRAFT)]
    if draft.parent == folder or any(entry.is_dir() for entry in entries):
        return False
    linked = [*draft.iterdir(), *(entry for entry in entries if entry.name not in replaced)]
    twin = scratch_path(folder.parent)
    try:
        twin.mkdir()
        shutil.copymode(folder, twin)
        for file in linked:
            os.link(file, twin / file.name, follow_symlinks=False)
        _exchange(twin, folder)
    except (OSError, AttributeError, NotImplementedError):
        shutil.rmtree(twin, ignore_errors=True)
        return False
    # The new result is in place. Should the rest fail, the twin simply stays.
    with suppress(OSError):
        for name in replaced:
            (twin / name).unlink(missing_ok=True)
        for file in list(draft.iterdir()):
            file.rename(twin / file.name)
        _exchange(twin, folder)
        for file in list(twin.iterdir()):
            if file.name not in replaced and not os.path.lexists(folder / file.name):
                file.rename(folder / file.name)  # Someone saved it meanwhile.
        shutil.rmtree(twin)
    return True


def _exchange(one: Path, other: Path) -> None:
    if sys.platform == "linux":
        library = ctypes.CDLL(None)
        failed = library.renameat2(_HERE, bytes(one), _HERE, bytes(other), _EXCHANGE)
    elif sys.platform == "darwin":
        failed = ctypes.CDLL(None).renamex_np(bytes(one), bytes(other), _EXCHANGE)
    else:
        failed = True
    if failed:
        raise OSError(f"{one} and {other} cannot be exchanged")
