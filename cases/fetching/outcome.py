"""What a fetch brought and what it could not, as a summary and as text."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from forecasting.common.errors import DownloadError, PartialDownloadError, counted, listing, some_of
from forecasting.history.arrivals import ARRIVAL_COLUMNS, LATE, PRICES_FILE
from forecasting.history.sources.connection import Service
from forecasting.history.sources.store import spans_of
from forecasting.history.sources.updating import Update

_SUMMARY_FORMAT = 1


@dataclass
class Fetched:
    """The outcome of one fetch, which is filled in as the services are asked."""

    zone: str
    day: date
    folder: Path
    skipped: list[Service]
    updates: list[Update] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    price_days: list[date] = field(default_factory=list)
    covariates: list[str] = field(default_factory=list)
    arrivals: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=ARRIVAL_COLUMNS))
    written: list[Path] = field(default_factory=list)

    def add(self, updates: list[Update], why_unavailable: str | None) -> None:
        """Record the updates of one service."""
        self.updates += updates
        service = updates[0].feed.service.title
        for update in updates:
            place = f"{service}, {update.feed.title}"
            self.failures += [f"{place}, {error}" for error in update.errors]
            # Without these prices, the next bid would be for an earlier day than the user expects.
            needed = {day for day in update.missing if day >= self.day - timedelta(days=1)}
            if update.is_essential and needed:
                self.failures.append(f"{place}: has none for {_days(needed)}, though they are due")
        if why_unavailable:
            self.failures.append(f"{service}: {why_unavailable}")

    def require_success(self) -> None:
        if self.failures:
            heading = f"{counted(len(self.failures), 'download')} failed, and changed nothing"
            can_bid = self.day - timedelta(days=1) in self.price_days
            raise (PartialDownloadError if can_bid else DownloadError)(
                listing(heading, self.failures)
            )

    @property
    def late_columns(self) -> list[str]:
        """The forecasts for the delivery day that arrived after its gate closure."""
        rows = self.arrivals
        covers = (rows["first_day"] <= self.day) & (rows["last_day"] >= self.day)
        return list(rows["column"][covers & (rows["status"] == LATE)])

    def summary(self) -> dict[str, Any]:
        return {
            "format": _SUMMARY_FORMAT,
            "zone": self.zone,
            "day": self.day.isoformat(),
            "prices_file": str(self.folder / PRICES_FILE) if self.price_days else None,
            "first_price_day": self.price_days[0].isoformat() if self.price_days else None,
            "last_price_day": self.price_days[-1].isoformat() if self.price_days else None,
            "covariates": self.covariates,
            "late": self.late_columns,
            "feeds": [
                {
                    "service": update.feed.service.name,
                    "data": update.feed.title,
                    "failed": _has_failed(update),
                    "new_days": len(update.new),
                    "revised": _listed(update.revised),
                    "not_yet_published": _listed(update.not_yet_published),
                    "missing": _listed(update.missing),
                }
                for update in self.updates
            ],
            "skipped": {service.name: service.token_variable for service in self.skipped},
            "failures": self.failures,
            "written": list(map(str, self.written)),
        }

    def text(self) -> str:
        rows = [(u.feed.service.title, u.feed.title, _state(u)) for u in self.updates]
        width = max(len(title) for _, title, _ in rows)
        lines = [f"{service:8} {title:{width}}  {state}" for service, title, state in rows]
        lines += [
            f"{service.title:8} skipped, because {service.token_variable} holds no token"
            for service in self.skipped
        ]
        if late := self.late_columns:
            lines.append(
                f"These arrived after the gate for {self.day}, so its bid does without them: "
                f"{some_of(late)}."
            )
        if not self.price_days:
            return "\n".join([*lines, "There are no prices yet."])
        table = self.folder / PRICES_FILE
        lines.append(
            f"{f'Wrote {table}, with' if self.written else f'{table} is unchanged, with'} prices "
            f"from {self.price_days[0]} to {self.price_days[-1]} and "
            f"{counted(len(self.covariates), 'covariate')}."
        )
        return "\n".join(lines)


def _has_failed(update: Update) -> bool:
    return bool(update.errors) or not update.is_finished


def _state(update: Update) -> str:
    parts = [counted(len(update.new), "new day")] * bool(update.new)
    parts += [f"corrected for {_days(update.revised)}"] * bool(update.revised)
    if update.not_yet_published:
        parts.append(f"not yet published for {_days(update.not_yet_published)}")
    parts += [f"the service has none for {_days(update.missing)}"] * bool(update.missing)
    parts += ["failed"] * _has_failed(update)
    return "; ".join(parts) or "up to date"


def _days(days: Iterable[date]) -> str:
    return some_of([str(a) if a == b else f"{a} to {b}" for a, b in spans_of(days)], 3)


def _listed(days: Iterable[date]) -> list[str]:
    return [day.isoformat() for day in sorted(days)]
