"""Autocorrelations of residuals, with their test and their charts."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import scipy

from forecasting.common.arrays import Floats
from forecasting.common.charts import Chart


def autocorrelations(values: Floats, lags: int) -> Floats:
    """Return the sample autocorrelations at lags 1 to `lags`."""
    centred = values - values.mean()
    products = [centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)]
    return np.asarray(np.array(products) / max(centred @ centred, 1e-300))


def ljung_box(values: Floats, lags: int) -> tuple[float, float]:
    """Return the Ljung-Box statistic over `lags` lags, and its p-value."""
    count = len(values)
    terms = autocorrelations(values, lags) ** 2 / (count - np.arange(1, lags + 1))
    statistic = float(count * (count + 2) * terms.sum())
    return statistic, float(scipy.special.chdtrc(lags, statistic))


def autocorrelation_chart(title: str, correlations: pd.DataFrame, count: int) -> Chart:
    """Chart autocorrelations by lag, over the 95% band of `count` values of white noise."""
    bound, noise = 2 / np.sqrt(count), "pure noise"
    return Chart(
        title,
        correlations.assign(**{noise: 0.0}, low=-bound, high=bound),
        note=f"Pure noise would mostly stay in the band, within \N{PLUS-MINUS SIGN}{bound:.2g}.",
        bars=True,
        bands={noise: ("low", "high")},
        references=(noise,),
    )


def residual_charts(residuals: Mapping[str, Floats]) -> list[Chart]:
    """Chart the autocorrelations of daily residuals and of their squares."""
    count = min(map(len, residuals.values()))
    lags = pd.RangeIndex(1, min(28, count // 2) + 1, name="lag, days")
    return [
        autocorrelation_chart(
            f"Autocorrelation of the {name}",
            pd.DataFrame(
                {key: autocorrelations(e**power, len(lags)) for key, e in residuals.items()}, lags
            ),
            count,
        )
        for name, power in (("residuals", 1), ("squared residuals", 2))
    ]
