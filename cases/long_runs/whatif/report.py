"""Build the report of `gencobid whatif`."""

from collections.abc import Mapping, Sequence

import pandas as pd

from cases.long_runs.whatif.board_report import board_charts, board_tables, hedge_sections
from cases.long_runs.whatif.horizon import Horizon
from cases.long_runs.whatif.route import Route
from cases.report.table_report import ReportTable, TableReport
from forecasting.common.charts import Chart
from forecasting.common.errors import counted
from forecasting.market.periods import PERIOD_NAMES

_MONEY = {"expected_profit_eur": "expected profit", "cvar_eur": "CVaR"}
_SHOWN = (
    "variant",
    "status",
    "expected_profit_eur",
    "change_eur",
    "cvar_eur",
    "expected_mwh",
    "mean_price_eur_mwh",
)
_MOST_BARS = 40


def whatif_report(
    horizon: Horizon, route: Route, results: Mapping[str, pd.DataFrame], warnings: Sequence[str]
) -> TableReport:
    variants, base, futures, price_level = (
        results[name] for name in ("variants", "base", "futures", "price_level")
    )
    case, scenarios, days = horizon.case, horizon.market.power, horizon.days
    first, last = (scenarios.periods.days[index].item() for index in (0, days - 1))
    source = case.scenarios.file.name if case.scenarios.file else case.forecast.model

    def shown(table: pd.DataFrame) -> list[str]:
        extra = ["regret_eur"] * (route.levels is None) + ["reason"] * any(table["reason"])
        return [name for name in _SHOWN if name in table] + extra

    tables = [
        ReportTable("base", "The case as it is", base, shown=shown(base)),
        ReportTable("variants", "Variants", variants, shown=shown(variants)),
        ReportTable(
            "price_level",
            "The prices behind these figures",
            price_level,
            "The mean price of the whole horizon, in the case as it is. In 90% of scenarios it "
            f"lies between q05 and q95. {horizon.market.basis}",
        ),
    ]
    charts = _variant_charts(variants, base)
    if len(futures):
        safest = futures.iloc[futures["cvar_eur"].argmax()]
        title = "Selling more or fewer futures"
        note = (
            f"Financial base-load futures at {safest['price_eur_mwh']:,.2f} EUR/MWh, added to the "
            "case as it is, with its offers unchanged; below 0 they are bought. In this range, "
            f"{safest['extra_mw']:+,.1f} MW gives the best CVaR."
        )
        lines = futures.set_index("extra_mw").rename_axis("MW sold on top")[list(_MONEY)]
        tables.append(ReportTable("futures", title, futures, note))
        charts.append(Chart(title, lines.rename(columns=_MONEY), "EUR"))
    hedge_tables, hedge_charts = hedge_sections(results)
    return TableReport(
        f"What if: {case.name}",
        f"{counted(len(variants), 'variant')} for {first}{f' to {last}' * (days > 1)}, on "
        f"{counted(len(scenarios), 'scenario')} from {source}, by the "
        f"{PERIOD_NAMES[int(scenarios.periods.minutes[0])]}. CVaR is the "
        f"mean profit in the worst {100 * (1 - case.risk.cvar_level):.3g}% of outcomes. "
        f"{route.description}",
        [*tables, *hedge_tables, *board_tables(results)],
        [*charts, *hedge_charts, *board_charts(results)],
        {"name": case.name, "from": first.isoformat(), "to": last.isoformat(), "route": route.name},
        warnings=warnings,
    )


def _variant_charts(variants: pd.DataFrame, base: pd.DataFrame) -> list[Chart]:
    keys = variants.columns[1 : variants.columns.tolist().index("status")].tolist()
    numeric = variants[keys].select_dtypes("number").dropna(axis=1).columns
    along = max(numeric, key=lambda key: variants[key].nunique(), default=None)
    if along and variants[along].nunique() > 2 and not variants.duplicated(keys).any():
        others = [key for key in keys if key != along]
        rows = (
            variants[others].astype(object).fillna("").to_dict("records")
            if others
            else [{}] * len(variants)
        )
        line = ["; ".join(f"{k}={v}" for k, v in row.items() if v != "") for row in rows]
        table = variants.assign(line=[name or "variants" for name in line])
        return [
            Chart(
                f"{label[0].upper()}{label[1:]} by {along}",
                table.pivot(index=along, columns="line", values=column)[table["line"].unique()],
                "EUR",
            )
            for column, label in _MONEY.items()
        ]
    money = pd.concat([each.set_index("variant")[list(_MONEY)] for each in (base, variants)])
    money = money.rename(columns=_MONEY)
    if len(variants) <= _MOST_BARS:
        return [Chart("Expected profit and CVaR", money, "EUR", bars=True)]
    by_risk = money.dropna().set_index("CVaR").rename_axis("CVaR, EUR")
    return [Chart("Expected profit against CVaR", by_risk, "EUR", points=True)]
