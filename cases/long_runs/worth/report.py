"""Build the report of `gencobid worth`."""

from collections.abc import Mapping, Sequence

import pandas as pd

from cases.case_file.case import Case
from cases.long_runs.backtest.comparison import interval_note
from cases.long_runs.backtest.report import filled_columns, rejection_note
from cases.long_runs.worth.slopes import nearest_steps
from cases.report.table_report import ReportTable, TableReport
from forecasting.common.charts import Chart
from forecasting.common.errors import counted

_AS_MADE, _BEST = "forecast as made", "perfect foresight"


def worth_report(
    cases: Mapping[str, Case],
    refit_days: int,
    rejection_rate: float,
    tables: Sequence[pd.DataFrame],
    warnings: Sequence[str],
) -> TableReport:
    slopes, steps, days = tables
    case = next((own for order, own in cases.items() if order != "curve"), None) or cases["curve"]
    first, last, count = days["day"].min(), days["day"].max(), days["day"].nunique()
    errors = steps.groupby("step")["mae_eur_mwh"].first()
    worse, better = nearest_steps(errors.index.tolist())
    best_eur = round(float(slopes["profit_eur"].iloc[0] + slopes["regret_eur"].iloc[0]), 2)
    return TableReport(
        f"What a better forecast is worth: {case.name}",
        f"{counted(count, 'day')} from {first} to {last}. This uses the real prices on purpose: a "
        "step moves the forecast by that share of its way to them, so only step 0 could have been "
        f"bid. There the mean absolute error is {errors[0.0]:,.2f} EUR/MWh. Perfect foresight "
        f"earns {best_eur:,.0f} EUR." + rejection_note(case, rejection_rate),
        [
            ReportTable(
                "slopes",
                "What 1 EUR/MWh less error earns",
                slopes,
                f"Profit and regret are those of step 0. The worth is the slope from step "
                f"{worse:g} to {better:g}, over all the days. {interval_note(count)}",
                shown=filled_columns(slopes),
            ),
            ReportTable(
                "steps",
                "Profit at each step",
                steps,
                "The gain is over step 0 with the same type of order.",
                shown=filled_columns(steps.drop(columns=["regret_low_eur", "regret_high_eur"])),
            ),
            ReportTable("days", "Every day", days, on_page=False, detail=True),
        ],
        [_profit_against_error(steps, best_eur)],
        {
            "name": case.name,
            "model": case.forecast.model,
            "from": first.isoformat(),
            "to": last.isoformat(),
            "refit_days": refit_days,
            "rejection_rate": rejection_rate,
            "uses_real_prices": True,
            "mae_eur_mwh": float(errors[0.0]),
            "perfect_foresight_eur": best_eur,
        },
        warnings=warnings,
    )


def _profit_against_error(steps: pd.DataFrame, best_eur: float) -> Chart:
    parts, bands = [], {}
    steps = steps.set_index("mae_eur_mwh").rename_axis("mean absolute error, EUR/MWh")
    for order, own in steps.groupby("order", sort=False):
        lines = {order: own["profit_eur"]}
        if own["regret_low_eur"].notna().all():
            low, high = bands[str(order)] = f"{order}, low", f"{order}, high"
            lines |= {
                low: best_eur - own["regret_high_eur"],
                high: best_eur - own["regret_low_eur"],
            }
        parts.append(pd.DataFrame(lines))
    parts.append(steps.loc[steps["step"] == 0, "profit_eur"].to_frame(_AS_MADE))
    return Chart(
        "Profit against error",
        pd.concat(parts).assign(**{_BEST: best_eur}),
        "profit, EUR",
        "Every point but those of the forecast as made uses the real prices."
        + " A band is the 95% interval of the distance to perfect foresight." * bool(bands),
        points=True,
        joined=True,
        bands=bands,
        references=(_BEST,),
        name="profit_by_error",
    )
