"""Running long work on several cores or a cluster, with progress and the workers' warnings."""

import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, chdir, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from forecasting.common.arguments import checks_types
from forecasting.common.cluster import Cluster, connected
from forecasting.common.errors import GencobidError, GencobidWarning, counted, warn

Task = TypeVar("Task")
Result = TypeVar("Result")
# A progress display takes an iterable of results, their number and a label, and yields the results.
Progress = Callable[[Iterable[Any], int, str], Iterable[Any]]

_MOST_WARNINGS = 5
_MOST_DEATHS_IN_A_ROW = 3


@dataclass(frozen=True)
class _Execution:
    jobs: int = 1
    progress: Progress | None = None
    cluster: Cluster | None = None


_SERIAL = _Execution()
_execution: ContextVar[_Execution] = ContextVar("execution", default=_SERIAL)


@checks_types
@contextmanager
def working(
    jobs: int = 1, progress: Progress | None = None, *, scheduler: str | None = None
) -> Iterator[None]:
    """Choose where long work, such as a backtest or a bootstrap, runs inside a ``with`` block.

    Parameters
    ----------
    jobs : int
        The number of processes. -1 gives one for each core.
    progress : callable, optional
        It is called as ``progress(results, count, label)``, and must yield the items of the
        iterable `results`. It can draw a progress bar as they pass.
    scheduler : str, optional
        The address of a Dask scheduler, such as ``tcp://HOST:PORT``. Its workers are then used in
        place of `jobs`.

    Returns
    -------
    context manager
        On leaving it, the earlier choice holds again.

    Raises
    ------
    InputError
        If a `scheduler` is given but does not answer, or Dask is not installed.
    """
    with ExitStack() as stack:
        cluster = None if scheduler is None else stack.enter_context(connected(scheduler))
        stack.callback(_execution.reset, _execution.set(_Execution(jobs, progress, cluster)))
        yield


def worker_count() -> int:
    from joblib import effective_n_jobs

    execution = _execution.get()
    return execution.cluster.workers if execution.cluster else int(effective_n_jobs(execution.jobs))


def each_done(work: Callable[[Task], Result], tasks: Sequence[Task], label: str) -> list[Result]:
    """Apply `work` to the tasks in parallel, and return the results in the tasks' order."""
    calls = [partial(with_warnings, work, task) for task in tasks]
    by_number = dict(with_progress(as_done(calls), len(tasks), label))
    done = [by_number[number] for number in range(len(tasks))]
    warn_of_first((message for _, messages in done for message in messages), label)
    return [result for result, _ in done]


def with_progress(results: Iterable[Result], count: int, label: str) -> Iterable[Result]:
    progress = _execution.get().progress
    return progress(results, count, label) if progress else results


def with_warnings(work: Callable[..., Result], *arguments: Any) -> tuple[Result, list[str]]:
    """Call `work`, and return its result with the messages of its warnings, which are not shown."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GencobidWarning)
        result = work(*arguments)
    return result, [str(each.message) for each in caught]


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """Collect the distinct messages of gencobid's warnings, and still pass every warning on.

    The list is filled when the block ends.
    """
    messages: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", GencobidWarning)
            yield messages
    finally:
        for each in caught:
            if issubclass(each.category, GencobidWarning) and str(each.message) not in messages:
                messages.append(str(each.message))
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)


def warn_of_first(messages: Iterable[str], label: str) -> None:
    """Warn of the first few distinct messages, and say how many more there are."""
    distinct = list(dict.fromkeys(messages))
    for message in distinct[:_MOST_WARNINGS]:
        warn(message)
    if others := distinct[_MOST_WARNINGS:]:
        warn(f"{label}: {counted(len(others), 'more warning')} not shown")


def as_done(calls: Sequence[Callable[[], Result]]) -> Generator[tuple[int, Result], None, None]:
    """Run the calls in parallel, and yield each one's index and result as soon as it finishes."""
    execution = _execution.get()
    waiting = {number: partial(_numbered, number, call) for number, call in enumerate(calls)}
    if execution.cluster:
        return execution.cluster.as_done(list(waiting.values()))
    return _on_cores(waiting, execution.jobs if len(calls) > 1 else 1)


def _numbered(number: int, call: Callable[[], Result]) -> tuple[int, Result]:
    """Run a call serially, so that a worker never starts workers of its own."""
    with working():
        return number, call()


def _in_folder(folder: Path, call: Callable[[], Result]) -> Result:
    """Run a call in the caller's current folder, which may have changed since the worker began."""
    with chdir(folder):
        return call()


def _on_cores(waiting: dict[int, Any], jobs: int) -> Generator[tuple[int, Any], None, None]:
    """Run the calls in local processes, and start the unfinished ones again if a process dies."""
    from concurrent.futures.process import BrokenProcessPool

    from joblib import Parallel, delayed

    deaths = 0
    while waiting:
        pool = Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        results = pool([delayed(_in_folder)(Path.cwd(), call) for call in waiting.values()])
        try:
            for number, result in results:
                del waiting[number]
                deaths = 0
                yield number, result
        except BrokenProcessPool as error:
            deaths += 1
            if deaths == _MOST_DEATHS_IN_A_ROW:
                raise GencobidError(
                    f"a worker process died {deaths} times in a row, perhaps for want of memory; "
                    "try --jobs 1"
                ) from error
            warn("a worker process died, so the tasks that were under way start again")
        finally:
            with warnings.catch_warnings():
                # joblib would warn of unused results when a caller stops early.
                warnings.simplefilter("ignore")
                results.close()
