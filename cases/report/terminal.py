"""Describe a bid and its changes, each in a few lines of plain text."""

from bidding import Bid
from cases.report.alignment import aligned
from cases.report.check_text import withheld_lines
from cases.report.unit_rows import (
    complex_order_rows,
    group_rows,
    standby_rows,
    unit_rows,
)
from cases.results.changes import Changes
from cases.results.headline_risk import HeadlineRisk
from forecasting.common.errors import counted, listing, some_of

_HEADINGS = (
    "unit",
    "order",
    "hours on",
    "instrumental MW",
    "more MW",
    "at EUR/MWh",
    "expected MWh",
)


def bid_text(name: str, bid: Bid, risk: HeadlineRisk) -> str:
    rows = [
        (
            row.name,
            row.order,
            f"{row.hours_on:g}",
            row.instrumental_mw,
            row.curve_mw,
            row.curve_prices,
            f"{row.energy_mwh:z,.0f}",
        )
        for row in unit_rows(bid)
    ]
    worst = f"Worst {100 * (1 - bid.problem.risk.cvar_level):.3g}% (CVaR)"
    totals = [
        ("Expected profit", f"{bid.expected_profit_eur:z,.0f} EUR"),
        ("  from contracts", f"{bid.contract_profit_eur:z,.0f} EUR"),
        ("  for starts and stops", f"{-bid.switching_cost_eur:z,.0f} EUR"),
        (worst, f"{risk.cvar_eur:z,.0f} EUR"),
        ("Chance of a loss", f"{risk.loss_probability:.1%}"),
    ]
    if bid.ramp_cost_eur is not None:
        label = "Given up for ramps" + (", with look-ahead" if bid.look_ahead_h else "")
        totals.append((label, f"{bid.ramp_cost_eur:z,.0f} EUR"))
    heading = f"{name}: offers for {bid.scenarios.periods}; {bid.status}, gap {bid.gap:.4%}"
    tables = *aligned([_HEADINGS, *rows]), "", *aligned([*totals]), *_risk_lines(bid, risk)
    return "\n".join([heading, "", *tables, "", *_order_lines(bid), *withheld_lines(bid.withheld)])


def _risk_lines(bid: Bid, risk: HeadlineRisk) -> list[str]:
    if risk.paths is None:
        return []
    return [
        f"The CVaR and the chance of a loss are over {counted(risk.paths, 'joint path')}; "
        f"the rest is over the bid's {counted(len(bid.scenarios), 'interval scenario')}."
    ]


def _order_lines(bid: Bid) -> list[str]:
    """Describe what is offered beside the curves, and name the files that hold it."""
    lines = [
        f"{unit} sends a complex order: fixed term {term:,.2f} EUR; "
        f"the chance that it is accepted is {chance:.0%}."
        for unit, term, chance in complex_order_rows(bid)
    ]
    if lines:
        lines.append("Send those steps only with their conditions, in complex-orders.csv.")
    if groups := group_rows(bid):
        lines += [
            f"{group.name} sends a group of {counted(len(group.blocks), 'block')}; "
            f"the chance that one is accepted is {group.chance:.0%}."
            for group in groups
        ]
        lines.append("Send blocks.csv too: each unit's blocks are one exclusive group.")
    names, orders = bid.book.all_purchases
    bought = zip(names, orders.power_mw @ bid.scenarios.periods.hours, strict=True)
    if parts := [f"{name} {mwh:,.0f} MWh" for name, mwh in bought if mwh]:
        lines.append(f"Send purchases.csv too, which buys for {some_of(parts, 4)}.")
    lines += [
        f"The limit {row.name} ({row.key} = {row.limit:,g}) costs {row.cost_eur:,.0f} EUR."
        for row in bid.limits.query("cost_eur >= 0.5").itertuples()
    ]
    if standby := [f"{unit} {mwh:,.0f} MWh" for unit, mwh, _ in standby_rows(bid)]:
        lines.append(f"On standby, at prices that recover a start: {some_of(standby, 4)}.")
    return lines


def changes_text(changes: Changes, profit_eur: float) -> str:
    if changes.is_empty:
        return "Nothing changed against the earlier offers."
    settings = listing("Changed since the earlier offers", changes.settings)
    lines = [settings] if changes.settings else []
    rows = [(name, str(n), f"{was:,.0f}", f"{now:,.0f}") for name, n, was, now in changes.by_unit]
    headings = "unit to send again", "periods", "MWh offered before", "now"
    lines += aligned([headings, *rows]) if rows else ["The offers are the same."]
    if (was := changes.was_profit_eur) is not None:
        lines.append(f"Expected profit went from {was:z,.0f} to {profit_eur:z,.0f} EUR.")
    return "\n".join(lines)
