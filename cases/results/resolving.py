"""A case as a result stores it, and how a later case differs from that."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from bidding import Fuel
from bidding.desk.book import Book
from cases.case_file.case import Case
from cases.case_file.overrides import NAMED_LISTS
from cases.documents import CASE, SCENARIOS
from forecasting import Periods
from forecasting.common.settings import shown


def resolved(case: Case, periods: Periods, fuels: Sequence[Fuel]) -> dict[str, Any]:
    """The case with its day, rules, state and defaults filled in, and its scenarios beside it."""
    document = case.model_copy(update={"fuels": tuple(fuels)}).model_dump(
        mode="json", exclude={"prices", "forecast", "state"}, exclude_none=True
    )
    market = asdict(periods.calendar) | asdict(case.market.on(periods.calendar, periods.first_day))
    market |= {"period_minutes": int(periods.minutes[0]), "day": periods.first_day.isoformat()}
    document["market"] = {key: value for key, value in market.items() if value is not None}
    return document | {"scenarios": {"file": SCENARIOS}}


def is_stored(case: Case) -> bool:
    """Whether it was loaded from a result."""
    return case._file is not None and case._file.name == CASE


def differences(stored: Case, now: Case, book: Book) -> list[str]:
    """A line for each key of the fleet, the market or the risk that differs from a stored case."""
    old = _tables_of(stored.model_dump(mode="json", exclude_none=True))
    new = _tables_of(resolved(now, book.periods, book.fuels))
    old["market"] = {k: v for k, v in old["market"].items() if k not in ("look_ahead_h", "changes")}
    lines = []
    for entry in old | new:
        if entry not in old or entry not in new:
            lines.append(f"{entry}: {'removed' if entry in old else 'added'}")
            continue
        for key in old[entry] | new[entry]:
            if (before := old[entry].get(key)) != (after := new[entry].get(key)):
                lines.append(f"{entry}.{key}: from {shown(before)} to {shown(after)}")
    return lines


def _tables_of(document: dict[str, Any]) -> dict[str, dict[str, Any]]:
    named = {f"{kind}.{entry['name']}": entry for kind in NAMED_LISTS for entry in document[kind]}
    return named | {section: document[section] for section in ("market", "risk")}
