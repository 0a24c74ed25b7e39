"""From each step's daily profits and errors to what a smaller error earns."""

import numpy as np
import pandas as pd

from cases.long_runs.backtest.comparison import interval_of_total
from forecasting.common.arrays import Floats

# A smaller change of the mean error, in EUR/MWh, is rounding.
_LEAST_ERROR_CHANGE = 1e-4


def step_totals(days: pd.DataFrame) -> pd.DataFrame:
    """Total each order's steps, with intervals for the regret and for the gain over step 0."""
    rows = []
    for order, own in days.groupby("order", sort=False):
        profits = _by_step(own, "profit_eur")
        for step, at_step in own.groupby("step"):
            gains = (profits[step] - profits[0]).to_numpy()
            regrets = at_step["regret_eur"].to_numpy()
            rows.append(
                (
                    *(order, step, at_step["mae_eur_mwh"].mean(), profits[step].sum()),
                    *(regrets.sum(), *interval_of_total(regrets)),
                    *(gains.sum(), *interval_of_total(gains)),
                )
            )
    money = ["profit_eur", "regret_eur", "regret_low_eur", "regret_high_eur"]
    money += ["gain_eur", "gain_low_eur", "gain_high_eur"]
    table = pd.DataFrame(rows, columns=["order", "step", "mae_eur_mwh", *money])
    return table.round(dict.fromkeys(money, 2) | {"mae_eur_mwh": 4})


def slopes(days: pd.DataFrame, worse: float, better: float) -> pd.DataFrame:
    """Give what each order earns for 1 EUR/MWh less error, between two steps."""
    rows = []
    for order, own in days.groupby("order", sort=False):
        profits, errors = _by_step(own, "profit_eur"), _by_step(own, "mae_eur_mwh")
        gains, cuts = profits[better] - profits[worse], errors[worse] - errors[better]
        slope, low, high = slope_with_interval(gains.to_numpy(), cuts.to_numpy())
        regret = own.loc[own["step"] == 0, "regret_eur"].sum()
        rows.append((order, profits[0].sum(), regret, slope, low, high, slope / len(gains)))
    columns = ["profit_eur", "regret_eur", "worth_eur", "low_eur", "high_eur", "worth_per_day_eur"]
    return pd.DataFrame(rows, columns=["order", *columns]).round(2)


def nearest_steps(steps: list[float]) -> tuple[float, float]:
    """Return the steps on either side of 0, or 0 itself for a side that has none."""
    below, above = [step for step in steps if step < 0], [step for step in steps if step > 0]
    return max(below, default=0.0), min(above, default=0.0)


def slope_with_interval(gains: Floats, cuts: Floats) -> tuple[float, float, float]:
    """Divide the total of the daily gains by the mean cut in error, and give a 95% interval.

    Days of large errors also have large gains, so the interval resamples what the ratio leaves
    unexplained, which is the delta method.
    """
    if (cut := cuts.mean()) < _LEAST_ERROR_CHANGE:
        return np.nan, np.nan, np.nan
    slope = gains.sum() / cut
    low, high = interval_of_total((gains - slope / len(gains) * cuts) / cut)
    return slope, slope + low, slope + high


def _by_step(days: pd.DataFrame, column: str) -> pd.DataFrame:
    return days.pivot(index="day", columns="step", values=column)
