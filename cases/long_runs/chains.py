"""Chains of tasks, each of which needs the one before it, run side by side."""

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


@dataclass(frozen=True)
class Step:
    call: Callable[[], Any]
    left: int  # the chain's days that are not done, this step's included


# Runs in the main process: it skips what is stored, and stores each answer that it is sent.
Chain = Generator[Step, Any, None]


def run_chains(chains: Iterable[Chain], label: str) -> None:
    waiting = [(chain, step) for chain in chains if (step := next(chain, None))]
    if waiting:
        for _ in with_progress(_days_done(waiting), sum(s.left for _, s in waiting), label):
            pass


def _days_done(waiting: list[tuple[Chain, Step]]) -> Iterator[None]:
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


def for_a_while(answers: Iterable[Answer]) -> list[Answer]:
    """The first few seconds' worth, so that a task loses little and holds up no other."""
    end, done = monotonic() + _TASK_SECONDS, []
    for answer in answers:
        done.append(answer)
        if monotonic() > end:
            break
    return done


def pass_on(messages: Sequence[str]) -> tuple[str, ...]:
    """Warn once of each kind of thing, however many days it happened on."""
    kinds = [re.sub(r"-?\d[\d,.:T+-]*\d(?!\w)|(?<!\w)\d(?!\w)", "", text) for text in messages]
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
