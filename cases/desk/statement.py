"""The statement of one or more settled days, and the files that store it."""

from collections import Counter
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from bidding import Settlement
from bidding.desk.accounts import cents
from cases.desk.corrections import Corrections
from cases.report.workbook import workbook
from cases.result_files import (
    CASE_FILE,
    CORRECTIONS_FILE,
    RESULT_FORMAT,
    SETTLEMENT_FILES,
    json_text,
)
from forecasting import InputError
from forecasting.common.arguments import checks_types
from forecasting.common.csv_text import csv_text
from forecasting.common.errors import counted
from forecasting.common.held import FileOrTable
from forecasting.common.notebook import notebook_html
from forecasting.common.writing import protect_inputs, write_folder


@dataclass(frozen=True, eq=False, repr=False)
class Statement:
    """The accounts of one or more settled days, as `settle_offers` returns them.

    Attributes
    ----------
    days : tuple of Settlement
        The settlement of each folder, in order of delivery day.
    """

    days: tuple[Settlement, ...]
    _corrections: dict[Path, Corrections]  # by folder, in the order of the days
    _record: dict[str, Any]
    _input_files: list[FileOrTable]

    def __repr__(self) -> str:
        days = f"{counted(len(self.days), 'day')} from {self.days[0].day}"
        return f"Statement({days}: profit {self.profit_eur:,.2f} EUR)"

    def _repr_html_(self) -> str:
        tables = {"Daily totals": self.daily_totals}
        return notebook_html(repr(self), tables, warnings=self._record["warnings"])

    @property
    def profit_eur(self) -> float:
        """The sum of the days' profits in EUR, each rounded to the cent."""
        return sum(cents(day.profit_eur) for day in self.days) / 100

    @property
    def accounts(self) -> pd.DataFrame:
        """The account lines of all the days, in one table."""
        return pd.concat([day.accounts for day in self.days], ignore_index=True)

    @property
    def daily_totals(self) -> pd.DataFrame:
        """A row for each day.

        The columns are `day`, `profit_eur`, a total for each item such as `sales_eur`, the number
        of `exceptions`, and the `corrections` in words.
        """
        return pd.DataFrame(
            {
                "day": day.day.isoformat(),
                "profit_eur": day.profit_eur,
                **{f"{item}_eur": amount for item, amount in day.totals_eur.items()},
                "exceptions": len(day._findings),
                "corrections": "; ".join(corrections.described().values()),
            }
            for day, corrections in zip(self.days, self._corrections.values(), strict=True)
        )

    def summary(self) -> dict[str, Any]:
        """Give the totals of the statement, and the inputs behind them.

        Returns
        -------
        dict
            The content of `settlement.json`.
        """
        totals = {
            f"{item}_eur": sum(cents(day.totals_eur[item]) for day in self.days) / 100
            for item in self.days[0].totals_eur
        }
        days = {day.day.isoformat(): day for day in self.days}
        corrected = dict(zip(days, self._corrections.values(), strict=True))
        first, *others = (each.document() for each in corrected.values())
        shares = {each.marginal_share for each in corrected.values()}
        return {
            "format": RESULT_FORMAT,
            "day": self.days[0].day.isoformat(),
            "last_day": self.days[-1].day.isoformat(),
            "days": len(self.days),
            "profit_eur": self.profit_eur,
            **totals,
            "daily_profit_eur": {key: day.profit_eur for key, day in days.items()},
            "accepted": {key: day.accepted for key, day in days.items() if day.accepted},
            "exceptions": dict(Counter(each.rule for day in self.days for each in day._findings)),
            "corrections": {
                key: texts
                for key, each in corrected.items()
                if (texts := list(each.described().values()))
            },
            "programme_effect_eur": {
                key: day._programme_effect_eur for key, day in days.items() if day._simulated
            },
            "marginal_share": shares.pop() if len(shares) == 1 else None,
            "overrides": {
                key: value
                for key, value in first["overrides"].items()
                if all((key, value) in other["overrides"].items() for other in others)
            },
            **self._record,
        }

    @checks_types
    def write(self, folder: str | PathLike[str]) -> None:
        """Write the accounts, the deliveries, the exceptions and the state after the last day.

        Parameters
        ----------
        folder : str or path
            One of the settled folders, which then keeps its day's corrections, or a folder that
            holds no offers.

        Raises
        ------
        InputError
            If the folder holds other offers or cannot be written, or if an input file would be
            overwritten.
        """
        folder = Path(folder)
        own = self._corrections_of(folder)
        if (folder / CASE_FILE).exists() and own is None:
            raise InputError(f"{folder}: holds other offers; write the settlement elsewhere")
        accounts, summary = self.accounts, self.summary()
        tables = {
            "daily totals": self.daily_totals,
            "settlement": accounts,
            "deliveries": pd.concat([day.deliveries for day in self.days]),
            "exceptions": pd.concat([day.exceptions for day in self.days]),
        }
        by_name = accounts.groupby(["account", "name", "item"], sort=False, as_index=False)
        totals = by_name[["energy_mwh", "amount_eur"]].sum().round({"amount_eur": 2})
        contents: list[str | bytes] = [
            *map(csv_text, tables.values()),
            json_text(self.days[-1].state.model_dump(mode="json")),
            workbook(summary, {"totals": totals, **tables}),
            json_text(summary),
        ]
        files = dict(zip(SETTLEMENT_FILES, contents, strict=True))
        if own and own.described():
            files = {CORRECTIONS_FILE: json_text(own.document()), **files}
        protect_inputs(self._input_files, [folder / name for name in files])
        write_folder(folder, files, outdated=[CORRECTIONS_FILE] if own else [])

    def _corrections_of(self, folder: Path) -> Corrections | None:
        """Return the corrections of the day in `folder`, or None if it is not a settled one."""
        settled = self._corrections.items() if folder.exists() else ()
        return next((each for other, each in settled if folder.samefile(other)), None)
