"""Run chains of tasks in parallel. Within a chain, each task needs the one before it."""

import re
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from time import monotonic
from typing import Any, TypeVar

from forecasting.common.errors import counted, warn
from forecasting.common.work import as_done, with_progress

Answer = TypeVar("Answer")

_TASK_SECONDS = 3.0
_MOST_WARNINGS = 10
# These are numbers, times, and lists of energies by unit in brackets.
_DETAILS = re.compile(r"\([^()]* MWh\)|-?\d[\d,.:T+-]*\d(?!\w)|(?<!\w)\d(?!\w)")


@dataclass(frozen=True)
class Step:
    """A task that a chain hands to a worker."""

    call: Callable[[], Any]
    left: int  # This counts the chain's unfinished days, including those of this step.


# A chain runs in the main process. It yields a step for a worker whenever it needs something that
# is not in the store, is sent that step's answer, and stores it.
Chain = Generator[Step, Any, None]


def run_chains(chains: Iterable[Chain], label: str) -> None:
    """Run all the chains to their ends, with a progress bar that counts days."""
    waiting = [(chain, step) for chain in chains if (step := next(chain, None))]
    if waiting:
        for _ in with_progress(_days_done(waiting), sum(s.left for _, s in waiting), label):
            pass


def _days_done(waiting: list[tuple[Chain, Step]]) -> Iterator[None]:
    """Run the next step of every chain, round after round, and yield once per finished day."""
    while waiting:
        running, waiting = waiting, []
        with closing(as_done([step.call for _, step in running])) as answers:
            for number, answer in answers:
                chain, step = running[number]
                try:
                    following = chain.send(answer)
                except StopIteration:
                    yield from [None] * step.left
                else:
                    waiting.append((chain, following))
                    yield from [None] * (step.left - following.left)


def take_until_time_is_up(answers: Iterable[Answer]) -> list[Answer]:
    """Take answers for a few seconds, and at least one.

    Short tasks lose little work when they are interrupted, and do not hold up the other chains.
    """
    end, done = monotonic() + _TASK_SECONDS, []
    for answer in answers:
        done.append(answer)
        if monotonic() > end:
            break
    return done


def warn_once_per_kind(messages: Sequence[str]) -> tuple[str, ...]:
    """Give one warning for all messages that differ only in details, and return those given."""
    kinds = [_DETAILS.sub("", text) for text in messages]
    first = dict(reversed(list(zip(kinds, messages, strict=True))))
    counts = Counter(dict(zip(messages, kinds, strict=True)).values())
    shown = [
        first[kind] + (f" (and {count - 1:,} more like it)" if count > 1 else "")
        for kind, count in counts.items()
    ]
    if len(shown) > _MOST_WARNINGS:
        shown[_MOST_WARNINGS:] = [
            f"{counted(len(shown) - _MOST_WARNINGS, 'more warning')} left out"
        ]
    for message in shown:
        warn(message)
    return tuple(shown)
