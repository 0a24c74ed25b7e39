"""Build the report of `gencobid backtest`."""

from collections.abc import Mapping, Sequence

import pandas as pd

from cases.case_file.case import Case
from cases.long_runs.backtest.comparison import by_day, interval_note
from cases.long_runs.backtest.strategies import ALWAYS_ON, PERFECT_FORESIGHT, POINT
from cases.report.table_report import ReportTable, TableReport
from forecasting.common.charts import Chart
from forecasting.common.errors import counted


def backtest_report(
    case: Case,
    refit_days: int,
    rejection_rate: float,
    look_ahead_h: Mapping[str, float],
    tables: Sequence[pd.DataFrame],
    warnings: Sequence[str],
) -> TableReport:
    days, strategies, differences, risk, pairs = tables
    regrets = by_day(days, "regret_eur").drop(columns=PERFECT_FORESIGHT)
    first, last = regrets.index[0], regrets.index[-1]
    # A time axis of a few days would be marked in hours.
    regrets.index = pd.DatetimeIndex(regrets.index) if len(regrets) > 7 else regrets.index.map(str)
    has_intervals = differences["low_eur"].notna().all()
    intervals = interval_note(len(regrets))
    scored = strategies.dropna(subset="mae_eur_mwh").set_index("strategy")
    profit_by_error = pd.DataFrame(
        {name: scored["profit_eur"].where(scored.index == name) for name in scored.index}
    ).set_axis(pd.Index(scored["mae_eur_mwh"], name="mean absolute error, EUR/MWh"))
    return TableReport(
        f"Backtest: {case.name}",
        f"{counted(len(regrets), 'day')} from {first} to {last}. Each bid used only what was known "
        "at its gate closure, and was settled at the real prices. Models were refitted every "
        f"{'day' if refit_days == 1 else f'{refit_days} days'}."
        + rejection_note(case, rejection_rate)
        + _unequal_look_ahead_note(look_ahead_h),
        [
            ReportTable(
                "strategies",
                "Profit and regret",
                strategies,
                f"Regret is the profit of {PERFECT_FORESIGHT} less the strategy's. A model's name "
                f"is its stochastic bid; NAME{POINT} takes its mean as certain. {intervals}",
                shown=filled_columns(strategies),
            ),
            ReportTable(
                "differences",
                "What each choice earned",
                differences,
                "An interval that spans 0 may be chance."
                if has_intervals
                else "Over so few days, any of these may be chance.",
                shown=filled_columns(differences),
            ),
            ReportTable(
                "risk",
                "Predicted and realised risk, by the day",
                risk,
                "The tail is the days that earned less than their own value at risk; both CVaRs "
                "are means over those days. A point forecast predicts no risk. If a case bids on "
                "interval scenarios, which are low or high all day, they overstate it; "
                'scenarios.method = "paths" avoids that.',
                shown=filled_columns(risk),
            ),
            ReportTable(
                "pairs",
                "What every strategy earned against every other",
                pairs,
                "Each interval holds for its own pair; among many, one in twenty may miss.",
                detail=True,
                shown=filled_columns(pairs),
            ),
            ReportTable("days", "Every day", days, on_page=False, detail=True),
        ],
        [
            Chart(
                "Cumulative regret",
                regrets.cumsum(),
                "cumulative regret, EUR",
                f"Click {ALWAYS_ON} to show its line, which can dwarf the others.",
                hidden=(ALWAYS_ON,),
            ),
            Chart(
                "Profit against forecast error",
                profit_by_error,
                "profit, EUR",
                points=True,
                name="profit_by_error",
            ),
        ],
        {
            "name": case.name,
            "from": first.isoformat(),
            "to": last.isoformat(),
            "refit_days": refit_days,
            "rejection_rate": rejection_rate,
        },
        warnings=warnings,
    )


def filled_columns(table: pd.DataFrame) -> list[str]:
    return table.dropna(axis=1, how="all").columns.tolist()


def rejection_note(case: Case, rate: float) -> str:
    if all(unit.order_types == ("curve",) for unit in case.sellers):
        return " No unit sends blocks or complex orders, so none was rejected." if rate else ""
    if rate:
        return f" Each conditional order had a {100 * rate:g}% chance of rejection at any price."
    return (
        " Every block or complex order that the prices favoured was accepted, which an exchange "
        "does not promise; --rejection-rate tests that."
    )


def _unequal_look_ahead_note(look_ahead_h: Mapping[str, float]) -> str:
    longest = max(look_ahead_h.values())
    if not (shorter := [name for name, hours in look_ahead_h.items() if hours < longest]):
        return ""
    return (
        f" The bids on {', '.join(shorter)} look less far past midnight than the others, since a "
        "file's later rows may not have been known yet. To compare the forecasts alone, give "
        "--set market.look_ahead_h=0."
    )
