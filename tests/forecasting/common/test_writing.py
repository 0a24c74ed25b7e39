import errno
import os
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forecasting import InputError
from forecasting.common.csv_text import csv_text, protect_text, restore_text
from forecasting.common.writing import write_file, write_folder

OLD = {"a.csv": "old a", "summary.json": "old summary", "notes.txt": "the user's own"}
NEW = {"a.csv": "new a", "b.csv": "new b", "summary.json": "new summary"}


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


@pytest.fixture
def folder(tmp_path):
    write_folder(tmp_path / "out", OLD)
    return tmp_path / "out"


def test_a_new_result_leaves_other_files_alone(folder):
    write_folder(folder, NEW)
    assert contents(folder) == OLD | NEW


@pytest.mark.parametrize("failing_move", range(5))
def test_an_interruption_at_any_move_restores_the_old_result(folder, monkeypatch, failing_move):
    moves, replace = iter(range(100)), Path.replace

    def interrupted(source, target):
        moved = replace(source, target)
        ages = {(folder / name).read_text()[:3] for name in NEW if (folder / name).exists()}
        assert len(ages) <= 1
        if next(moves) == failing_move:
            raise KeyboardInterrupt
        return moved

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_folder(folder, NEW)
    assert contents(folder) == OLD


def test_a_full_disk_loses_nothing(folder, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="out: cannot be written: No space left"):
        write_folder(folder, NEW)
    with pytest.raises(InputError, match="No space left"):
        write_folder(folder / "fresh", NEW)
    with pytest.raises(InputError, match="No space left"):
        write_file(folder / "a.csv", "new")
    assert contents(folder) == OLD


def test_a_file_and_a_folder_never_replace_each_other(folder):
    with pytest.raises(InputError, match="it is a file, not a folder"):
        write_folder(folder / "a.csv", NEW)
    with pytest.raises(InputError, match="it is a folder"):
        write_file(folder, "text")
    with pytest.raises(InputError, match="it is a folder"):
        write_folder(folder.parent, {"out": "text"})
    assert contents(folder) == OLD


@given(st.text("'=+-@a", max_size=5))
def test_text_never_starts_a_formula_and_comes_back_whole(text):
    assert not protect_text(text).startswith(tuple("=+-@"))
    assert restore_text(protect_text(text)) == text


@given(
    st.lists(
        st.tuples(
            st.floats(),
            st.floats(-1e4, 1e4),
            st.floats(width=32),
            st.integers(-(2**62), 2**62),
            st.booleans(),
            st.none() | st.text('a, "\né'),
        )
    )
)
def test_a_table_is_written_as_pandas_writes_it(rows):
    kinds = {"any": float, "usual": float, "short": "f4", "n": int, "on": bool, 'a,"b"': object}
    frame = pd.DataFrame(rows, columns=list(kinds)).astype(kinds)
    for table in (frame, frame[["any"]]):
        assert csv_text(table) == table.to_csv(index=False, lineterminator="\n")
