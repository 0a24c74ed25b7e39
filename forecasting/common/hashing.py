"""The SHA-256 of contents and files, by which a change is noticed."""

import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from forecasting.common.errors import InputError
from forecasting.common.writing import encoded

_PACKAGES = ("forecasting", "scenarios", "bidding", "cases")


def sha256(content: str | bytes) -> str:
    return hashlib.sha256(encoded(content)).hexdigest()


def file_sha256(file: Path) -> str:
    try:
        with file.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        cause = "no such file" if isinstance(error, FileNotFoundError) else error.strerror
        raise InputError(f"{file}: cannot be read: {cause}") from error


def hashes_of(paths: Iterable[Path]) -> dict[str, str]:
    """The SHA-256 of each file, and of the files in each folder, by path."""
    hashes = {}
    for path in paths:
        for file in sorted(filter(Path.is_file, path.rglob("[!.]*"))) if path.is_dir() else [path]:
            hashes[str(file)] = file_sha256(file)
    return hashes


@cache
def code_digest() -> str:
    """Changes with any line of gencobid's own code."""
    root, digest = Path(__file__).parents[__name__.count(".")], hashlib.sha256()
    files = [file for package in _PACKAGES for file in (root / package).rglob("*.py")]
    for file in sorted(files, key=Path.as_posix):
        digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
