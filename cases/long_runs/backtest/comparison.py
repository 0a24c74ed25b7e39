"""Compare the strategies' daily results: totals, differences with intervals, and risk."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np
import pandas as pd

from cases.case_file.case import Case
from cases.long_runs.backtest.strategies import ALWAYS_ON, PERFECT_FORESIGHT, POINT
from forecasting.common.arrays import Floats
from forecasting.evaluation.bootstrap import resampled_sums, widening

_SHORTEST_BLOCK_DAYS, _FEWEST_BLOCKS = 7, 4


def block_days(count: int) -> int:
    """Choose the bootstrap's block length: whole weeks, near the root of the number of days."""
    return _SHORTEST_BLOCK_DAYS * max(round(count**0.5 / _SHORTEST_BLOCK_DAYS), 1)


def interval_of_total(daily: Floats) -> tuple[float, float]:
    """Return a 95% interval for the sum, by the circular block bootstrap.

    Both ends are NaN if there are too few days to resample.
    """
    count, length = len(daily), block_days(len(daily))
    if count < _FEWEST_BLOCKS * length:
        return np.nan, np.nan
    total, ends = daily.sum(), np.quantile(resampled_sums(daily, length), [0.025, 0.975])
    low, high = total + (ends - total) * widening(count / length, 0.975)
    return float(low), float(high)


def interval_note(count: int) -> str:
    """Say how the intervals over `count` days were made, or why there are none."""
    if count < _FEWEST_BLOCKS * block_days(count):
        return f"Intervals need {_FEWEST_BLOCKS * _SHORTEST_BLOCK_DAYS} days or more."
    return f"Low and high bound a 95% interval, from blocks of {block_days(count)} days."


def by_day(days: pd.DataFrame, column: str) -> pd.DataFrame:
    """Lay out one column with a row for each day and a column for each strategy."""
    table = days.pivot(index="day", columns="strategy", values=column)
    return table.reindex(columns=days["strategy"].unique())


def totals(days: pd.DataFrame) -> pd.DataFrame:
    groups, regrets = days.groupby("strategy", sort=False), by_day(days, "regret_eur")
    table = groups[["profit_eur", "regret_eur"]].sum()
    table[["regret_low_eur", "regret_high_eur"]] = [
        interval_of_total(regrets[name].to_numpy()) for name in table.index
    ]
    table["switching_cost_eur"] = groups["switching_cost_eur"].sum()
    table = table.round(2).assign(mae_eur_mwh=groups["mae_eur_mwh"].mean().round(4))
    return table.reset_index()


def pairs(days: pd.DataFrame) -> pd.DataFrame:
    """Give what each strategy earned against each other one, with its interval."""
    profits, rows = by_day(days, "profit_eur"), []
    for strategy, against in permutations(profits.columns, 2):
        daily = (profits[strategy] - profits[against]).to_numpy()
        rows.append((strategy, against, daily.sum(), *interval_of_total(daily)))
    columns = ["strategy", "against", "difference_eur", "low_eur", "high_eur"]
    return pd.DataFrame(rows, columns=columns).round(2)


def differences(all_pairs: pd.DataFrame, models: Sequence[str]) -> pd.DataFrame:
    """Pick the pairs that value the stochastic solution, the commitment and each model."""
    chosen = [("stochastic solution", name, name + POINT) for name in models]
    chosen += [("commitment", name, ALWAYS_ON) for name in models]
    chosen += [("model", models[0], other) for other in models[1:]]
    table = pd.DataFrame(chosen, columns=["value_of", "strategy", "against"])
    return table.merge(all_pairs, how="left")


def risk(days: pd.DataFrame, models: Sequence[str], level: float) -> pd.DataFrame:
    """Compare each model's predicted risk with the realised one.

    Each day's bid predicts its own value at risk, so the tail is the days that fell below theirs.
    """
    rows = []
    for name in models:
        own = days[days["strategy"] == name]
        tail = own[own["profit_eur"] < own["var_eur"] - 0.01]
        rows.append(
            {
                "strategy": name,
                "predicted_mean_eur": own["expected_profit_eur"].mean(),
                "realised_mean_eur": own["profit_eur"].mean(),
                "predicted_tail_percent": 100 * (1 - level),
                "realised_tail_percent": 100 * len(tail) / len(own),
                "predicted_cvar_eur": tail["cvar_eur"].mean(),
                "realised_cvar_eur": tail["profit_eur"].mean(),
            }
        )
    return pd.DataFrame(rows).round(2)


def negative_regret_warnings(
    regrets_eur: "pd.Series[float]", case: Case, best_eur: "pd.Series[float]"
) -> list[str]:
    """Warn of each strategy that beat perfect foresight's daily `best_eur` by more than its gap."""
    slack_eur = max(case.solver.gap, 1e-5) * best_eur.abs().sum() + 1
    return [
        f"{name} earned {-regret:,.0f} EUR more than {PERFECT_FORESIGHT}, which is therefore no "
        "bound here; a longer market.look_ahead_h lengthens its view too"
        for name, regret in regrets_eur.items()
        if regret < -slack_eur
    ]
