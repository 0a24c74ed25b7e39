"""Print results to stdout, and warnings and errors to stderr, with an exit code by error."""

import io
import json
import os
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, redirect_stdout
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any, TextIO

import typer

from cases.cli.starting import importing

if TYPE_CHECKING:
    from cases.long_runs.result import LongRunResult

_SECONDS_BETWEEN_LINES = 15
_results: ContextVar[TextIO | None] = ContextVar("results", default=None)


def reserve_stdout() -> None:
    """Send to stderr whatever compiled code or a child process writes to stdout.

    This is never undone, because a library may not flush its buffer until the process ends.
    """
    if (stdout := sys.stdout) is sys.__stdout__ and stdout and sys.stderr:
        stdout.flush()
        sys.stdout = os.fdopen(os.dup(1), "w", encoding=stdout.encoding)
        os.dup2(2, 1)


def use_any_encoding() -> None:
    """Escape characters that the terminal cannot show, so that a unit's name cannot crash it."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def show(summary: Mapping[str, Any], text: str, as_json: bool) -> None:
    typer.echo(json.dumps(summary, indent=2) if as_json else text, file=_results.get())


def write_and_show(result: "LongRunResult", out: Path, formats: list[str], as_json: bool) -> None:
    result.write(out, formats=formats)
    also = f", and the figures or tables as {', '.join(formats)}" if formats else ""
    show(result.summary(), f"{result}\n\nWrote {out / 'report.html'}{also}", as_json)


@contextmanager
def plain_messages(
    debug: bool, jobs: int = 1, scheduler: str | None = None, *, out: Path | None = None
) -> Iterator[None]:
    """Run a command's work with its workers, and print its warnings and errors in plain words.

    No other run may write to the folder `out` meanwhile. Only `show` prints to stdout: whatever a
    solver or a user's model prints goes to stderr.
    """
    with importing():
        from forecasting import GencobidWarning, working
        from forecasting.common.locking import claimed

    # Workers stopped by an error leave locks, which Python's tracker removes with a warning.
    os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker:UserWarning")
    _results.set(sys.stdout)
    with warnings.catch_warnings(), redirect_stdout(sys.stderr):
        warnings.simplefilter("always", GencobidWarning)
        warnings.showwarning = partial(_show_warning, set())
        try:
            with (
                claimed(out) if out else nullcontext(),
                working(jobs or -1, _progress, scheduler=scheduler),
            ):
                yield
        except BrokenPipeError:
            raise
        except Exception as error:
            if debug:
                raise
            message = _message_of(error)
            typer.echo(f"{typer.style('error:', fg='red', bold=True)} {message}", err=True)
            raise typer.Exit(_exit_code(error)) from error


def _progress(answers: Iterable[Any], count: int, label: str) -> Iterator[Any]:
    """Show progress as a bar on a terminal, or as an occasional line in a log."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress

    console, began = Console(stderr=True), monotonic()
    columns = "{task.description}", BarColumn(), MofNCompleteColumn(), "{task.fields[left]}"
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task, last_line, left = bar.add_task(label, total=count, left=""), began, ""
    with bar if console.is_terminal else nullcontext():
        for done, answer in enumerate(answers, start=1):
            now = monotonic()
            # Answers come in bursts, so a log gets the estimate from the end of the last one.
            if left and not console.is_terminal and now - last_line > _SECONDS_BETWEEN_LINES:
                typer.echo(f"{label}: {done:,} of {count:,}, {left}", err=True)
                last_line = now
            left = f"about {_duration((now - began) * (count - done) / done)} left"
            bar.update(task, completed=done, left=left)
            yield answer


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def _show_warning(shown: set[str], message: Warning | str, *_: object, **__: object) -> None:
    if str(message) in shown:
        return
    shown.add(str(message))
    typer.echo(f"{typer.style('warning:', fg='yellow', bold=True)} {message}", err=True)


def _message_of(error: Exception) -> str:
    from forecasting import GencobidError

    if isinstance(error, GencobidError):
        return str(error)
    if isinstance(error, MemoryError):
        return "this machine has too little memory; ask for fewer paths, scenarios, days or --jobs"
    return f"unexpected {type(error).__name__}: {error}; --debug shows where it arose"


def _exit_code(error: Exception) -> int:
    from bidding import CheckError, InfeasibleError, SolverError
    from forecasting.common.errors import DownloadError, InputError, PartialDownloadError

    codes = {InputError: 2, InfeasibleError: 3, SolverError: 4, CheckError: 5}
    codes |= {PartialDownloadError: 7, DownloadError: 6}
    return next((code for kind, code in codes.items() if isinstance(error, kind)), 1)
