"""Bring the feeds of one service up to date, asking only for the days that the store lacks."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta

from forecasting.common.errors import DownloadError, InputError
from forecasting.common.work import with_progress
from forecasting.history.sources.connection import Connection, UnavailableError, connected
from forecasting.history.sources.feed import Feed, Files
from forecasting.history.sources.store import Download, Store, days_from, spans_of

# Corrections and delayed data are looked for until this long after their day.
_PATIENCE = timedelta(days=7)
_MOST_FAILURES_IN_A_ROW = 3


@dataclass
class Update:
    """The days that are wanted of a feed, and what became of them."""

    feed: Feed
    first_day: date
    last_day: date
    is_essential: bool = False  # These are the zone's own prices, whose gaps are never given up.

    new: set[date] = field(default_factory=set)
    revised: set[date] = field(default_factory=set)
    not_yet_published: set[date] = field(default_factory=set)
    missing: set[date] = field(default_factory=set)  # The service should have these by now.
    errors: list[str] = field(default_factory=list)
    is_finished: bool = False


def update_service(store: Store, updates: Sequence[Update]) -> str | None:
    """Update feeds of one service, and return the cause if the service became unavailable.

    A download is kept whole or not at all, and those that came before a failure are kept.
    """
    superseded: list[str] = []
    try:
        with connected(updates[0].feed.service) as connection:
            for update in updates:
                _Updater(store, connection, update, superseded).run()
    except UnavailableError as error:
        return str(error)
    finally:
        store.save(superseded)
    return None


@dataclass
class _Updater:
    store: Store
    connection: Connection
    update: Update
    superseded: list[str]
    _held: dict[str, set[date]] = field(default_factory=lambda: defaultdict(set))
    _failures_in_a_row: int = 0

    def __post_init__(self) -> None:
        self.feed, self.key = self.update.feed, self.update.feed.key
        self.wanted = days_from(self.update.first_day, self.update.last_day)
        for download in self.store.downloads_of(self.key):
            for column in download.columns:
                self._held[column].update(download.days_of(column))

    def run(self) -> None:
        recent = [day for day in self.wanted[-_PATIENCE.days - 1 :] if self._is_held(day)]
        missing = [day for day in self.wanted if not self._is_held(day) and self._is_hoped_for(day)]
        label = f"{self.feed.service.title} {self.feed.title}"
        for _ in with_progress(self._fetch_newest_first(missing), len(missing), label):
            pass
        for day in recent:
            self._look_for_revision(day)
        self.update.is_finished = True

    def _is_held(self, day: date) -> bool:
        """Tell whether a day has every column of the week before. Wind may come after solar."""
        week = days_from(day - _PATIENCE, day)
        expected = [days for days in self._held.values() if not days.isdisjoint(week)]
        return bool(expected) and all(day in days for days in expected)

    def _is_hoped_for(self, day: date) -> bool:
        asked = self.store.index.lacked.get(self.key, {}).get(day)
        if asked is None or asked.date() <= day + _PATIENCE:
            return True
        return self.update.is_essential and day > min(self._held["price"], default=date.min)

    def _fetch_newest_first(self, missing: list[date]) -> Iterator[date]:
        """Yield each day once it is dealt with. A run that is cut short leaves no recent gap."""
        answered: list[date] = []
        try:
            while missing and self._failures_in_a_row < _MOST_FAILURES_IN_A_ROW:
                days = self.feed.batch(missing)
                missing = missing[: -len(days)]
                # An archive may have brought these days with later ones.
                if all(map(self._is_held, days)) or self._fetch(days):
                    answered += days
                yield from days
        finally:
            self._note_lacked([day for day in answered if not self._is_held(day)])

    def _fetch(self, days: list[date]) -> bool:
        try:
            self._add(self.feed.download(self.connection, days[0], days[-1]))
        except UnavailableError:
            raise
        except (DownloadError, InputError) as error:
            self._note_failure(days, error)
            return False
        self._failures_in_a_row = 0
        return True

    def _look_for_revision(self, day: date) -> None:
        held = [
            name
            for download in self.store.downloads_of(self.key)
            if any(first <= day <= last for s in download.columns.values() for first, last in s)
            for name in download.files
        ]
        try:
            self._add(self.feed.revision(self.connection, day, held), revised_day=day)
        except UnavailableError:
            raise
        except (DownloadError, InputError) as error:
            self._note_failure([day], error)

    def _add(self, files: Files, revised_day: date | None = None) -> None:
        """Keep a download if it can be read and brings a wanted day that was not held.

        A forecast that is held is never replaced, so the version known at the gate stays.
        """
        values = self.feed.read(files) if files else {}
        wanted = set(self.wanted)
        taken = {
            column: days
            for column, by_day in values.items()
            if (
                days := by_day.keys()
                & ({revised_day} if revised_day else wanted - self._held[column])
            )
        }
        if not taken:
            return
        hashes = self.store.keep(self.feed.service.name, files)
        for earlier in self.store.downloads_of(self.key) if self.feed.is_cumulative else ():
            if all(set(earlier.days_of(c)) <= values.get(c, {}).keys() for c in earlier.columns):
                self.superseded += earlier.files
                earlier.files = hashes
        columns = {column: spans_of(days) for column, days in taken.items()}
        self.store.index.downloads.append(
            Download(feed=self.key, arrived=self.connection.now, files=hashes, columns=columns)
        )
        for column, days in taken.items():
            self._held[column] |= days
            (self.update.revised if revised_day else self.update.new).update(days)

    def _note_failure(self, days: list[date], error: Exception) -> None:
        self._failures_in_a_row += 1
        span = f"{days[0]} to {days[-1]}" if days[1:] else str(days[0])
        self.update.errors.append(self.connection.without_token(f"{span}: {error}"))

    def _note_lacked(self, days: list[date]) -> None:
        now = self.connection.now
        for day in days:
            self.store.index.lacked.setdefault(self.key, {})[day] = now
            is_due = day + timedelta(self.feed.lag_days) <= self.feed.today(self.connection)
            (self.update.missing if is_due else self.update.not_yet_published).add(day)
