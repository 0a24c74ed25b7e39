"""The files inside folders and archives, read in memory and within limits."""

import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from forecasting.common.errors import InputError
from forecasting.tables import limits
from forecasting.tables.limits import refusing, require_within
from forecasting.tables.text import ZIP, decompressed, read_bytes, read_within_limit

# A password or an unknown method of compression gives a RuntimeError.
_ZIP_FAILURES = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError)
_BAD_NUMBERS = (ValueError, OverflowError)  # These come from damaged sizes and dates in a header.
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_EMPTY_ZIP = b"PK\x05\x06"
_HIDDEN = re.compile(r"(^|/)(\.[^./]|~\$|__MACOSX|Thumbs\.db|desktop\.ini)")
_NEVER_DATA = re.compile(r"\.(md|rst|pdf|docx?|pptx?|png|jpe?g|svg|py|r|ipynb|toml|log|bak)$", re.I)


@dataclass(frozen=True)
class Document:
    """One file's bytes. A member of an archive is named as if the archive were a folder."""

    path: Path
    content: bytes
    was_named: bool  # It is false for a file that was found in a folder or an archive.


def documents_in(path: Path) -> Iterator[Document]:
    return _Unpacking(path).walk(path, 0)


def documents_in_content(path: Path, content: bytes) -> Iterator[Document]:
    return _Unpacking(path).open(path, content, 0)


def checked_zip(name: object, content: bytes) -> zipfile.ZipFile:
    """Open a zip archive, unless the sizes that it declares are beyond the limits."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    sizes = [member.file_size for member in archive.infolist()]
    require_within(name, len(sizes), limits.MOST_FILES, "files")
    require_within(name, max(sizes, default=0), limits.MOST_BYTES, "bytes in one unpacked file")
    require_within(name, sum(sizes), limits.MOST_BYTES_IN_ALL, "bytes when unpacked")
    return archive


@dataclass
class _Unpacking:
    root: Path
    files: int = 0
    size: int = 0
    folders: set[Path] = field(default_factory=set)

    def walk(self, path: Path, level: int) -> Iterator[Document]:
        try:
            entries = sorted(path.iterdir()) if path.is_dir() else None
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from error
        if entries is None:
            if not level or path.is_file():
                yield from self.open(path, read_bytes(path), 0)
            return
        is_result = level and path / "summary.json" in entries
        if is_result or path.resolve() in self.folders:
            return
        self.folders.add(path.resolve())
        require_within(self.root, level, limits.MOST_FOLDER_LEVELS, "levels of folders")
        require_within(path, len(entries), limits.MOST_FILES, "files")
        wanted = [entry for entry in entries if _may_be_data(entry.name)]
        size = self.size + sum(entry.stat().st_size for entry in wanted if entry.is_file())
        require_within(self.root, size, limits.MOST_BYTES_IN_ALL, "bytes when unpacked")
        for entry in wanted:
            yield from self.walk(entry, level + 1)

    def open(self, path: Path, content: bytes, packings: int) -> Iterator[Document]:
        content, packings = decompressed(path, content, packings)
        self.files += 1
        self.size += len(content)
        require_within(self.root, self.files, limits.MOST_FILES, "files")
        require_within(self.root, self.size, limits.MOST_BYTES_IN_ALL, "bytes when unpacked")
        if content.startswith((ZIP, _EMPTY_ZIP)) and (archive := _zip_of_files(path, content)):
            members = _zip_members(path, archive)
        elif content[257:262] == b"ustar":
            members = _tar_members(path, content)
        else:
            yield Document(path, content, was_named=path == self.root)
            return
        require_within(path, packings + 1, limits.MOST_PACKINGS, "layers of packing")
        for name, inner in members:
            yield from self.open(Path(f"{path}/{name}"), inner, packings + 1)


def _may_be_data(name: str) -> bool:
    return not _HIDDEN.search(name) and not _NEVER_DATA.search(name)


def _zip_of_files(path: Path, content: bytes) -> zipfile.ZipFile | None:
    """Return None for a workbook, which is a zip archive too."""
    damaged = f"{path}: is a zip archive or an Excel workbook that is damaged or cut short"
    with refusing(damaged, *_ZIP_FAILURES, *_BAD_NUMBERS):
        archive = checked_zip(path, content)
    return None if _WORKBOOK_PARTS.intersection(archive.namelist()) else archive


def _zip_members(path: Path, archive: zipfile.ZipFile) -> Iterator[tuple[str, bytes]]:
    for member in sorted(archive.infolist(), key=lambda member: member.filename):
        if not member.filename.endswith("/") and _may_be_data(member.filename):
            name = f"{path}/{member.filename}"
            damaged = refusing(f"{name}: is damaged or locked", *_ZIP_FAILURES, *_BAD_NUMBERS)
            with damaged, archive.open(member) as file:
                yield member.filename, read_within_limit(name, file.read)


def _tar_members(path: Path, content: bytes) -> Iterator[tuple[str, bytes]]:
    cause = f"{path}: the tar archive is damaged or cut short"
    damaged = refusing(cause, tarfile.TarError, RecursionError, *_BAD_NUMBERS)
    with damaged, tarfile.open(fileobj=io.BytesIO(content), mode="r:") as archive:
        for count, member in enumerate(archive, start=1):
            require_within(path, count, limits.MOST_FILES, "files")
            require_within(path, member.size, limits.MOST_BYTES, "bytes in one unpacked file")
            is_wanted = member.isfile() and _may_be_data(member.name)
            if is_wanted and (file := archive.extractfile(member)):
                yield member.name, file.read()
