"""Warn of a user's model whose errors suggest a leak or a wrong unit."""

from forecasting.models.base import Model
from forecasting.models.user.forecast_file import ForecastFile
from forecasting.models.user.user_class import UserClass, UserObject

_LEAK_RATIO, _BLUNDER_RATIO = 20, 3


def implausible_error_warnings(
    name: str, model: Model, own: float, usual: float, repeated: str = "the day before"
) -> list[str]:
    """Compare the model's `own` mean absolute error with the `usual` one of repeating the past."""
    if not isinstance(model, ForecastFile | UserClass | UserObject):
        return []
    if own < usual / _LEAK_RATIO:
        cause = "check that it does not see the prices that it forecasts"
    elif own > _BLUNDER_RATIO * usual > 0:
        cause = "check that it is in EUR/MWh, and for the right zone and times"
    else:
        return []
    return [
        f"{name} is off by {own:,.2f} EUR/MWh on average, where repeating {repeated} is off by "
        f"{usual:,.2f}; {cause}"
    ]
