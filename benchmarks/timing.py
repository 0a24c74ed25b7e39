"""Timing each run in a process of its own, so that nothing is warm and each peak is its own."""

import gc
import multiprocessing
import resource
import statistics
import sys
import time
import timeit
import warnings
from collections.abc import Callable
from dataclasses import dataclass

from benchmarks.instances import Instance
from forecasting import GencobidWarning

# It makes its inputs and does its imports, and returns the work to be timed.
Method = Callable[[Instance], Callable[[], str]]


@dataclass(frozen=True)
class Timing:
    seconds: float
    megabytes: float
    answer: str


def timed(method: Method, instance: Instance, repeats: int = 1) -> Timing:
    """The median CPU time and the highest peak."""
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        runs = [pool.apply(measure, (method, instance)) for _ in range(repeats)]
    seconds = statistics.median(run.seconds for run in runs)
    return Timing(seconds, max(run.megabytes for run in runs), runs[0].answer)


def measure(method: Method, instance: Instance) -> Timing:
    warnings.simplefilter("ignore", GencobidWarning)
    work = method(instance)
    gc.collect()  # The collection that the imports make due takes longer than a small bid.
    start = time.process_time()
    answer = work()
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Timing(seconds, peak / 2 ** (20 if sys.platform == "darwin" else 10), answer)


def seconds(work: Callable[[], object], repeats: int) -> float:
    """The median CPU time in this process."""
    return statistics.median(timeit.repeat(work, timer=time.process_time, repeat=repeats, number=1))


def race(
    ours: Callable[[], object], theirs: Callable[[], object], rounds: int, repeats: int
) -> tuple[float, float]:
    """Both median CPU times. They take turns, so a change in the machine's load meets both.

    Each round has `repeats` runs of ours, which is the quicker, and one of theirs.
    """
    times = [(seconds(ours, repeats), seconds(theirs, 1)) for _ in range(rounds)]
    own, other = map(statistics.median, zip(*times, strict=True))
    return own, other


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
