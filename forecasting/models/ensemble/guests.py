"""The factor and GARCH models, as members of the ensemble."""

import warnings

from forecasting.common.arrays import Floats
from forecasting.common.errors import GencobidWarning
from forecasting.history.panel import to_panel
from forecasting.history.price_history import PriceHistory
from forecasting.models.base import FittedModel, Model
from forecasting.models.dynamic.models import GarchSeadfa
from forecasting.models.ensemble.inputs import Inputs
from forecasting.models.factor.tsfa import Tsfa
from forecasting.models.garch.models import SarmaGarch

GUESTS: dict[str, type[Model]] = {
    "tsfa": Tsfa,
    "garch-seadfa": GarchSeadfa,
    "sarma-garch": SarmaGarch,
}
_REFIT_DAYS, _WINDOW_DAYS = 28, 364


def guest_forecasts(name: str, history: PriceHistory, inputs: Inputs, start: int) -> Floats:
    """[day, hour, 1] on the daily scale, from row `start` on.

    A guest is refitted on fixed days of the calendar. Until it has enough days, yesterday's prices
    stand for it, and the weights see how well that does.
    """
    medians = inputs.prices[start - 1 : -1].copy()
    fitted: dict[int, FittedModel] = {}
    least = GUESTS[name].model_validate({"model": name})._needed_days
    # The ensemble names the history's faults once; each of these days would name them again.
    with warnings.catch_warnings(action="ignore", category=GencobidWarning):
        for row in range(max(start, least), len(inputs)):
            refit = max(row - int(inputs.days[row].astype(int)) % _REFIT_DAYS, least)
            if refit not in fitted:
                model = GUESTS[name].model_validate(
                    {"model": name, "window_days": min(refit, _WINDOW_DAYS)}
                )
                fitted = {refit: model.fit(history.known_for(inputs.days[refit].item()))}
            current = fitted[refit].update(history.known_for(inputs.days[row].item()))
            forecast = current.forecast(paths=200, period_minutes=60)
            medians[row - start] = to_panel(forecast.periods, forecast.median, 60)[0]
    return inputs.scale[start:].forward(medians)[..., None]
