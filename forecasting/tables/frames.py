"""A pandas table or a Parquet file as cells of text, so that it is read like any other table."""

import io
from pathlib import Path

import numpy as np
import pandas as pd

from forecasting.common.errors import InputError
from forecasting.tables.cells import number_text, value_text
from forecasting.tables.limits import MOST_BYTES, MOST_CELLS, MOST_COLUMNS, require_within


def read_parquet(path: Path, content: bytes) -> pd.DataFrame:
    try:
        from pyarrow import parquet
    except ImportError as error:
        advice = "install it with: pip install 'gencobid[parquet]'"
        raise InputError(f"{path}: reading Parquet needs pyarrow; {advice}") from error
    try:
        file = parquet.ParquetFile(io.BytesIO(content))
        facts = file.metadata
        size = sum(facts.row_group(n).total_byte_size for n in range(facts.num_row_groups))
        require_within(path, facts.num_rows * facts.num_columns, MOST_CELLS, "cells")
        require_within(path, size, MOST_BYTES, "bytes when unpacked")
        frame: pd.DataFrame = file.read(use_threads=False).to_pandas(use_threads=False)
    except InputError:
        raise
    except Exception as error:  # Damaged metadata fails in many ways.
        raise InputError(f"{path}: the Parquet file is damaged or cut short: {error}") from error
    return frame


def frame_cells(name: object, frame: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """The headings and the columns. An index that is more than a row counter comes first."""
    require_within(name, frame.shape[1], MOST_COLUMNS, "columns")
    if frame.empty:
        raise InputError(f"{name}: there are no rows below the header")
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    if len(levels) == 1 and levels[0].name is None and levels[0].dtype.kind in "iu":
        levels = []
    columns = [pd.Series(level) for level in levels if level.name not in list(frame.columns)]
    columns += [column for _, column in frame.items()]
    return [_heading(column.name) for column in columns], list(map(_cells, columns))


def _heading(name: object) -> str:
    parts = name if isinstance(name, tuple) else [name]
    return " ".join(str(part) for part in parts if part is not None)


def _cells(column: pd.Series) -> list[str]:
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    if column.dtype.kind == "M":
        cells = _times(pd.DatetimeIndex(column))
    elif column.dtype.kind == "f":
        values = column.to_numpy(getattr(column.dtype, "numpy_dtype", None), na_value=np.nan)
        distinct, which = np.unique(values, return_inverse=True)
        if values.dtype != np.float64:  # Through text, or 41.88 would become 41.880001.
            distinct = distinct.astype(str).astype(float)
        cells = np.array(list(map(number_text, distinct.tolist())), dtype=object)[which].tolist()
    else:
        cells = list(map(value_text, column.tolist()))
    for row in np.flatnonzero(column.isna()):
        cells[row] = ""
    return cells


def _times(times: pd.DatetimeIndex) -> list[str]:
    wall = times.tz_localize(None).to_numpy()
    cells: list[str] = np.datetime_as_string(wall, unit="s").tolist()
    if times.tz is None:
        return cells
    offsets = (wall - times.tz_convert(None).to_numpy()).astype("m8[m]").astype(np.int64).tolist()
    spelled = {
        m: f"{'-' if m < 0 else '+'}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in set(offsets)
    }
    return [cell + spelled[offset] for cell, offset in zip(cells, offsets, strict=True)]
