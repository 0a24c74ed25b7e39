"""The headings and columns of a pandas table or a Parquet file."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from forecasting.common.errors import InputError
from forecasting.common.held import Labelled
from forecasting.tables.cells import TypedColumn, value_text
from forecasting.tables.date_spellings import looks_dated
from forecasting.tables.limits import MOST_BYTES, MOST_CELLS, MOST_COLUMNS, refusing, require_within


def read_parquet(path: Path, content: bytes) -> pd.DataFrame:
    try:
        from pyarrow import parquet
    except ImportError as error:
        advice = "install it with: pip install 'gencobid[parquet]'"
        raise InputError(f"{path}: reading Parquet needs pyarrow; {advice}") from error
    # Damaged metadata fails in many ways.
    with refusing(f"{path}: the Parquet file is damaged or cut short", Exception):
        file = parquet.ParquetFile(io.BytesIO(content))
        facts = file.metadata
        size = sum(facts.row_group(n).total_byte_size for n in range(facts.num_row_groups))
        require_within(path, facts.num_rows * facts.num_columns, MOST_CELLS, "cells")
        require_within(path, size, MOST_BYTES, "bytes when unpacked")
        frame: pd.DataFrame = file.read(use_threads=False).to_pandas(use_threads=False)
    return frame


def frame_cells(name: object, frame: pd.DataFrame) -> tuple[list[str], list[Sequence[str]]]:
    """Return the headings and the columns. An index that is more than a row counter comes first."""
    require_within(name, frame.shape[1], MOST_COLUMNS, "columns")
    if frame.empty:
        raise InputError(f"{name}: there are no rows below the header")
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    if len(levels) == 1 and levels[0].name is None and levels[0].dtype.kind in "iu":
        levels = []
    columns = [pd.Series(level) for level in levels if level.name not in list(frame.columns)]
    columns += [column for _, column in frame.items()]
    return [_heading(column.name) for column in columns], list(map(_cells, columns))


def holds_times(labels: "pd.Index[Any]") -> bool:
    """Tell whether the labels of an axis, or the values of a column, are times or days."""
    if labels.inferred_type == "string":
        return len(labels) > 0 and looks_dated(str(labels[0]))
    return labels.inferred_type in ("datetime64", "datetime", "date", "period")


def times_in(given: Labelled) -> "pd.Index[Any] | None":
    """Return the first level of the index, or else the first column, that holds times."""
    levels = [given.index.get_level_values(level) for level in range(given.index.nlevels)]
    if found := [level for level in levels if holds_times(level)]:
        return found[0]
    columns = (pd.Index(column) for _, column in pd.DataFrame(given).items())
    return next(filter(holds_times, columns), None)


def in_time_order(given: Labelled) -> Labelled:
    return given.sort_index(kind="stable") if isinstance(given.index, pd.DatetimeIndex) else given


def _heading(name: object) -> str:
    parts = name if isinstance(name, tuple) else [name]
    return " ".join(str(part) for part in parts if part is not None)


def _cells(column: pd.Series) -> Sequence[str]:
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    if column.dtype.kind == "M":
        return TypedColumn(pd.DatetimeIndex(column).as_unit("s"))
    if column.dtype.kind == "f":
        values = column.to_numpy(getattr(column.dtype, "numpy_dtype", None), na_value=np.nan)
        if values.dtype != np.float64:  # A plain cast would turn 41.88 into 41.880001.
            values = values.astype(str).astype(float)
        return TypedColumn(pd.Index(values))
    return list(map(value_text, column.tolist()))
