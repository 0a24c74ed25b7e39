"""Writing results so that a failure leaves the earlier ones whole.

Everything is first written to a hidden draft folder, and then renamed into place.
"""

import json
import os
import secrets
import shutil
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import product
from pathlib import Path

from forecasting.common.errors import InputError, warn
from forecasting.common.locking import claimed, files_locked, held_still, naming_write_errors

_NOT_TEXT = (".gz", ".zip", ".xls", ".xlsx", ".parquet")
# A draft holds nothing of the earlier result, and can be deleted. While its files change places
# with the earlier ones it is renamed to a swap, which a killed run leaves for the next to undo.
_DRAFT, _SWAP = ".gencobid-draft-", ".gencobid-swap-"
_NEW, _OLD, _JOURNAL = "new", "old", "names.json"
_FIRST_RELEASE_SWAP = ".gencobid-previous-"


def protect_inputs(inputs: Sequence[object], outputs: Iterable[Path]) -> None:
    """Refuse an output that would replace an input file, or join a folder of them."""
    for output, source in product(outputs, (each for each in inputs if isinstance(each, Path))):
        if _is_same(output, source):
            raise InputError(f"{output}: is an input of this run; write the result elsewhere")
        if _is_same(output.parent, source):
            raise InputError(f"{output}: would be read as prices next time; write it elsewhere")


def _is_same(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return False


def encoded(content: str | bytes) -> bytes:
    """Return the bytes that are written to a file for this content."""
    return content.encode(errors="backslashreplace") if isinstance(content, str) else content


def write_file(path: Path, content: str | bytes, kind: str = "CSV") -> None:
    """Replace one file in a single step. `kind` is the type of file that text makes."""
    if isinstance(content, str) and path.suffix.lower() in _NOT_TEXT:
        raise InputError(
            f"{path}: this is written as plain {kind}, so give it a name ending in .{kind.lower()}"
        )
    with naming_write_errors(path):
        target = path.resolve()
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: cannot be written: it is a folder or a device, not a file")
        with _drafted(target.parent, {target.name: content}) as draft:
            (draft / _NEW / target.name).replace(target)


def write_folder(
    folder: Path,
    files: Mapping[str, str | bytes],
    outdated: Collection[str] = (),
    approve: Callable[[Path], object] | None = None,
) -> None:
    """Put `files` in, take the `outdated` ones out, and leave the folder's other files alone.

    `approve` is first called with a folder that holds the new files, and may raise. The last of
    `files` is the first to go and the last to arrive, so its presence marks a whole result.
    """
    with claimed(folder), naming_write_errors(folder):
        for name in files:
            if (folder / name).is_dir():
                raise InputError(f"{folder / name}: cannot be written: it is a folder, not a file")
        target = folder.resolve()
        with _drafted(target, files) as draft:
            if approve:
                approve(draft / _NEW)
            with files_locked(folder):
                _undo_killed_swaps(folder)
                _swap(target, draft, list(files), outdated)


def restore_previous(folder: Path, last_file: str) -> None:
    """Bring back the earlier result if a run was killed while it replaced this folder's files."""
    with held_still(folder) as is_locked, naming_write_errors(folder):
        if is_locked:  # The run behind any swap is then dead.
            _undo_killed_swaps(folder)
        elif any(folder.glob(f"{_SWAP}*/{_NEW}/*")):
            raise InputError(
                f"{folder}: another run is replacing its files, or was killed while it did; try "
                "again, or have someone who may write to the folder check it"
            )
        if (folder / last_file).exists():
            return
        # The first release kept no journal: only the missing last file shows that it was killed.
        for old in folder.glob(f"{_FIRST_RELEASE_SWAP}*"):
            _move_back(old, folder, last_file)
            old.rmdir()
            _warn_of_restoring(folder)


@contextmanager
def _drafted(parent: Path, files: Mapping[str, str | bytes]) -> Iterator[Path]:
    """Write the files to disk in a draft folder, which is deleted afterwards."""
    # `tempfile` is not used, because its owner-only permissions would pass to the result.
    draft = parent / f"{_DRAFT}{secrets.token_hex(4)}"
    try:
        (draft / _NEW).mkdir(parents=True)
        for name, content in files.items():
            _write_to_disk(draft / _NEW / name, content)
        yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _write_to_disk(path: Path, content: str | bytes) -> None:
    with path.open("xb") as file:
        file.write(encoded(content))
        file.flush()
        os.fsync(file.fileno())


def _swap(folder: Path, draft: Path, names: list[str], outdated: Collection[str]) -> None:
    """Move every old file out before any new one comes in, so that the two never mix."""
    (draft / _OLD).mkdir()
    _write_to_disk(draft / _JOURNAL, json.dumps(names))
    swap = folder / draft.name.replace(_DRAFT, _SWAP)
    try:
        draft.rename(swap)
        for name in (*reversed(names), *outdated):
            if os.path.lexists(folder / name) and not (folder / name).is_dir():
                (folder / name).replace(swap / _OLD / name)
        for name in names:
            (swap / _NEW / name).replace(folder / name)
    except BaseException:
        if swap.exists():
            _undo(swap)
        raise
    shutil.rmtree(swap, ignore_errors=True)


def _undo_killed_swaps(folder: Path) -> None:
    for swap in list(folder.glob(f"{_SWAP}*")):
        if any(swap.glob(f"{_NEW}/*")):
            _undo(swap)
            _warn_of_restoring(folder)
        else:  # Every new file had arrived, so only the clean-up is left.
            shutil.rmtree(swap, ignore_errors=True)


def _undo(swap: Path) -> None:
    """Reverse a swap. If this is itself cut short, it can be run again."""
    folder, names = swap.parent, json.loads((swap / _JOURNAL).read_bytes())
    for name in reversed(names):
        if not (swap / _NEW / name).exists():
            (folder / name).touch()  # The user may have deleted it since.
            (folder / name).replace(swap / _NEW / name)
    _move_back(swap / _OLD, folder, names[-1])
    draft = swap.rename(folder / swap.name.replace(_SWAP, _DRAFT))
    shutil.rmtree(draft, ignore_errors=True)


def _move_back(old: Path, folder: Path, last_file: str) -> None:
    for file in sorted(old.iterdir(), key=lambda file: file.name == last_file):
        file.replace(folder / file.name)


def _warn_of_restoring(folder: Path) -> None:
    warn(f"{folder}: a run was cut short while writing, so the result before it is back")
