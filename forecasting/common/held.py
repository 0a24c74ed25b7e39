"""A pandas table that settings hold in place of a file's name."""

import hashlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard

from pydantic import GetPydanticSchema
from pydantic_core import core_schema

if TYPE_CHECKING:
    import pandas as pd

Labelled: TypeAlias = "pd.Series[Any] | pd.DataFrame"


def is_pandas(value: object) -> TypeGuard[Labelled]:
    """Tell whether a value is a Series or a DataFrame, without importing pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


class HeldTable:
    """A private copy of a pandas table, so that later edits do not change frozen settings.

    Like a file, it has a `name` for messages and a hash by which changes are noticed. Two are equal
    if their contents are. The `origin` is what the table was made from, if that says more than
    the table can, such as a history or a calendar.
    """

    def __init__(self, content: Labelled, subject: str, origin: object = None) -> None:
        import pandas as pd

        self.content, self.subject, self.origin = content.copy(), subject, origin
        self.name = f"the pandas table of {subject}"
        frame = pd.DataFrame(content)
        layout = repr((frame.columns.tolist(), frame.dtypes.tolist(), frame.index.dtype, origin))
        try:
            rows = pd.util.hash_pandas_object(frame)
        except TypeError:  # A cell holds a list, which the table's reader will refuse.
            rows = pd.util.hash_pandas_object(frame.astype(str))
        self.sha256 = hashlib.sha256(layout.encode() + rows.to_numpy().tobytes()).hexdigest()

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"<{self.name}, {self.sha256[:32]}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, HeldTable) and repr(other) == repr(self)

    def __hash__(self) -> int:
        return hash(self.sha256)

    def __deepcopy__(self, _: object) -> "HeldTable":
        return self


FileOrTable: TypeAlias = Path | HeldTable


def _serialised(value: object, info: core_schema.SerializationInfo) -> object:
    # In a union, this is also offered the values of the other types.
    return str(value) if info.mode_is_json() and isinstance(value, FileOrTable) else value


def file_or_table(subject: str) -> GetPydanticSchema:
    """Let a `FileOrTable` field take a path or a pandas table. JSON shows only its name."""

    def validate(value: object, as_path: Any) -> object:
        if is_pandas(value):
            return HeldTable(value, subject)
        return value if isinstance(value, HeldTable) else as_path(value)

    return GetPydanticSchema(
        lambda _, handler: core_schema.no_info_wrap_validator_function(
            validate,
            handler(Path),
            serialization=core_schema.plain_serializer_function_ser_schema(
                _serialised, info_arg=True
            ),
        )
    )
