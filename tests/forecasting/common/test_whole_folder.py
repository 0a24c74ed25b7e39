import errno
import itertools
import os
import shutil
import sys

import pytest

from forecasting import InputError
from forecasting.common import whole_folder
from forecasting.common.whole_folder import restore_previous, write_folder

OLD = {"a.csv": b"old", "stale.csv": b"old", "summary.json": b"old"}
NEW = {"a.csv": b"new", "b.csv": b"new", "summary.json": b"new"}
MINE = {"notes.txt": b"mine"}
CALLS = "mkdir", "rename", "replace", "link", "unlink", "rmdir", "fsync", "chmod"
pytestmark = [
    pytest.mark.filterwarnings("ignore:.*(cut short while writing|could not be removed)"),
    pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning"),
]


def seen(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def earlier(tmp_path):
    shutil.rmtree(tmp_path / "desk", ignore_errors=True)
    write_folder(tmp_path / "desk/out", OLD | MINE)
    return tmp_path / "desk/out"


def upset(patch, step, event):
    """Make `event` happen before that call on the disk. The counter then tells if it came to it."""
    counter = itertools.count()

    def guarded(call):
        def guard(*arguments, **options):
            if next(counter) == step:
                event()
            return call(*arguments, **options)

        return guard

    for name in CALLS:
        patch.setattr(os, name, guarded(getattr(os, name)))
    patch.setattr(whole_folder, "_exchange", guarded(whole_folder._exchange))
    return counter


def killed_at(step, folder, monkeypatch):
    """Whether a process that dies at that step, with no clean-up, got so far."""
    if not (child := os.fork()):
        try:
            upset(monkeypatch, step, lambda: os._exit(9))
            write_folder(folder, NEW, ["stale.csv"])
            os._exit(0)
        finally:
            os._exit(1)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert code in (0, 9)
    return code == 9


@pytest.mark.skipif(sys.platform != "linux", reason="needs the exchange of folders")
def test_a_run_killed_at_any_step_leaves_one_whole_result(tmp_path, monkeypatch):
    outcomes = []
    for step in itertools.count():
        if not killed_at(step, folder := earlier(tmp_path), monkeypatch):
            break
        outcomes.append([OLD | MINE, NEW | MINE].index(seen(folder)))
    assert outcomes == sorted(outcomes)
    assert min(outcomes.count(0), outcomes.count(1)) > 5


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_without_the_exchange_the_next_command_brings_the_old_result_back(tmp_path, monkeypatch):
    restored = 0
    for step in itertools.count():
        (earlier(tmp_path) / "a subfolder").mkdir()
        if not killed_at(step, folder := tmp_path / "desk/out", monkeypatch):
            break
        restored += "summary.json" not in seen(folder)
        restore_previous(folder, "summary.json")
        files = seen(folder)
        assert any((whole | MINE).items() <= files.items() for whole in (OLD, NEW))
    assert restored > 2


@pytest.mark.parametrize("has_subfolder", [False, True])
def test_a_full_disk_at_any_step_leaves_one_whole_result(tmp_path, has_subfolder):
    def full():
        raise OSError(errno.ENOSPC, "No space left on device")

    failures = 0
    for step in itertools.count():
        folder = earlier(tmp_path)
        if has_subfolder:
            (folder / "sub").mkdir()
        with pytest.MonkeyPatch.context() as patch:
            counter, expected = upset(patch, step, full), NEW
            try:
                write_folder(folder, NEW, ["stale.csv"])
            except InputError:
                failures, expected = failures + 1, OLD
        assert {"stale.csv": b"old"} | seen(folder) == {"stale.csv": b"old"} | expected | MINE
        if next(counter) <= step:
            break
    assert failures > 3


def test_the_folder_stays_the_same_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(folder := earlier(tmp_path))
    write_folder(type(folder)(), NEW, ["stale.csv"])
    assert folder.samefile(".")
    assert seen(folder) == NEW | MINE
    assert list(folder.parent.iterdir()) == [folder]
