"""Out-of-sample forecasts, day after day, their scores, and tests between models."""

from forecasting.evaluation.rolling import forecast_days, rolling_forecasts
from forecasting.evaluation.scoring import scores
from forecasting.evaluation.significance import comparisons, significance_tests
from forecasting.evaluation.task import beside_prices

__all__ = [
    "beside_prices",
    "comparisons",
    "forecast_days",
    "rolling_forecasts",
    "scores",
    "significance_tests",
]
