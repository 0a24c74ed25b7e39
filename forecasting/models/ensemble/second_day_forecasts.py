"""Forecasts of load, wind or sun for the day after delivery, where the user has them."""

from collections.abc import Sequence

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.common.errors import some_of, warn
from forecasting.history.covariates import covariate_panel
from forecasting.history.price_history import SECOND_DAY_SUFFIX, PriceHistory, known_until
from forecasting.models.ensemble.hour_arrays import daily_mean
from forecasting.models.ensemble.inputs import Inputs
from forecasting.models.ensemble.past_averages import past_mean

_USUAL_HALF_LIFE_DAYS = 14


def usable_for_second_day(
    history: PriceHistory, inputs: Inputs, wanted: Sequence[str] | None
) -> tuple[str, ...]:
    """Return the covariates that continue one in use into the second day, and warn of the rest."""
    usable, orphans, missing = [], [], []
    for name in sorted(history.covariates) if wanted is None else dict.fromkeys(wanted):
        if known_until(name) >= 0:
            continue
        if name.removesuffix(SECOND_DAY_SUFFIX) not in inputs.names:
            orphans.append(name)
        elif np.isnan(covariate_panel(history, name, inputs.days[-1:], lag=-1)).any():
            missing.append(name)
        else:
            usable.append(name)
    for names, why in (
        (orphans, f"has no namesake in use without {SECOND_DAY_SUFFIX}"),
        (missing, f"is missing for {inputs.days[-1] + np.timedelta64(1, 'D')}"),
    ):
        if names:
            warn(f"{history.name}: the forecast does without what {why}: {some_of(names)}")
    return tuple(usable)


def second_day_scores(history: PriceHistory, inputs: Inputs) -> Floats:
    """Return each row's forecasts for the day after it, as standard scores [day, hour, covariate].

    Few users have an archive of these. Where a past one is lacking, the day-ahead forecast of that
    day stands in. It was known by today's gate, and teaches the same response of prices.
    """
    scores = np.zeros((len(inputs), 24, len(inputs.second_day_names)))
    for number, name in enumerate(inputs.second_day_names):
        column = inputs.names.index(name.removesuffix(SECOND_DAY_SUFFIX))
        day_ahead = inputs.covariates[:, column]
        given = covariate_panel(history, name, inputs.days, lag=-1)
        values = np.where(np.isnan(given), np.roll(day_ahead, -1, axis=0), given)
        usual = past_mean(daily_mean(day_ahead), _USUAL_HALF_LIFE_DAYS)
        scores[..., number] = (values - usual) / inputs.covariate_spread[:, column]
    return np.asarray(scores.clip(-5, 5))
