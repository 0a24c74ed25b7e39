"""A progress bar for long worker tasks, which report nothing to their pool until they end."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event, Thread

from forecasting.common.work import with_progress

_POLL_SECONDS = 0.2


@dataclass
class ProgressCounter:
    """A count of finished steps, for which each worker appends one byte a step to a file.

    Workers on other machines cannot reach the file, so their steps count through `finished` when
    their task ends.
    """

    file: Path
    finished: int = 0

    def add(self) -> None:
        with suppress(OSError), self.file.open("ab") as file:
            file.write(b".")

    def steps(self, count: int, has_ended: Event) -> Iterator[int]:
        """Yield once for each finished step, polling the file until `has_ended` is set."""
        shown, is_last_poll = 0, False
        while not is_last_poll:
            is_last_poll = has_ended.wait(_POLL_SECONDS)
            done = max(self.file.stat().st_size, self.finished)
            yield from range(shown, min(done, count))
            shown = done


@contextmanager
def shown_progress(count: int, label: str) -> Iterator[ProgressCounter]:
    """Show a progress bar of `count` steps, which follows the counter that is yielded."""
    with TemporaryDirectory(prefix="gencobid-", ignore_cleanup_errors=True) as folder:
        counter, has_ended = ProgressCounter(Path(folder) / "steps"), Event()
        counter.file.touch()
        steps = with_progress(counter.steps(count, has_ended), count, label)
        watcher = Thread(target=deque, args=(steps, 0), daemon=True)
        watcher.start()
        try:
            yield counter
        finally:
            has_ended.set()
            watcher.join()
