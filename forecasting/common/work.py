"""Long work: on several cores or a cluster, with its progress shown and its warnings passed on."""

import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, chdir, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from forecasting.common.cluster import Cluster, connected
from forecasting.common.errors import GencobidError, GencobidWarning, counted, warn

Task = TypeVar("Task")
Answer = TypeVar("Answer")
# Takes the answers as they come, their number and a label, and passes the answers on.
Progress = Callable[[Iterable[Any], int, str], Iterable[Any]]

_MOST_WARNINGS = 5
_MOST_DEATHS_IN_A_ROW = 3


@dataclass(frozen=True)
class _Workplace:
    jobs: int = 1
    progress: Progress | None = None
    cluster: Cluster | None = None


_ALONE = _Workplace()
_workplace: ContextVar[_Workplace] = ContextVar("workplace", default=_ALONE)


@contextmanager
def working(
    jobs: int = 1, progress: Progress | None = None, *, scheduler: str | None = None
) -> Iterator[None]:
    """Inside, long work uses `jobs` processes (-1 is one for each core), or else the workers of
    the Dask `scheduler` at this address."""
    with ExitStack() as stack:
        cluster = None if scheduler is None else stack.enter_context(connected(scheduler))
        stack.callback(_workplace.reset, _workplace.set(_Workplace(jobs, progress, cluster)))
        yield


def worker_count() -> int:
    from joblib import effective_n_jobs

    place = _workplace.get()
    return place.cluster.workers if place.cluster else int(effective_n_jobs(place.jobs))


def each_done(work: Callable[[Task], Answer], tasks: Sequence[Task], label: str) -> list[Answer]:
    """The answers in the tasks' order."""
    calls = [partial(with_warnings, work, task) for task in tasks]
    by_number = dict(with_progress(as_done(calls), len(tasks), label))
    done = [by_number[number] for number in range(len(tasks))]
    warn_of_first((message for _, messages in done for message in messages), label)
    return [answer for answer, _ in done]


def with_progress(coming: Iterable[Answer], count: int, label: str) -> Iterable[Answer]:
    progress = _workplace.get().progress
    return progress(coming, count, label) if progress else coming


def with_warnings(work: Callable[..., Answer], *arguments: Any) -> tuple[Answer, list[str]]:
    """The answer, and the warnings on the way to it, which are not shown."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GencobidWarning)
        answer = work(*arguments)
    return answer, [str(each.message) for each in caught]


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """Keep our warnings for the result, each once, and still pass every warning on."""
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
    """The first few that differ, and the number of the others."""
    distinct = list(dict.fromkeys(messages))
    for message in distinct[:_MOST_WARNINGS]:
        warn(message)
    if others := distinct[_MOST_WARNINGS:]:
        warn(f"{label}: {counted(len(others), 'more warning')} not shown")


def as_done(calls: Sequence[Callable[[], Answer]]) -> Generator[tuple[int, Answer], None, None]:
    """Each call's number and answer, as soon as it has one."""
    place = _workplace.get()
    waiting = {number: partial(_numbered, number, call) for number, call in enumerate(calls)}
    if place.cluster:
        return place.cluster.as_done(list(waiting.values()))
    return _on_cores(waiting, place.jobs if len(calls) > 1 else 1)


def _numbered(number: int, call: Callable[[], Answer]) -> tuple[int, Answer]:
    with working():
        return number, call()


def _in_folder(folder: Path, call: Callable[[], Answer]) -> Answer:
    """A worker outlives its caller's changes of folder, and would misread relative paths."""
    with chdir(folder):
        return call()


def _on_cores(waiting: dict[int, Any], jobs: int) -> Generator[tuple[int, Any], None, None]:
    from concurrent.futures.process import BrokenProcessPool

    from joblib import Parallel, delayed

    deaths = 0
    while waiting:
        pool = Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        coming = pool([delayed(_in_folder)(Path.cwd(), call) for call in waiting.values()])
        try:
            for number, answer in coming:
                del waiting[number]
                deaths = 0
                yield number, answer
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
                warnings.simplefilter("ignore")  # joblib's advice to callers that stop early
                coming.close()
