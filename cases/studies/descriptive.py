"""The descriptive statistics with which the papers introduce their prices."""

import pandas as pd


def described(prices: "pd.Series[float]") -> "pd.Series[float]":
    """Return the moments and the range. The kurtosis of a normal distribution is 3."""
    return pd.Series(
        {
            "mean": prices.mean(),
            "sd": prices.std(),
            "variance": prices.var(),
            "skewness": prices.skew(),
            "kurtosis": prices.agg("kurt") + 3,
            "minimum": prices.min(),
            "maximum": prices.max(),
            "count": prices.count(),
        }
    )


def beside_the_paper(ours: "pd.Series[float]", papers: dict[str, float]) -> pd.DataFrame:
    """Tabulate those statistics that the paper prints."""
    table = pd.DataFrame({"ours": ours[list(papers)], "paper's": papers})
    return table.rename_axis("statistic").reset_index()
