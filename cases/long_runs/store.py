"""Store finished work under a digest of its inputs, so that a long run can resume."""

import base64
import hashlib
import json
import os
import secrets
import tempfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cache
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from forecasting.common.errors import InputError
from forecasting.common.hashing import code_digest, file_sha256

STORE_FORMAT = 2
_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "highspy", "pyomo", "holidays")


def digest(*inputs: object) -> str:
    """Hash these values, the content of any file among them, and the code that will use them."""
    text = json.dumps([_software(), *inputs], default=_as_json)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


@cache
def _software() -> list[str]:
    return [code_digest(), *map(version, _LIBRARIES)]


def _as_json(value: Any) -> object:
    if isinstance(value, np.ndarray):
        return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    if isinstance(value, Path):
        files = sorted(value.rglob("*")) if value.is_dir() else [value]
        return [[f.name, file_sha256(f)] for f in files if f.is_file()]
    if isinstance(value, BaseModel):
        # A dictionary becomes pairs, because JSON cannot have the dates of a daily series as keys.
        own = [(k, list(v.items()) if isinstance(v, dict) else v) for k, v in value]
        return [type(value).__qualname__, own]
    if is_dataclass(value):
        return [type(value).__qualname__, [getattr(value, each.name) for each in fields(value)]]
    return repr(value)


@dataclass(frozen=True)
class Store:
    """A folder with one JSON file for each entry. A damaged entry counts as missing."""

    folder: Path
    # This token goes into the keys of work that no other run may reuse.
    run: str = field(default_factory=secrets.token_hex)

    def get(self, key: str) -> dict[str, Any] | None:
        try:
            document = json.loads(self._file(key).read_bytes(), object_hook=_unpacked)
            entry = dict(document["entry"])
            is_intact = (document["format"], document["digest"]) == (
                STORE_FORMAT,
                digest(key, entry),
            )
        except (OSError, ValueError, LookupError, TypeError, zlib.error):
            return None
        return entry if is_intact else None

    def put(self, key: str, entry: Mapping[str, Any]) -> None:
        """Store an entry, which may hold JSON values and arrays of floats."""
        document = {"format": STORE_FORMAT, "digest": digest(key, entry), "entry": entry}
        file = self._file(key)
        draft = file.with_suffix(f".{os.getpid()}.draft")
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            draft.write_text(json.dumps(document, default=_packed), encoding="ascii")
            draft.replace(file)
        except OSError as error:
            raise InputError(f"{self.folder}: cannot be written: {error.strerror}") from error

    def _file(self, key: str) -> Path:
        return self.folder / key[:2] / f"{key}.json"


@contextmanager
def store_in(folder: str | PathLike[str] | None) -> Iterator[Store]:
    """Open the store in `folder`, or else a temporary one that lasts as long as the run."""
    if folder is not None:
        yield Store(Path(folder))
        return
    with tempfile.TemporaryDirectory(prefix="gencobid-") as scratch:
        yield Store(Path(scratch))


def _packed(array: Any) -> dict[str, Any]:
    return {
        "shape": array.shape,
        "float64": base64.b64encode(zlib.compress(array.astype("<f8").tobytes(), 1)).decode(),
    }


def _unpacked(table: dict[str, Any]) -> Any:
    if table.keys() != {"shape", "float64"}:
        return table
    content = zlib.decompress(base64.b64decode(table["float64"]))
    return np.frombuffer(content, "<f8").reshape(table["shape"]).copy()
