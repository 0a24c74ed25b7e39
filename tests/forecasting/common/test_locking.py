import errno
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from filelock import FileLock

from forecasting import InputError
from forecasting.common.locking import claimed, held_still
from forecasting.common.writing import restore_previous, write_folder
from tests.support.command import files_of, gencobid

OLD = {"a.csv": b"old", "summary.json": b"old"}
NEW = {"a.csv": b"new", "summary.json": b"new"}


def test_a_second_run_into_a_folder_is_told_of_the_first(tmp_path):
    out = tmp_path / "out"
    with claimed(out), ThreadPoolExecutor() as other:
        said = other.submit(gencobid, "bid", "case.toml", "--out", out, code=2).result().stderr
        assert f"{out}: another gencobid run is writing" in said
        with pytest.raises(InputError, match="another gencobid run"):
            other.submit(write_folder, out, OLD).result()
        other.submit(restore_previous, out, "summary.json").result()
        write_folder(out, NEW)
    assert files_of(out) == NEW


def test_a_run_that_writes_nothing_leaves_no_folder(tmp_path):
    with claimed(tmp_path / "a/b"):
        assert (tmp_path / "a/b").is_dir()
    assert not list(tmp_path.iterdir())


def test_a_reader_waits_for_the_moves_of_a_living_run(tmp_path, monkeypatch):
    write_folder(tmp_path, OLD)
    replace, trying, readers = Path.replace, threading.Event(), []
    acquire = FileLock.acquire

    def announced(lock, **options):
        if threading.current_thread() is not threading.main_thread():
            trying.set()
        return acquire(lock, **options)

    def read():
        restore_previous(tmp_path, "summary.json")
        with held_still(tmp_path):
            return {name: (tmp_path / name).read_bytes() for name in NEW}

    def replace_and_start_reading(source, target):
        replace(source, target)
        if not readers:
            readers.append(other.submit(read))
            assert trying.wait(30)

    monkeypatch.setattr(FileLock, "acquire", announced)
    monkeypatch.setattr(Path, "replace", replace_and_start_reading)
    with ThreadPoolExecutor() as other:
        write_folder(tmp_path, NEW)
        assert readers[0].result() == NEW
    assert files_of(tmp_path) == NEW


def test_a_read_only_folder_is_read_unless_its_files_are_being_moved(tmp_path, monkeypatch):
    def denied(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    write_folder(tmp_path, OLD)
    monkeypatch.setattr(FileLock, "acquire", denied)
    restore_previous(tmp_path, "summary.json")
    assert files_of(tmp_path) == OLD
    (tmp_path / ".gencobid-swap-1/new/a.csv").mkdir(parents=True)
    with pytest.raises(InputError, match="another run is replacing its files"):
        restore_previous(tmp_path, "summary.json")
