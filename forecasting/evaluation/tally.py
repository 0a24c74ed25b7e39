"""Progress inside long tasks, which report nothing to their pool until they end."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event, Thread

from forecasting.common.work import with_progress

_SECONDS_BETWEEN_LOOKS = 0.2


@dataclass
class Tally:
    """Workers add a byte to a file for each step. Those on other machines cannot, so their steps
    count when they are `finished`."""

    file: Path
    finished: int = 0

    def add(self) -> None:
        with suppress(OSError), self.file.open("ab") as file:
            file.write(b".")

    def steps(self, count: int, has_ended: Event) -> Iterator[int]:
        shown, is_last_look = 0, False
        while not is_last_look:
            is_last_look = has_ended.wait(_SECONDS_BETWEEN_LOOKS)
            done = max(self.file.stat().st_size, self.finished)
            yield from range(shown, min(done, count))
            shown = done


@contextmanager
def shown_tally(count: int, label: str) -> Iterator[Tally]:
    with TemporaryDirectory(prefix="gencobid-", ignore_cleanup_errors=True) as folder:
        tally, has_ended = Tally(Path(folder) / "steps"), Event()
        tally.file.touch()
        steps = with_progress(tally.steps(count, has_ended), count, label)
        watcher = Thread(target=deque, args=(steps, 0), daemon=True)
        watcher.start()
        try:
            yield tally
        finally:
            has_ended.set()
            watcher.join()
