"""The folder of downloads, kept as they came, and the index of when each arrived."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, timedelta
from itertools import count
from pathlib import Path, PurePosixPath
from typing import Annotated

from pydantic import AwareDatetime, BaseModel, ConfigDict, StringConstraints, ValidationError

from forecasting.common.errors import InputError, require_format
from forecasting.common.hashing import sha256
from forecasting.common.locking import claimed, naming_write_errors
from forecasting.common.writing import restore_previous, write_folder

INDEX_FORMAT = 1
INDEX_FILE = "index.json"
# A file lies in its service's folder, so a changed index cannot point elsewhere.
_FileName = Annotated[str, StringConstraints(pattern=r"^\w+/\w[\w.-]*$")]
Spans = list[tuple[date, date]]


class Download(BaseModel):
    """The files that one request for a feed brought, and the days that are taken from them."""

    model_config = ConfigDict(extra="forbid")

    feed: str
    arrived: AwareDatetime
    files: dict[_FileName, str]  # Each has its SHA-256 hash.
    columns: dict[str, Spans]

    def days_of(self, column: str) -> list[date]:
        return [day for first, last in self.columns[column] for day in days_from(first, last)]


class Index(BaseModel):
    model_config = ConfigDict(extra="forbid")

    format: int = INDEX_FORMAT
    zone: str
    downloads: list[Download] = []
    # For each feed, these are the days that it lacked, with the time at which it was last asked.
    lacked: dict[str, dict[date, AwareDatetime]] = {}


class Store:
    """The downloads of one zone. Nothing that is added counts until `save` writes the index."""

    def __init__(self, folder: Path, zone: str) -> None:
        self.folder = folder
        self.index = _read_index(folder / INDEX_FILE) or Index(zone=zone)
        if self.index.zone != zone:
            raise InputError(
                f"{folder}: holds the downloads of {self.index.zone}, not of {zone}; "
                "give this case its own fetch.folder"
            )
        self._saved = self.index.model_dump_json(indent=1)
        self._saved_files = self._files()
        # A download that the user deleted is missing again.
        self.index.downloads = [
            each
            for each in self.index.downloads
            if all((folder / name).is_file() for name in each.files)
        ]

    def downloads_of(self, feed: str) -> list[Download]:
        return [each for each in self.index.downloads if each.feed == feed]

    def keep(self, service: str, files: Mapping[str, bytes]) -> dict[str, str]:
        """Write files under names that no indexed file has, and return their hashes by name."""
        taken = self._saved_files | self._files()
        named = {_free_name(f"{service}/{name}", body, taken): body for name, body in files.items()}
        write_folder(self.folder / service, {Path(name).name: body for name, body in named.items()})
        return {name: sha256(body) for name, body in named.items()}

    def content_of(self, download: Download) -> dict[str, bytes]:
        contents = {}
        for name, digest in download.files.items():
            path = self.folder / name
            try:
                contents[str(path)] = path.read_bytes()
            except OSError as error:
                raise InputError(f"{path}: cannot be read: {error.strerror}") from error
            if sha256(contents[str(path)]) != digest:
                raise InputError(
                    f"{path}: has changed since it was downloaded; delete it to fetch it again"
                )
        return contents

    def save(self, superseded: Iterable[str] = ()) -> None:
        """Write the index if it has changed, and then delete the files that newer ones replace."""
        if (text := self.index.model_dump_json(indent=1)) != self._saved:
            write_folder(self.folder, {INDEX_FILE: f"{text}\n"})
            self._saved, self._saved_files = text, self._files()
        with naming_write_errors(self.folder):
            for name in set(superseded) - self._saved_files.keys():
                (self.folder / name).unlink(missing_ok=True)

    def _files(self) -> dict[str, str]:
        return {name: hash_ for each in self.index.downloads for name, hash_ in each.files.items()}


@contextmanager
def opened_store(folder: Path, zone: str) -> Iterator[Store]:
    """Open the store, and keep other runs out of it meanwhile."""
    with claimed(folder):
        restore_previous(folder, INDEX_FILE)
        yield Store(folder, zone)


def days_from(first: date, last: date) -> list[date]:
    return [first + timedelta(number) for number in range((last - first).days + 1)]


def spans_of(days: Iterable[date]) -> Spans:
    """Join consecutive days into pairs of the first and the last."""
    spans: Spans = []
    for day in sorted(days):
        is_next = bool(spans) and day == spans[-1][1] + timedelta(days=1)
        spans.append((spans.pop()[0] if is_next else day, day))
    return spans


def _free_name(name: str, body: bytes, taken: Mapping[str, str]) -> str:
    path, digest = PurePosixPath(name), sha256(body)
    names = (str(path.with_stem(f"{path.stem}-{n}")) if n > 1 else name for n in count(1))
    return next(each for each in names if taken.get(each, digest) == digest)


def _read_index(path: Path) -> Index | None:
    if not path.exists():
        return None
    try:
        document = json.loads(path.read_bytes())
        require_format(path, document.get("format"), INDEX_FORMAT)
        return Index.model_validate(document)
    except (OSError, AttributeError, json.JSONDecodeError, UnicodeError, ValidationError) as error:
        raise InputError(
            f"{path}: is damaged; restore it, or delete it to fetch everything again, which "
            "loses the times of arrival"
        ) from error
