"""Describe one or more settled days in plain text."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from bidding import Settlement
from bidding.desk.findings import finding_lines
from bidding.desk.follow_ups import PROGRAMME
from bidding.desk.orders import REJECTED, BlockGroup
from cases.report.alignment import aligned
from forecasting.common.errors import counted, listing, some_of

_MOST_EXCEPTIONS = 12


def statement_text(
    days: Sequence[Settlement], corrections: Mapping[str, Sequence[str]], out: Path
) -> str:
    span = f"{counted(len(days), 'day')} from {days[0].day} to " if days[1:] else ""
    profit = sum(day.profit_eur for day in days)
    lines = [f"Profit for {span}{days[-1].day}: {profit:z,.2f} EUR", ""]
    lines += [_accounts_text(pd.concat([day.accounts for day in days])), ""]
    if days[1:]:
        rows = [(str(day.day), f"{day.profit_eur:z,.2f}") for day in days]
        lines += [*aligned([("day", "profit, EUR"), *rows]), ""]
    elif not days[0]._simulated:
        lines += _accepted_lines(days[0])
    if corrected := [f"{day}: {text}" for day, texts in corrections.items() for text in texts]:
        lines.append(listing("Corrections, which --withdraw NAME drops", corrected, most=None))
    lines += _programme_lines([day for day in days if day._simulated])
    if found := _exception_lines(days, of_programme=False):
        heading = f"To put right or look up, in {out / 'exceptions.csv'}"
        lines.append(listing(heading, found, _MOST_EXCEPTIONS))
    lines.append(
        f"Wrote {out / 'settlement.csv'}. Bid for {days[-1].state.day} with "
        f"--state {out / 'state.json'}."
    )
    return "\n".join(lines)


def _programme_lines(days: Sequence[Settlement]) -> list[str]:
    if not (found := _exception_lines(days, of_programme=True)):
        return ["The operator's programme agrees with our clearing."] if days else []
    effect = sum(day._programme_effect_eur for day in days)
    heading = f"The operator's programme differs from our clearing, by {effect:+z,.2f} EUR"
    return [listing(heading, found, _MOST_EXCEPTIONS)]


def _exception_lines(days: Sequence[Settlement], of_programme: bool) -> list[str]:
    lines: list[str] = []
    for day in days:
        chosen = [each for each in day._findings if (each.rule == PROGRAMME) == of_programme]
        lines += finding_lines(chosen, day._book.periods)
    return lines


def _accepted_lines(day: Settlement) -> list[str]:
    """Say what the market took of each group, since the operator may have chosen otherwise."""
    parts = [
        f"{unit.name} {'none' if choice == REJECTED else choice}"
        for unit, order in zip(day._book.units, day._book.orders, strict=True)
        if isinstance(order, BlockGroup) and (choice := day.accepted[unit.name]) is not None
    ]
    hint = "If the operator chose otherwise, give --accepted UNIT=BLOCK."
    return [f"Accepted blocks: {some_of(parts, 12)}. {hint}"] if parts else []


def _accounts_text(accounts: pd.DataFrame) -> str:
    """Tabulate the accounts by unit or contract and by item, leaving out what is all zero."""
    table = accounts.pivot_table("amount_eur", ["account", "name"], "item", "sum", 0, sort=False)
    table = table.loc[table.any(axis=1), table.any()]
    table["total"] = table.sum(axis=1)
    names = [name or account for account, name in table.index]
    rows = [
        (name, *(f"{amount:,.2f}" if round(amount, 2) else "" for amount in amounts))
        for name, amounts in zip([*names, "total"], [*table.to_numpy(), table.sum()], strict=True)
    ]
    return "\n".join(aligned([("EUR", *table.columns), *rows]))
