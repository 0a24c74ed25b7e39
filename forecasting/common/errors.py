"""The errors and warnings that users see, and the phrases that they share."""

import difflib
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path


class GencobidError(Exception):
    """The base class of the errors that gencobid raises on purpose.

    Its message names the cause, and is complete enough to show without a traceback.
    """


class InputError(GencobidError, ValueError):
    """A file, setting or argument is wrong.

    The message names the place and the cause. This is also a `ValueError`.
    """


class ArgumentTypeError(InputError, TypeError):
    """An argument has the wrong type."""


class MissingColumnError(InputError, KeyError):
    """A pandas table lacks a column."""

    def __str__(self) -> str:
        return str(self.args[0])  # A `KeyError` would put its message in quotes.


class DownloadError(GencobidError):
    """A service did not deliver what was asked of it."""


class PartialDownloadError(DownloadError):
    """Some downloads failed, but the prices that the next bid needs are there."""


class GencobidWarning(UserWarning):
    """The category of gencobid's warnings: the work went on, but something needs attention."""


def warn(message: str) -> None:
    warnings.warn(message, GencobidWarning, stacklevel=3)


def require_type(argument: str, value: object, kind: type) -> None:
    """Refuse a wrong type in a public function, before it fails far from its cause."""
    if not isinstance(value, kind):
        raise ArgumentTypeError(
            f"{argument} should be of type {kind.__name__}, not {type(value).__name__}"
        )


def require_format(file: Path, found: object, latest: int) -> None:
    """Refuse a stored file whose format number this version does not read."""
    if found not in range(1, latest + 1):
        read = "1" if latest == 1 else f"1 to {latest}"
        raise InputError(f"{file}: has format {found!r}; this version reads {read}")


@contextmanager
def naming(file: object) -> Iterator[None]:
    """Put a file's name before the errors of code that sees only the file's contents."""
    try:
        yield
    except GencobidError as error:
        if file is not None:
            error.args = (f"{file}: {error}",)
        raise


def nearest(word: str, valid: Iterable[str]) -> str | None:
    """Return the valid spelling that `word` was probably meant to be, or None."""
    by_letters = {_letters(option): option for option in valid}
    letters = _letters(word)
    close = difflib.get_close_matches(letters, by_letters, n=1, cutoff=0.7)
    # A key typed without its unit, such as "p_max", is far in spelling but clear in meaning.
    close = close or [option for option in by_letters if letters and letters in option]
    return by_letters[close[0]] if close else None


def _letters(word: str) -> str:
    return word.lower().replace("_", "")


def suggestion(word: str, valid: Iterable[str]) -> str:
    """End a message about an unknown word with the nearest valid one, or else with the choices."""
    options = list(valid)
    if match := nearest(word, options):
        return f"did you mean {match!r}?"
    return f"choose from {some_of(options, 20)}"


def some_of(names: Sequence[str], most: int = 8) -> str:
    """Join the first `most` names with commas, and say how many more there are."""
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def listing(heading: str, items: Sequence[str], most: int | None = 10) -> str:
    """Format a heading with one indented line for each of the first `most` items."""
    shown = list(items[:most])
    if len(shown) < len(items):
        shown.append(f"and {len(items) - len(shown)} more")
    return "\n  ".join([f"{heading}:", *shown])


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 day" or "1,200 days"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
