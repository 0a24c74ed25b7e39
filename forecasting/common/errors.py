"""The errors and warnings that users see, and the phrases that they share."""

import difflib
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path


class GencobidError(Exception):
    """A failure whose message is complete enough to show without a traceback."""


class InputError(GencobidError, ValueError):
    """A file, setting or argument is wrong."""


class GencobidWarning(UserWarning):
    """The work went on, but the user should know something about it."""


def warn(message: str) -> None:
    warnings.warn(message, GencobidWarning, stacklevel=3)


def require_type(argument: str, value: object, kind: type) -> None:
    """For public functions, where a wrong type would fail far from its cause."""
    if not isinstance(value, kind):
        raise TypeError(f"{argument} should be of type {kind.__name__}, not {type(value).__name__}")


def require_format(file: Path, found: object, known: int) -> None:
    if found != known:
        raise InputError(f"{file}: has format {found!r}; this version reads {known}")


@contextmanager
def naming(file: Path | None) -> Iterator[None]:
    """Put a file's name before errors from code that sees only what the file held."""
    try:
        yield
    except GencobidError as error:
        if file is not None:
            error.args = (f"{file}: {error}",)
        raise


def nearest(word: str, valid: Iterable[str]) -> str | None:
    """The valid spelling that `word` was probably meant to be."""
    by_letters = {_letters(option): option for option in valid}
    letters = _letters(word)
    close = difflib.get_close_matches(letters, by_letters, n=1, cutoff=0.7)
    # A key typed without its unit, such as "p_max", is far in spelling but clear in meaning.
    close = close or [option for option in by_letters if letters and letters in option]
    return by_letters[close[0]] if close else None


def _letters(word: str) -> str:
    return word.lower().replace("_", "")


def suggestion(word: str, valid: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest valid one, or else the choices."""
    options = list(valid)
    if match := nearest(word, options):
        return f"did you mean {match!r}?"
    return f"choose from {some_of(options, 20)}"


def some_of(names: Sequence[str], most: int = 8) -> str:
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def listing(heading: str, items: Sequence[str], most: int | None = 10) -> str:
    """A heading with one indented line for each item."""
    shown = list(items[:most])
    if len(shown) < len(items):
        shown.append(f"and {len(items) - len(shown)} more")
    return "\n  ".join([f"{heading}:", *shown])


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
