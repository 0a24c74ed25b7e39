"""Writing results so that a failure leaves the earlier ones whole."""

import os
import re
import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import product
from pathlib import Path

import pandas as pd

from forecasting.common.errors import InputError

# Spreadsheets run a cell that starts like a formula, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*[=+\-@]")
_NOT_TEXT = (".gz", ".zip", ".xls", ".xlsx", ".parquet")


def protect_text(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def restore_text(cell: str) -> str:
    """Undo `protect_text`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def csv_text(frame: pd.DataFrame) -> str:
    """A frame as CSV, with times in ISO 8601 and users' text kept as text."""
    columns = {}
    for name, column in frame.items():
        if pd.api.types.is_numeric_dtype(column):
            columns[name] = column.to_numpy()
            continue
        codes, distinct = pd.factorize(column)
        cells = [
            value.isoformat() if isinstance(value, pd.Timestamp) else protect_text(str(value))
            for value in distinct
        ]
        columns[name] = pd.Series(cells, dtype=object).to_numpy()[codes]
    return pd.DataFrame(columns).to_csv(index=False, lineterminator="\n")


def protect_inputs(inputs: Sequence[Path], outputs: Iterable[Path]) -> None:
    """Refuse an output that would replace an input file, or join a folder of them."""
    for output, source in product(outputs, inputs):
        if _is_same(output, source):
            raise InputError(f"{output}: is an input of this run; write the result elsewhere")
        if _is_same(output.parent, source):
            raise InputError(f"{output}: would be read as prices next time; write it elsewhere")


def _is_same(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return False


def write_file(path: Path, text: str) -> None:
    """Replace one file in a single step."""
    if path.suffix.lower() in _NOT_TEXT:
        raise InputError(f"{path}: this is written as plain CSV, so give it a name ending in .csv")
    with naming_write_errors(path):
        target = path.resolve()
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: cannot be written: it is a folder or a device, not a file")
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = scratch_path(target.parent)
        try:
            write_to_disk(draft, text)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def scratch_path(parent: Path, purpose: str = "draft") -> Path:
    # Not from `tempfile`, whose owner-only permissions would pass to the result.
    return parent / f".gencobid-{purpose}-{secrets.token_hex(4)}"


def encoded(content: str | bytes) -> bytes:
    """As it is written to a file."""
    return content.encode(errors="backslashreplace") if isinstance(content, str) else content


def write_to_disk(path: Path, content: str | bytes) -> None:
    with path.open("xb") as file:
        file.write(encoded(content))
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def naming_write_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from error
