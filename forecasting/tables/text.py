"""From a path to text, whatever the compression and encoding."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import unicodedata
import zlib
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

from forecasting.common.errors import InputError
from forecasting.tables.limits import MOST_BYTES, MOST_PACKINGS, require_within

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
_CHUNK = 1 << 20
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])(?!Wh)")  # as in TimeUTC


def read_text(path: Path) -> str:
    """The text of a plain or compressed file, with every line ending in a line feed."""
    return text_of(path, read_content(path))


def read_content(path: Path) -> bytes:
    """A file's bytes, decompressed."""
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
    """The content, and how many layers of packing it has been taken out of by now."""
    for signature, (kind, opened) in _COMPRESSIONS.items():
        if content.startswith(signature):
            require_within(name, packings + 1, MOST_PACKINGS, "layers of packing")
            try:
                inner = read_within_limit(name, opened(io.BytesIO(content)).read)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                cause = f"the {kind} file is damaged or cut short: {error}"
                raise InputError(f"{name}: {cause}") from error
            return decompressed(name, inner, packings + 1)
    return content, packings


def text_of(name: object, content: bytes) -> str:
    for signature, kind in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise InputError(f"{name}: this is {kind}; save it as text (CSV for a table)")
    text = _decode(content)
    if text is None or "\0" in text:
        raise InputError(f"{name}: this is not a text file; save it as UTF-8")
    # Files that were joined keep a byte-order mark at each seam; DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    if not text.isascii():  # So that a name is the same as when it is typed.
        text = unicodedata.normalize("NFC", text).replace("\N{NO-BREAK SPACE}", " ")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


@lru_cache(maxsize=4096)
def words_of(text: str) -> str:
    """In lower case, without accents or punctuation: what names are compared by."""
    spaced = _CAMEL_HUMP.sub(" ", text[:300]).replace("€", " eur ")
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", bare))


def _decode(content: bytes) -> str | None:
    encodings = ["utf-8", "cp1252", "latin-1"]
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif len(content) >= 8 and not any(content[1:8:2]):
        encodings = ["utf-16-le"]
    elif len(content) >= 8 and not any(content[0:8:2]):
        encodings = ["utf-16-be"]
    for encoding in encodings:
        try:
            return content.removeprefix(codecs.BOM_UTF8).decode(encoding)
        except UnicodeDecodeError:
            continue
    return None
