"""From a path to text, whatever the compression and encoding."""

import bz2
import gzip
import io
import lzma
import math
import os
import re
import unicodedata
import zlib
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

from charset_normalizer import from_bytes

from forecasting.common.errors import InputError
from forecasting.tables.limits import MOST_BYTES, MOST_PACKINGS, refusing, require_within

ZIP, OLD_EXCEL, PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_COMPRESSIONS: dict[bytes, tuple[str, Callable[[io.BytesIO], io.BufferedIOBase]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh": ("bzip2", bz2.open),
    b"\xfd7zXZ": ("xz", lzma.open),
}
_OTHER_FORMATS = {
    ZIP: "a zip archive or an Excel workbook",
    OLD_EXCEL: "an Excel workbook",
    PARQUET: "a Parquet file",
}
# The detector scores a sample as prose, which a table is not, and CO₂ makes UTF-8 score badly.
# A sample of one byte scores alike in all encodings, so the first that fits the whole file wins.
_NARROW: dict[str, Any] = {"cp_isolation": ["utf_8", "cp1252", "latin_1"], "chunk_size": 1}
# Only these are full of zero bytes. Without a mark, it takes a sample to tell their byte order.
_WIDE: dict[str, Any] = {"cp_isolation": ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]}
_MARK_IN_CP1252 = "ï»¿"  # It is left where Windows-1252 rows were added to a UTF-8 file.
_CHUNK = 1 << 20
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])(?!Wh)")  # as in TimeUTC


def read_text(path: Path) -> str:
    """Return the text of a plain or compressed file, with every line ending in a line feed."""
    return text_of(path, read_content(path))


def read_content(path: Path) -> bytes:
    """Return a file's bytes, decompressed."""
    return decompressed(path, read_bytes(path))[0]


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            require_within(path, os.fstat(file.fileno()).st_size, MOST_BYTES, "bytes")
            return read_within_limit(path, file.read)
    except FileNotFoundError as error:
        raise InputError(f"{path}: no such file") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error


def read_within_limit(name: object, read: Callable[[int], bytes]) -> bytes:
    chunks, size = [], 0
    while chunk := read(_CHUNK):
        size += len(chunk)
        require_within(name, size, MOST_BYTES, "bytes when unpacked")
        chunks.append(chunk)
    return b"".join(chunks)


def decompressed(name: object, content: bytes, packings: int = 0) -> tuple[bytes, int]:
    """Return the decompressed content, and `packings` plus the number of layers taken off."""
    for signature, (kind, opened) in _COMPRESSIONS.items():
        if content.startswith(signature):
            require_within(name, packings + 1, MOST_PACKINGS, "layers of packing")
            damaged = f"{name}: the {kind} file is damaged or cut short"
            with refusing(damaged, OSError, EOFError, zlib.error, lzma.LZMAError):
                inner = read_within_limit(name, opened(io.BytesIO(content)).read)
            return decompressed(name, inner, packings + 1)
    return content, packings


def text_of(name: object, content: bytes) -> str:
    for signature, kind in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise InputError(f"{name}: this is {kind}; save it as text (CSV for a table)")
    family = _WIDE if content.count(0) > len(content) // 20 else _NARROW
    matches = from_bytes(content, steps=1, threshold=math.inf, preemptive_behaviour=False, **family)
    if not matches or "\0" in (text := str(matches.best())):
        raise InputError(f"{name}: this is not a text file; save it as UTF-8")
    # Files that were joined keep a byte-order mark at each seam; DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removeprefix(_MARK_IN_CP1252).removesuffix("\x1a")
    if not text.isascii():  # A name in a file must equal the same name when it is typed.
        text = unicodedata.normalize("NFC", text).replace("\N{NO-BREAK SPACE}", " ")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


@lru_cache(maxsize=4096)
def words_of(text: str) -> str:
    """Reduce a name to lower-case words without accents or punctuation, for comparing."""
    return without_marks(_CAMEL_HUMP.sub(" ", text[:300]).replace("€", " eur "))


def without_marks(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", bare))
