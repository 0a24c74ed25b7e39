"""The day after delivery, on which the value of a block's end state rests."""

import numpy as np

from forecasting.common.arrays import Floats, Ints, recency
from forecasting.market.calendar import ONE_DAY, weekdays_of
from forecasting.models.ensemble.hour_arrays import (
    HOURS,
    daily_mean,
    extremes,
    harmonics,
    join_features,
    stack_features,
)
from forecasting.models.ensemble.inputs import WORKING_DAY, Inputs, day_types_of
from forecasting.models.ensemble.past_averages import past_mean, shifted

_WINDOW_DAYS, _HALF_LIFE_DAYS = 728, 365
_FIRST_ROW, _WARM_UP_DAYS = 7, 90
_PENALTY = 5.0
_HUBER_THRESHOLD, _PASSES = 0.1, 2
_ERROR_DAYS = 273
_MORNING = np.exp(-HOURS / 4), np.exp(-HOURS / 12)  # These say how the evening before fades.


class SecondDayModel:
    """One robust regression for all hours, given the delivery day's prices.

    It is fitted on that day's real prices, and each path then supplies its own. All else was known
    at the gate: the delivery day's last hours of wind, above all, foretell the next day's.
    `ahead` [day, hour, covariate] holds standard scores of forecasts for each row's second day.
    """

    def __init__(self, inputs: Inputs, ahead: Floats) -> None:
        self.has_forecasts = ahead.shape[2] > 0
        rows = np.arange(max(len(inputs) - _WINDOW_DAYS, _FIRST_ROW), len(inputs))
        types = day_types_of(inputs.days + ONE_DAY, inputs.holidays[1:])
        is_working, will_be = inputs.day_types[rows] == WORKING_DAY, types[rows] == WORKING_DAY
        turns = np.c_[is_working & ~will_be, ~is_working & will_be][:, None]
        known = join_features(*_known_terms(inputs, rows, types, turns, ahead[rows]))
        past = rows[:-2]  # The second day of the last two rows is still to come.
        design = join_features(known[:-2], _first_day_terms(inputs.targets[past], turns[:-2]))
        targets = inputs.scale[past].forward(inputs.prices[past + 1])
        weights = (
            inputs.weights[past] * inputs.weights[past + 1] * recency(len(past), _HALF_LIFE_DAYS)
        )
        coefficients, errors = _robust_ridge(design, targets, weights)
        self._known, self._turns = known[-1] @ coefficients[: known.shape[2]], turns[-1:]
        self._on_first_day = coefficients[known.shape[2] :]
        self.errors = errors - np.median(errors)  # [day, hour], each on its first day's scale

    def expected(self, first_day: Floats) -> Floats:
        """Return the median [path, hour] given the first day's prices, both on the daily scale."""
        return np.asarray(
            self._known + _first_day_terms(first_day, self._turns) @ self._on_first_day
        )


def _first_day_terms(prices: Floats, turns: np.ndarray) -> Floats:
    mean, last = daily_mean(prices), prices[:, -1:]
    whole = stack_features(prices, mean)
    return join_features(
        whole,
        stack_features(last, *extremes(prices), prices * _MORNING[1], mean * _MORNING[1]),
        stack_features(
            *(each * fading for each in (last, prices[:, -3:-2]) for fading in _MORNING)
        ),
        whole * turns[..., :1],
        whole * turns[..., 1:],
    )


def _known_terms(
    inputs: Inputs, rows: Ints, types: Ints, turns: np.ndarray, ahead: Floats
) -> list[Floats]:
    """Return the groups of terms [day, hour, term] that were known at each row's gate closure."""
    scale, since = inputs.scale[rows], slice(max(rows[0] - _WARM_UP_DAYS, 0), None)
    own = slice(-len(rows), None)
    past, day_types = inputs.prices[since], inputs.day_types[since]
    usual = scale.forward(_usual(past, day_types, types[since])[:, own])
    profiles = [scale.forward(past_mean(past, days)[own]) for days in (3, 14, 60)]
    earlier = [scale.forward(shifted(past, lag)[own]) for lag in (1, 6, 13)]
    prices = stack_features(
        *(*earlier, *usual, *profiles),
        *(daily_mean(each) for each in (*usual, *profiles, earlier[0])),
        *(usual[0][:, -1:] * fading for fading in _MORNING),
    )
    next_days = inputs.days[rows] + ONE_DAY
    weekday, holidays = weekdays_of(next_days), inputs.holidays
    calendar = np.c_[
        np.eye(7)[weekday], holidays[rows + 1] & (weekday < 5), holidays[rows] & (weekday % 6 > 0)
    ][:, None]
    parts = [
        prices,
        calendar,
        harmonics(2),
        turns[..., :1] * harmonics(2),
        turns[..., 1:] * harmonics(2),
    ]
    for scores in (inputs.net_load[since], *np.moveaxis(inputs.forecast_scores[since], 2, 0)):
        recent = past_mean(scores, 14)[own]
        change = scores[own] - recent
        evening, slope = change[:, -1:], change[:, -1:] - change[:, -5:-4]
        others = past_mean(scores, 3), shifted(scores, 6), *_usual(scores, day_types, types[since])
        parts.append(
            stack_features(
                *(change, daily_mean(change), recent, *(each[own] - recent for each in others)),
                *(each * fading for each in (evening, slope) for fading in (1, *_MORNING)),
            )
        )
    return [
        *parts,
        ahead,
        ahead.mean(axis=1, keepdims=True),
        np.tanh(ahead - 1),
        np.tanh(ahead + 1),
    ]


def _usual(values: Floats, day_types: Ints, next_types: Ints) -> Floats:
    """Average the earlier `values` [day, hour] over days of each row's type, and of the next's."""
    usual = np.array([shifted(values, 1)] * 2)
    for day_type in np.unique(day_types):
        like = np.flatnonzero(day_types == day_type)
        half_life = 5 if day_type == WORKING_DAY else 2.5
        means = past_mean(np.vstack([values[like], values[:1]]), half_life)
        seen = like.searchsorted(np.arange(len(values)))
        for each, types in zip(usual, (day_types, next_types), strict=True):
            is_wanted = (types == day_type) & (seen > 0)
            each[is_wanted] = means[seen[is_wanted]]
    return usual


def _robust_ridge(design: Floats, targets: Floats, day_weights: Floats) -> tuple[Floats, Floats]:
    """Return the coefficients under Huber's loss, and the latest errors [day, hour].

    Each day's errors are those of a fit that leaves out that day.
    """
    terms, values = design.reshape(targets.size, -1), targets.ravel()
    coefficients: Floats = np.zeros(terms.shape[1])
    for _ in range(_PASSES):
        excess = np.maximum(np.abs(values - terms @ coefficients) / _HUBER_THRESHOLD, 1)
        roots = np.sqrt(np.repeat(day_weights, 24) / excess)
        weighted = terms * roots[:, None]
        gram = weighted.T @ weighted + _PENALTY * np.eye(terms.shape[1])
        coefficients = np.asarray(np.linalg.solve(gram, weighted.T @ (values * roots)))
    last = weighted.reshape(design.shape)[-_ERROR_DAYS:]
    leverage = design[-_ERROR_DAYS:] @ np.linalg.inv(gram) @ last.mT
    leverage *= roots.reshape(-1, 1, 24)[-_ERROR_DAYS:]
    residuals = (targets - design @ coefficients)[-_ERROR_DAYS:, :, None]
    return coefficients, np.asarray(np.linalg.solve(np.eye(24) - leverage, residuals)[..., 0])
