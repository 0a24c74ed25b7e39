"""Describe in plain text what the check finds beside faults: edits, ramps and withheld energy."""

from collections import Counter
from collections.abc import Sequence

import pandas as pd

from bidding.desk.book import Book
from bidding.desk.edits import Edit
from bidding.desk.findings import Finding, finding_lines
from bidding.desk.unit_check import AT_ANY_PRICE
from forecasting import Periods
from forecasting.common.errors import counted, listing, some_of


def withheld_rows(withheld: pd.DataFrame) -> list[tuple[str, str, float]]:
    """Total the withheld energy, as rows of unit, reason and MWh."""
    totals = withheld.groupby(["unit", "reason"], sort=False)["withheld_mwh"].sum().reset_index()
    return list(totals.itertuples(index=False, name=None))


def withheld_lines(withheld: pd.DataFrame) -> list[str]:
    parts = [f"{unit} {mwh:,.0f} MWh ({why})" for unit, why, mwh in withheld_rows(withheld)]
    return [f"Available but not offered: {some_of(parts, 4)}."] if parts else []


def accepted_ramp_lines(book: Book, accepted: Sequence[Finding]) -> list[str]:
    """Count the accepted ramp breaches by unit, and list those that occur at any price.

    A breach that no price avoids may be a mistake in the offers.
    """
    if not accepted:
        return []
    periods = Counter(name for name, _ in dict.fromkeys(each[:2] for each in accepted))
    units = some_of([f"{name} in {counted(count, 'period')}" for name, count in periods.items()], 4)
    lines = [
        f"Ramps can be breached, which the imbalance price of "
        f"{book.rules.imbalance_price_eur_mwh:g} EUR/MWh accepts: {units}."
    ]
    if certain := [each for each in accepted if each.detail.startswith(AT_ANY_PRICE)]:
        lines.append(listing("Sure to be breached", list(finding_lines(certain, book.periods))))
    return lines


def edit_lines(edits: Sequence[Edit], periods: Periods) -> list[str]:
    if not edits:
        return []
    lines = [
        f"{edit.name}, {periods.describe_run(edit.first, edit.last)}: {edit.detail}: "
        f"{edit.effect_eur:+z,.2f} EUR"
        for edit in edits
    ]
    total = sum(edit.effect_eur for edit in edits)
    return [listing(f"The edits change the expected profit by {total:+z,.2f} EUR", lines, None)]
