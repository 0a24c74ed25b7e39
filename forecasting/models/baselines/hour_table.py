"""The coefficients of the 24 hourly ARIMA models, as a table and as named parameters."""

from collections.abc import Sequence

import pandas as pd

from forecasting.models.baselines.sarima import TERMS

HOURS = pd.RangeIndex(1, 25, name="hour")


def hour_table(rows: Sequence[Sequence[float]]) -> pd.DataFrame:
    return pd.DataFrame(list(rows), HOURS, ["season", "differences", *TERMS]).drop(columns="season")


def named_parameters(table: pd.DataFrame, prefix: str = "") -> dict[str, float]:
    return {
        f"{prefix}{term}[{hour}]": float(value)
        for term in TERMS
        for hour, value in table[term].items()
    }


def as_text(table: pd.DataFrame) -> str:
    return table.reset_index().to_string(index=False, float_format="{:.3f}".format)
