"""The report of a day's bid."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from bidding import Bid
from bidding.offers.frontier import FRONTIER_COLUMNS
from bidding.offers.strategy import leaves_ramps_to_blocks
from cases.case_file.case import Case
from cases.report.chart_data import chart_data, result_charts
from cases.report.check_text import withheld_rows
from cases.report.page import render
from cases.report.unit_rows import (
    complex_order_rows,
    group_rows,
    standby_rows,
    unit_rows,
)
from cases.results.changes import Changes
from cases.results.headline_risk import HeadlineRisk
from forecasting.market.periods import PERIOD_NAMES


def bid_report(
    case: Case,
    bid: Bid,
    risk: HeadlineRisk,
    price_charts: dict[str, Any],
    warnings: Sequence[str],
    changes: Changes | None,
    haste: str | None,
) -> str:
    """Render the report as HTML. In `haste`, "late" or "morning", it omits the frontier."""
    own = [[case.risk.cvar_weight, bid.expected_profit_eur, bid.cvar_eur]]
    frontier = pd.DataFrame(own, columns=FRONTIER_COLUMNS) if haste else bid.frontier
    charts = result_charts(bid, risk, price_charts)
    periods = bid.scenarios.periods
    day = periods.first_day
    return render(
        "bid.html",
        case=case,
        bid=bid,
        risk=risk,
        rules=bid.problem.rules,
        day=f"{day:%A} {day.day} {day:%B %Y}",
        periods=f"{len(periods)} {PERIOD_NAMES[int(periods.minutes[0])]}s",
        zone=periods.calendar.zone,
        mean_price=periods.average(bid.scenarios.mean),
        warnings=warnings,
        units=unit_rows(bid),
        contracts=_contract_rows(bid),
        has_ramps=bid.problem.fleet.ramps.binding.any(),
        breach_probability=bid.scenarios.probabilities @ (bid.written.outcome.imbalance_mwh > 0),
        has_choice=bid.problem.trades_risk,
        frontier=frontier.to_dict("records"),
        haste=haste,
        changes=changes,
        complex_orders=complex_order_rows(bid),
        groups=group_rows(bid),
        limits=bid.limits.to_dict("records"),
        standby=standby_rows(bid),
        blocks_keep_ramps=leaves_ramps_to_blocks(bid.problem),
        could_send_blocks=_could_send_blocks(bid),
        withheld=withheld_rows(bid.withheld),
        stores=[bid.problem.units[row].name for row in charts.storage_rows],
        has_week_before=bool(charts.week_before),
        charts=chart_data(charts, frontier),
    )


def _could_send_blocks(bid: Bid) -> bool:
    """Tell whether a unit that is held to curves has a schedule that the market could choose."""
    fleet = bid.problem.fleet
    on_curves = [unit.order == "curve" for unit in bid.problem.units]
    return bool(((fleet.switching.is_open | fleet.ramps.binding) & on_curves).any())


def _contract_rows(bid: Bid) -> list[dict[str, Any]]:
    problem = bid.problem
    hours = bid.scenarios.periods.hours
    energy = bid.written.allocation_mw @ hours
    settlements = bid.written.outcome.contract_eur
    return [
        {
            "contract": contract,
            "profile": contract.profile if isinstance(contract.profile, str) else "shaped",
            "energy_mwh": sold @ hours,
            "settlement_eur": settlement,
            "bought_mwh": bought @ hours,
            "deliveries": [
                (unit.name, mwh) for unit, mwh in zip(problem.units, by_unit, strict=True) if mwh
            ],
        }
        for contract, sold, settlement, by_unit, bought in zip(
            problem.contracts,
            problem.sold_mw[:, problem.day],
            settlements,
            energy,
            bid.book.purchases.power_mw,
            strict=True,
        )
    ]
