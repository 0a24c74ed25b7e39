"""The net load: one index of demand less wind and sun, weighted as prices respond to them."""

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.models.ensemble.past_averages import past_mean, past_sum, shifted

_HALF_LIFE_DAYS = 365
_PENALTY = 10.0
_LARGEST_CHANGE, _LARGEST_SCORE = 1.5, 4.0


def standard_scores(forecasts: Floats, spread: Floats) -> Floats:
    """Return `forecasts` [day, covariate, hour] around their yearly mean, with the hours second."""
    usual = past_mean(forecasts.mean(axis=2, keepdims=True), _HALF_LIFE_DAYS)
    return np.asarray(((forecasts - usual) / spread).clip(-5, 5).mT)


def net_load(scores: Floats, weekly_changes: Floats, day_weights: Floats) -> Floats:
    """Return the index [day, hour] of the covariates' `scores` [day, hour, covariate].

    Its weights come from a regression of earlier days' `weekly_changes` in price on those of the
    covariates. So it needs no names or units, and a neighbour's wind counts as far as it matters.
    It has a mean of about zero and a standard deviation of about one.
    """
    changes = scores - shifted(scores, 7)
    weighted = changes.mT * day_weights[:, None, None]
    responses = weekly_changes.clip(-_LARGEST_CHANGE, _LARGEST_CHANGE)[..., None]
    gram = past_sum(weighted @ changes, _HALF_LIFE_DAYS) + _PENALTY * np.eye(scores.shape[2])
    weights = np.linalg.solve(gram, past_sum(weighted @ responses, _HALF_LIFE_DAYS))
    index = (scores @ weights)[..., 0] / (np.linalg.norm(weights, axis=1) + 1e-12)
    deviation = np.sqrt(past_mean((index**2).mean(axis=1, keepdims=True), _HALF_LIFE_DAYS))
    return np.asarray((index / (deviation + 1e-6)).clip(-_LARGEST_SCORE, _LARGEST_SCORE))
