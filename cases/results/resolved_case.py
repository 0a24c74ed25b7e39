"""The resolved case that a result stores, and how a later case differs from it."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from bidding import Fuel
from bidding.desk.book import Book
from bidding.inputs.names import NAMED_LISTS
from cases.case_file.case import Case
from cases.result_files import CASE_FILE, SCENARIOS_FILE
from forecasting import Periods
from forecasting.common.settings import shown


def resolved_case(case: Case, periods: Periods, fuels: Sequence[Fuel]) -> dict[str, Any]:
    """Return the content of `resolved-case.json`.

    This is the case with its day, rules, state and defaults filled in. It takes its scenarios from
    the file beside it, so it can be bid again without the price history.
    """
    renewables = tuple(plant.with_forecast_of(periods) for plant in case.renewables)
    document = case.model_copy(update={"fuels": tuple(fuels), "renewables": renewables}).model_dump(
        mode="json", exclude={"prices", "forward", "fetch", "forecast", "state"}, exclude_none=True
    )
    market = asdict(periods.calendar) | asdict(case.market.on(periods.calendar, periods.first_day))
    market |= {"period_minutes": int(periods.minutes[0]), "day": periods.first_day.isoformat()}
    document["market"] = {key: value for key, value in market.items() if value is not None}
    return document | {"scenarios": {"file": SCENARIOS_FILE}}


def is_from_a_result(case: Case) -> bool:
    """Tell whether the case was loaded from a result's `resolved-case.json`."""
    return case._file is not None and case._file.name == CASE_FILE


def differences(stored: Case, now: Case, book: Book) -> list[str]:
    """Return a line for each key of the fleet, contracts, fuels, market or risk that differs."""
    old = _tables_of(stored.model_dump(mode="json", exclude_none=True))
    new = _tables_of(resolved_case(now, book.periods, book.fuels))
    # An older result lacks the rules that were added since, and has their defaults.
    market = asdict(stored.market.on(book.periods.calendar, book.periods.first_day)) | old["market"]
    old["market"] = {k: v for k, v in market.items() if k not in ("look_ahead_h", "changes")}
    # The frontier does not touch the offers, and a bid fills in its own default for it.
    for tables in (old, new):
        del tables["risk"]["frontier_points"]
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
