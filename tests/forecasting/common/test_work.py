"""Work in other processes."""

from pathlib import Path

from forecasting import working
from forecasting.common.work import each_done


def test_workers_follow_a_change_of_folder(tmp_path, monkeypatch):
    for name in ("one", "other"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "file").write_text(name)
        monkeypatch.chdir(tmp_path / name)
        with working(jobs=2):
            assert each_done(Path.read_text, [Path("file")] * 4, "Reading") == [name] * 4
