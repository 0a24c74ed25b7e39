import errno
import itertools
import os
import shutil

import pytest

from forecasting import InputError
from forecasting.common.writing import restore_previous, write_folder

OLD = {"a.csv": b"old", "stale.csv": b"old", "summary.json": b"old"}
NEW = {"a.csv": b"new", "b.csv": b"new", "summary.json": b"new"}
MINE = {"notes.txt": b"mine"}
CALLS = "mkdir", "rename", "replace", "unlink", "rmdir", "fsync"
pytestmark = [
    pytest.mark.filterwarnings("ignore:.*cut short while writing"),
    pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning"),
]


def seen(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*") if path.is_file()}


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
    return counter


def write_new(folder):
    write_folder(folder, NEW, ["stale.csv"])


def restore(folder):
    restore_previous(folder, "summary.json")


def killed_at(step, folder, monkeypatch, work=write_new):
    """Whether a process that dies at that step, with no clean-up, got so far."""
    if not (child := os.fork()):
        try:
            upset(monkeypatch, step, lambda: os._exit(9))
            work(folder)
            os._exit(0)
        finally:
            os._exit(1)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert code in (0, 9)
    return code == 9


needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


@needs_fork
@pytest.mark.parametrize("marker", ["summary.json", "notes.txt"])
def test_a_run_killed_at_any_step_is_recovered_to_one_whole_result(tmp_path, monkeypatch, marker):
    """A settlement is written beside a bid, whose marker stays in place throughout."""
    outcomes, incomplete = [], 0
    for step in itertools.count():
        if not killed_at(step, folder := earlier(tmp_path), monkeypatch):
            break
        left = seen(folder)
        assert not {b"old", b"new"} <= set(left.values())
        assert "summary.json" not in left or left in (OLD | MINE, NEW | MINE)
        incomplete += "summary.json" not in left
        restore_previous(folder, marker)
        outcomes.append([OLD | MINE, NEW | MINE].index(seen(folder)))
    assert outcomes == sorted(outcomes)
    assert min(outcomes.count(0), outcomes.count(1), incomplete) > 2


def killed_before_the_last_move(tmp_path, monkeypatch):
    for step in itertools.count():
        killed_at(step, folder := earlier(tmp_path), monkeypatch)
        if "b.csv" in seen(folder):
            break
    assert "summary.json" not in seen(folder)
    return folder


@needs_fork
def test_a_killed_recovery_is_finished_by_the_next(tmp_path, monkeypatch):
    broken = killed_before_the_last_move(tmp_path, monkeypatch)
    for step in itertools.count():
        folder = shutil.copytree(broken, tmp_path / str(step))
        was_killed = killed_at(step, folder, monkeypatch, restore)
        restore(folder)
        assert seen(folder) == OLD | MINE
        if not was_killed:
            break
    assert step > 5


@needs_fork
def test_a_killed_run_is_never_undone_over_a_later_result(tmp_path, monkeypatch):
    folder = killed_before_the_last_move(tmp_path, monkeypatch)
    (folder / "b.csv").unlink()
    write_new(folder)
    restore(folder)
    assert seen(folder) == NEW | MINE


def test_what_the_first_release_left_is_recovered(tmp_path):
    folder = earlier(tmp_path)
    (previous := folder / ".gencobid-previous-0123abcd").mkdir()
    for name in ("summary.json", "a.csv"):
        (folder / name).rename(previous / name)
    (folder / "a.csv").write_bytes(b"new")
    with pytest.warns(UserWarning, match="the result before it is back"):
        restore(folder)
    assert seen(folder) == OLD | MINE


def test_a_subfolder_with_an_outdated_name_is_kept(tmp_path):
    (tmp_path / "stale.csv").mkdir()
    write_new(tmp_path)
    assert (tmp_path / "stale.csv").is_dir()


def test_a_full_disk_at_any_step_leaves_one_whole_result(tmp_path):
    def full():
        raise OSError(errno.ENOSPC, "No space left on device")

    failures = 0
    for step in itertools.count():
        folder = earlier(tmp_path)
        with pytest.MonkeyPatch.context() as patch:
            counter, expected = upset(patch, step, full), NEW
            try:
                write_folder(folder, NEW, ["stale.csv"])
            except InputError:
                failures, expected = failures + 1, OLD
        assert seen(folder) == expected | MINE
        if next(counter) <= step:
            break
    assert failures > 3


def test_the_folder_stays_the_same_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(folder := earlier(tmp_path))
    write_folder(type(folder)(), NEW, ["stale.csv"])
    assert folder.samefile(".")
    assert seen(folder) == NEW | MINE
    assert list(folder.parent.iterdir()) == [folder]
