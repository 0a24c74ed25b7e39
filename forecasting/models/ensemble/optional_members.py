"""The factor and GARCH models, as optional members of the ensemble."""

import warnings

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.common.errors import GencobidWarning
from forecasting.history.panel import to_panel
from forecasting.history.price_history import PriceHistory
from forecasting.market.calendar import ONE_DAY
from forecasting.models.base import FittedModel, Model
from forecasting.models.dynamic.models import GarchSeadfa
from forecasting.models.ensemble.inputs import Inputs
from forecasting.models.factor.tsfa import Tsfa
from forecasting.models.garch.models import SarmaGarch
from forecasting.models.regression.options import HOLIDAY

OPTIONAL_MEMBERS: dict[str, type[Model]] = {
    "tsfa": Tsfa,
    "garch-seadfa": GarchSeadfa,
    "sarma-garch": SarmaGarch,
}
_REFIT_DAYS, _WINDOW_DAYS = 28, 364
_PATHS_FOR_MEDIAN = 200


def optional_member_forecasts(
    name: str, history: PriceHistory, inputs: Inputs, start: int
) -> Floats:
    """Return a member's medians [day, hour, 1] on the daily scale, from row `start` on.

    The member is refitted on fixed calendar days. Until it has enough history, the previous day's
    prices stand in for its forecast, and its weight reflects their errors.
    """
    medians = inputs.prices[start - 1 : -1].copy()
    fitted: dict[int, FittedModel] = {}
    needed_days = OPTIONAL_MEMBERS[name].model_validate({"model": name})._needed_days
    holidays = {HOLIDAY} - history.covariates.keys() if history.calendar.holidays else ()
    names = [*inputs.names, *holidays] if inputs.edition > 1 else []
    options: dict[str, object] = {"covariates": names}
    if "joint_effects" in OPTIONAL_MEMBERS[name].model_fields:
        options["joint_effects"] = False
    # The ensemble has warned of the history's faults once, and each day would repeat that.
    with warnings.catch_warnings(action="ignore", category=GencobidWarning):
        for row in range(start, len(inputs)):
            # These models need an unbroken window, so they start afresh after a gap.
            first = int(np.flatnonzero(np.r_[True, np.diff(inputs.days[: row + 1]) > ONE_DAY])[-1])
            if row < first + needed_days:
                continue
            since_refit = int(inputs.days[row].astype(int)) % _REFIT_DAYS
            refit_row = max(row - since_refit, first + needed_days)
            if refit_row not in fitted:
                window = min(refit_row - first, _WINDOW_DAYS)
                model = OPTIONAL_MEMBERS[name].model_validate(
                    {"model": name, "window_days": window} | options
                )
                fitted = {refit_row: model.fit(history.known_for(inputs.days[refit_row].item()))}
            current = fitted[refit_row].update(history.known_for(inputs.days[row].item()))
            forecast = current.forecast(paths=_PATHS_FOR_MEDIAN, period_minutes=60)
            medians[row - start] = to_panel(forecast.periods, forecast.median, 60)[0]
    return inputs.scale[start:].forward(medians)[..., None]
