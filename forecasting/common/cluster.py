"""Running calls on the workers of a Dask scheduler."""

import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

from forecasting.common.errors import GencobidError, InputError, warn
from forecasting.common.hashing import code_digest

_CONNECTING_S = 10
# Pyomo and the record of warnings belong to a whole process, and a worker may have threads.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Cluster:
    client: Any
    address: str

    @property
    def workers(self) -> int:
        return max(len(self.client.nthreads()), 1)

    def as_done(self, calls: Sequence[Callable[[], Any]]) -> Generator[Any, None, None]:
        """Yield the calls' results as they finish. The scheduler retries a dead worker's call."""
        from concurrent.futures import CancelledError

        from distributed import KilledWorker, as_completed

        with warnings.catch_warnings():
            # A fitted model can pass Dask's 10 MB, and a user can do nothing about that.
            warnings.filterwarnings("ignore", "Sending large graph")
            futures = [
                self.client.submit(_CheckedCall(call, code_digest()), key=f"gencobid-{uuid4().hex}")
                for call in calls
            ]
        completed = as_completed(futures, loop=self.client.loop)
        del futures  # Workers can then drop each result once it has been fetched.
        try:
            for future in completed:
                yield future.result()
        except KilledWorker as error:
            raise GencobidError(
                f"{self.address}: one task killed several workers, perhaps for want of memory"
            ) from error
        except CancelledError as error:
            raise GencobidError(f"{self.address}: the scheduler dropped the work") from error


@dataclass(frozen=True, eq=False, repr=False)
class _CheckedCall:
    """A call that refuses to run on a worker whose source code differs from the caller's."""

    call: Callable[[], Any]
    code: str

    def __call__(self) -> Any:
        if self.code != code_digest():
            raise InputError("a worker has another version of gencobid; install this one there")
        with _ONE_AT_A_TIME:
            return self.call()


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    """Connect to the Dask scheduler at this address, for the length of the block."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError('a scheduler needs Dask: pip install "gencobid[dask]"') from error
    if not address.strip():
        raise InputError("the scheduler's address is empty; write it as tcp://HOST:PORT")
    try:
        client = Client(address, timeout=_CONNECTING_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers there: {error}") from error
    with client:
        if not client.nthreads():
            warn(f"{address}: has no workers yet, so the work waits for one")
        yield Cluster(client, address)
