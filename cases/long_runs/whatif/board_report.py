"""Show the board's tables and the hedges in the report of a what-if."""

from collections.abc import Mapping

import pandas as pd

from cases.long_runs.whatif.outcomes import BASE
from cases.report.table_report import ReportTable
from forecasting.common.charts import Chart

# These follow the labels and the margin.
_SHOWN = (
    *("margin_q05_eur", "margin_q95_eur", "revenue_eur", "fuel_eur", "co2_eur"),
    *("output_mwh", "co2_t", "starts", "hours_on"),
)
_TITLES = {
    "totals": "The company by month, quarter and year",
    "unit_totals": "Each unit over the horizon",
    "quarters": "Each unit by quarter",
    "months": "Each unit by month",
}
_RANGE_NOTE = "Figures are expected values. In 90% of scenarios a margin lies between q05 and q95."
_BAND_NOTE = "In 90% of scenarios, the base lies within the band."
_BY_MONTH = {
    "Revenue and costs": ("EUR", ["revenue_eur", "fuel_eur", "co2_eur", "switching_cost_eur"]),
    "CO2": ("tonnes", ["co2_t", "co2_q05_t", "co2_q95_t"]),
    "Starts": ("starts", ["starts", "starts_q05", "starts_q95"]),
    "Running hours": ("unit-hours", ["hours_on", "hours_on_q05", "hours_on_q95"]),
}
_FOR_THE_BOARD = ("bridge", "totals")
_MOST_ROWS_ON_PAGE, _MOST_UNFOLDED, _MOST_CHARTED = 2000, 40, 8


def board_tables(tables: Mapping[str, pd.DataFrame]) -> list[ReportTable]:
    def folded(name: str, title: str, note: str, shown: list[str]) -> ReportTable:
        on_page = 0 < len(tables[name]) <= _MOST_ROWS_ON_PAGE
        unfolded = name in _FOR_THE_BOARD and len(tables[name]) <= _MOST_UNFOLDED
        return ReportTable(name, title, tables[name], note, True, on_page, shown, unfolded)

    note = (
        "What each cause adds to the base's margin. The change in output is valued at the base's "
        "mean revenue for a MWh, and the rest of the change in revenue counts as price."
    )
    return [folded("bridge", "From the base to each variant", note, [])] + [
        folded(name, title, _RANGE_NOTE, [*tables[name].loc[:, :"margin_eur"], *_SHOWN])
        for name, title in _TITLES.items()
    ]


def board_charts(tables: Mapping[str, pd.DataFrame]) -> list[Chart]:
    totals, bridge, charts = tables["totals"], tables["bridge"], []
    if 0 < len(bridge) <= _MOST_CHARTED:
        steps = bridge.set_index("variant").drop(columns=["base_margin_eur", "margin_eur"])
        steps = steps.loc[:, steps.any()].assign(total=steps.sum(axis=1)).rename(columns=_plain)
        # The base's empty column gives each variant the colour that it has by month.
        by_cause = steps.reindex([BASE, *steps.index]).T
        charts.append(Chart("What changes the base's margin", by_cause, "EUR", bars=True))
    months = tables["months"]["month"].unique()
    monthly = totals[totals["period"].isin(months)]
    base = monthly[monthly["variant"] == BASE].set_index("period").rename_axis("month")
    if len(base) < 2:
        return charts
    margins = {"base": "margin_eur", "base, q05": "margin_q05_eur", "base, q95": "margin_q95_eur"}
    lines = pd.DataFrame({label: base[column] for label, column in margins.items()})
    for variant in bridge["variant"][: _MOST_CHARTED - len(margins)]:
        lines[variant] = monthly[monthly["variant"] == variant].set_index("period")["margin_eur"]
    bands = {"base": ("base, q05", "base, q95")}
    charts.append(Chart("Margin by month", lines, "margin, EUR", _BAND_NOTE, bands=bands))
    quarters = tables["quarters"][tables["quarters"]["variant"] == BASE]
    if quarters["unit"].nunique() <= 3 * _MOST_CHARTED:
        by_unit = quarters.pivot_table("margin_eur", "quarter", "unit", "sum", sort=False)
        charts.append(Chart("The base's margin by quarter and unit", by_unit, "EUR", bars=True))
    return charts + [
        _by_month(title, base[columns].rename(columns=_plain), unit)
        for title, (unit, columns) in _BY_MONTH.items()
        if base[columns].any(axis=None)
    ]


def _by_month(title: str, lines: pd.DataFrame, unit: str) -> Chart:
    bands = {
        name: (f"{name} q05", f"{name} q95") for name in lines.columns if f"{name} q05" in lines
    }
    note = _BAND_NOTE if bands else ""
    return Chart(f"{title} by month, in the base", lines, unit, note, bands=bands)


def hedge_sections(tables: Mapping[str, pd.DataFrame]) -> tuple[list[ReportTable], list[Chart]]:
    hedges, frontier = tables["hedges"], tables["hedge_frontier"]
    notes = (
        "Financial products at their quotes, added to the case as it is; below 0 they are bought.",
        "A hedge flatters itself on the paths to which it is fitted. In held_out_cvar_eur, each "
        "path has a hedge that was fitted to other paths.",
    )
    is_empty = hedges.empty
    sections = [
        ReportTable(name, title, tables[name], note, detail=is_empty, on_page=not is_empty)
        for name, title, note in zip(
            ("hedges", "hedge_frontier"),
            ("The best hedge", "Hedges by risk weight"),
            notes,
            strict=True,
        )
    ]
    if is_empty:
        return sections, []
    by_risk = frontier.set_index("cvar_eur").rename_axis("CVaR, EUR")
    kinds = {"other risk weights": "", "no hedge": "none", "the best hedge": "chosen"}
    profits, hedge = by_risk["expected_profit_eur"], by_risk["hedge"]
    points = pd.DataFrame({name: profits.where(hedge == kind) for name, kind in kinds.items()})
    title = "Expected profit against CVaR, by hedge"
    return sections, [Chart(title, points, "expected profit, EUR", points=True)]


def _plain(column: str) -> str:
    return column.removesuffix("_eur").removesuffix("_t").replace("_", " ").replace("co2", "CO2")
