"""SHA-256 hashes of contents, files and gencobid's own code, by which changes are noticed."""

import hashlib
import json
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from _gencobid import PACKAGES, ROOT
from forecasting.common.errors import GencobidError, InputError
from forecasting.common.held import FileOrTable, HeldTable
from forecasting.common.writing import encoded

_SOURCE_SUFFIXES = (".py", ".pyi", ".html", ".css", ".js", ".toml")


def sha256(content: str | bytes) -> str:
    return hashlib.sha256(encoded(content)).hexdigest()


def file_sha256(file: Path) -> str:
    try:
        with file.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        cause = "no such file" if isinstance(error, FileNotFoundError) else error.strerror
        raise InputError(f"{file}: cannot be read: {cause}") from error


def hashes_of(paths: Iterable[FileOrTable]) -> dict[str, str]:
    """Hash each file, and each file in each folder, and return the hashes by path.

    A pandas table that stands for a file is hashed too.
    """
    hashes = {}
    for path in paths:
        if isinstance(path, HeldTable):
            hashes[repr(path)] = path.sha256
            continue
        for file in sorted(filter(Path.is_file, path.rglob("[!.]*"))) if path.is_dir() else [path]:
            hashes[str(file)] = file_sha256(file)
    return hashes


@cache
def code_digest() -> str:
    """Hash the names and contents of all of gencobid's source files, including its templates."""
    hashes = {
        # A checkout with Windows line endings is the same code.
        file.relative_to(ROOT).as_posix(): sha256(file.read_bytes().replace(b"\r\n", b"\n"))
        for package in (*PACKAGES, "_gencobid")
        for file in _source_files(ROOT / package)
    }
    return sha256(json.dumps(hashes, sort_keys=True))


def _source_files(package: Path) -> list[Path]:
    files = [file for file in package.rglob("[!.]*") if file.suffix in _SOURCE_SUFFIXES]
    if package / "__init__.py" not in files:
        raise GencobidError(
            f"{package}: gencobid's source files are missing, so it cannot tell whether stored "
            "work is out of date; install gencobid again"
        )
    return files
