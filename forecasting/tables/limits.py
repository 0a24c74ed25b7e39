"""How much input is read, and how input that is too large or damaged is refused.

For scale, twenty years of quarter-hours are 701,280 rows, or 25 to 100 MB.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from forecasting.common.errors import InputError

MOST_BYTES = 500_000_000  # of one file, packed or unpacked
MOST_BYTES_IN_ALL = 2_000_000_000  # of the files in one folder or archive
MOST_FILES = 100_000
MOST_PACKINGS = 4  # archives and compressions inside one another
MOST_FOLDER_LEVELS = 8
MOST_LEVELS = 32  # of XML and JSON
MOST_ROWS = 10_000_000
MOST_COLUMNS = 2_000
MOST_CELLS = 50_000_000
MOST_TAGS = 20_000_000


def require_within(name: object, count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(f"{name}: has more than {most:,} {what}, which is the limit")


@contextmanager
def refusing(cause: str, *failures: type[BaseException]) -> Iterator[None]:
    """Turn a library's `failures` into an `InputError` whose message starts with `cause`."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except failures as error:
        raise InputError(f"{cause}: {error}") from error
