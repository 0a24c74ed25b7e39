"""The result of a what-if, as users read it."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from cases.long_runs.result import LongRunResult
from cases.long_runs.whatif.outcomes import BASE, PathMargins
from cases.report.workbook import workbook
from forecasting.common.arguments import checks_types
from forecasting.common.errors import InputError, suggestion


@dataclass(frozen=True, eq=False, repr=False)
class WhatIf(LongRunResult):
    """The tables of a what-if, as `run_whatif` returns them and `write` stores them.

    Attributes
    ----------
    variants : DataFrame
        A row for each variant: its changed keys, its status, and its expected profit, change from
        the base and CVaR in EUR. A variant that could not be valued has a reason instead.
    base : DataFrame
        One row with the same figures for the unchanged case.
    futures : DataFrame
        The base case's expected profit and CVaR in EUR, by the MW of extra futures sold.
    price_level : DataFrame
        The simulated mean price of the horizon beside that of the past, in EUR/MWh.
    hedges : DataFrame
        The best volume of each quoted product for the base case. It is empty without quotes.
    hedge_frontier : DataFrame
        The expected profit and CVaR in EUR without a hedge, and with the best for each risk weight.
    months : DataFrame
        The expected margin, revenue, costs and volumes by variant, month and unit, with their 5%
        and 95% quantiles. The contracts of each kind count as one unit.
    quarters : DataFrame
        The same by variant, quarter and unit.
    unit_totals : DataFrame
        The same by variant and unit, over the whole horizon.
    totals : DataFrame
        The same for the whole company, by variant and month, quarter, year or "all".
    bridge : DataFrame
        What volume, price, contracts and each cost add to the base's margin, by variant, in EUR.
    """

    _margins: Mapping[str, PathMargins]
    variants: pd.DataFrame
    base: pd.DataFrame
    futures: pd.DataFrame
    price_level: pd.DataFrame
    hedges: pd.DataFrame
    hedge_frontier: pd.DataFrame
    months: pd.DataFrame
    quarters: pd.DataFrame
    unit_totals: pd.DataFrame
    totals: pd.DataFrame
    bridge: pd.DataFrame

    @checks_types
    def path_margins(self, variant: str = BASE) -> pd.DataFrame:
        """Give the company's margin on each price path.

        Parameters
        ----------
        variant : str
            The variant's name as in `months`, or "base".

        Returns
        -------
        DataFrame
            A row for each path, with its `probability`, its `margin_eur` over the horizon, and its
            margin in EUR in each month, in columns such as "2026-01".

        Raises
        ------
        InputError
            If no variant of that name was valued.
        """
        if variant not in self._margins:
            hint = suggestion(variant, list(self._margins))
            raise InputError(f"no variant named {variant!r} was valued; {hint}")
        return self._margins[variant].table()

    def _more_files(self) -> dict[str, bytes]:
        report = self._report
        summary = {"day": report.facts["from"], **report.facts, "note": report.introduction}
        sheets = {each.name: each.table for each in report.tables if len(each.table)}
        return {"whatif.xlsx": workbook(summary | {"warnings": list(report.warnings)}, sheets)}
