"""The members' features. Every price among them is on the scale of the day being forecast."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forecasting.common.arrays import Floats, Ints
from forecasting.history.price_history import days_late, is_neighbour_price
from forecasting.market.calendar import weekdays_of
from forecasting.models.ensemble.hour_arrays import (
    HOURS,
    block_means,
    daily_mean,
    extremes,
    harmonics,
    join_features,
    neighbours,
    stack_features,
)
from forecasting.models.ensemble.inputs import DAY_OFF, SATURDAY, WORKING_DAY, Inputs
from forecasting.models.ensemble.past_averages import past_mean
from forecasting.models.regression.signals import is_years_end

_ANALOGUE_DAYS = 14
_ANALOGUE_COVARIATE_WEIGHT = 4  # This multiplies a covariate's squared standardised difference.
_LARGEST_STANDARD_SCORE = 5
# These half-lives are in days. Those of the shapes count only days of the same type.
_RECENT_COVARIATE_HALF_LIFE = 3
_PROFILE_HALF_LIFE, _PRICE_LEVEL_HALF_LIFE, _LONG_RUN_HALF_LIFE = 14, 60, 90
_SHAPE_HALF_LIVES = {WORKING_DAY: 5, SATURDAY: 2.5, DAY_OFF: 2.5}


@dataclass(frozen=True, eq=False)
class Features:
    """The features of consecutive `rows` of the inputs, each as known at its gate closure."""

    inputs: Inputs
    rows: Ints

    def whole_day(self) -> Floats:
        """Return features [day, feature] for the members that forecast all 24 hours at once."""
        price, covariate = self.price, self._covariate
        return _join_daily(
            *(
                price(1),
                block_means(price(2), 2),
                block_means(price(3), 3),
                block_means(price(7), 2),
            ),
            *(
                block_means(self.weekly_median, 2),
                self._usual_shape,
                block_means(self.analogue, 2),
            ),
            *(covariate(0), block_means(covariate(1), 2), block_means(covariate(7), 3)),
            *(block_means(self._recent_covariates, 3), self._calendar, self._market_state),
        )

    def by_hour(self) -> Floats:
        """Return features [day, hour, feature] for a network that is shared by all hours."""
        clock = np.c_[harmonics(3), 2 * np.exp(-HOURS / 2), HOURS / 12 - 1]
        return join_features(
            self._hourly, self._calendar[:, None], self._market_state[:, None], clock
        )

    def by_hour_linear(self) -> Floats:
        """Return features [day, hour, feature] for the pooled regression.

        A linear model cannot find interactions itself, so those with the early hours, with Mondays
        and with weekends are added.
        """
        price, covariate, weekday = (
            self.price,
            self._covariate,
            self._weekday[self.rows, None, None],
        )
        by_night = [
            price(1),
            self.weekly_median,
            price(1)[:, -1:],
            price(1)[:, -3:-2],
            price(2)[:, -1:],
        ]
        by_night += [*covariate(0).swapaxes(0, 1), *covariate(1)[..., -1:].swapaxes(0, 1)]
        by_weekday = stack_features(
            price(1), self.last_similar_day, self._usual_shape, daily_mean(price(1))
        )
        return join_features(
            self._hourly,
            self._calendar[:, None],
            stack_features(*by_night) * np.exp(-HOURS / 3)[:, None],
            by_weekday * (weekday == 0),
            by_weekday * (weekday >= 5),
            self.analogue_terms,
        )

    @cached_property
    def analogue(self) -> Floats:
        """The similarity-weighted mean price [day, hour] of the last two weeks' hours.

        It acts as a local, nonlinear estimate of the supply curve.
        """
        return self._scaled(self._analogues[-len(self.rows) :])

    @cached_property
    def analogue_terms(self) -> Floats:
        """The analogue price and its error on the day before, as [day, hour, 2]."""
        return stack_features(self.analogue, self.price(1) - self._scaled(self._analogues[:-1]))

    @cached_property
    def _analogues(self) -> Floats:
        return self._analogue_prices(np.append(self._lagged_rows(1)[:1], self.rows))

    def _analogue_prices(self, rows: Ints) -> Floats:
        """Average past prices by inverse cubed distance in hour, age, day type and covariates."""
        inputs, is_not_working = self.inputs, self.inputs.day_types != WORKING_DAY
        is_forecast = inputs.is_forecast
        covariate, spread = (
            inputs.covariates[:, is_forecast],
            self.inputs.covariate_spread[rows][:, is_forecast],
        )
        hours_apart = np.abs(HOURS[:, None] - HOURS)
        by_clock = np.minimum(hours_apart, 24 - hours_apart) ** 2 / 8
        today, totals, weights = covariate[rows] / spread, 0.0, 0.0
        for lag in range(1, _ANALOGUE_DAYS + 1):
            past = np.maximum(rows - lag, 0)
            distance = (
                by_clock
                + (1 + lag / 4 + (is_not_working[rows] != is_not_working[past]))[:, None, None]
            )
            for now, then in zip(
                today.swapaxes(0, 1), (covariate[past] / spread).swapaxes(0, 1), strict=True
            ):
                distance += _ANALOGUE_COVARIATE_WEIGHT * (now[:, :, None] - then[:, None]) ** 2
            similarity = 1 / (distance * distance * distance)
            totals += np.einsum("dhk,dk->dh", similarity, inputs.prices[past])
            weights += similarity.sum(axis=2)
        return np.asarray(totals / weights)

    @cached_property
    def _hourly(self) -> Floats:
        """The lagged prices and covariates [day, hour, feature] of the hourly members."""
        price, covariate = self.price, self._covariate
        yesterday, today = price(1), covariate(0)
        recent_profile = self._scaled(past_mean(self.inputs.prices, _PROFILE_HALF_LIFE)[self.rows])
        of_prices = stack_features(
            *(price(lag) for lag in (1, 2, 3, 7, 14)),
            *(
                self.last_similar_day,
                self.weekly_median,
                recent_profile,
                self._usual_shape,
                *neighbours(yesterday),
            ),
            *(daily_mean(each) for each in (yesterday, price(2), price(7), self.last_similar_day)),
            *(yesterday[:, -1:], yesterday[:, -3:-2], price(2)[:, -1:], *extremes(yesterday)),
        )
        of_covariates = stack_features(
            *(covariate(lag) for lag in (0, 1, 2, 7)),
            self._standardised(self.inputs.covariates[self._last_similar_rows]),
            self._recent_covariates,
            *(daily_mean(covariate(lag)) for lag in (0, 1, 7)),
            *(2 * (each - today) for each in neighbours(today)),
            *(covariate(1)[..., -1:], *extremes(today)),
        )
        added = [self._net_load, *self._markets_nearby] if self.inputs.edition > 1 else []
        return join_features(of_prices, *of_covariates.swapaxes(0, 1), *added)

    @property
    def _net_load(self) -> Floats:
        """The net load [day, hour, feature], which tells where an hour is on the supply curve."""
        index = self.inputs.net_load / 1.5
        today, yesterday, week_ago = (index[self._lagged_rows(lag)] for lag in (0, 1, 7))
        return stack_features(
            *(today, yesterday, week_ago, past_mean(index, _RECENT_COVARIATE_HALF_LIFE)[self.rows]),
            *(daily_mean(today), daily_mean(yesterday), yesterday[:, -1:], *extremes(today)),
            *(3 * (each - today) for each in neighbours(today)),
        )

    @property
    def _markets_nearby(self) -> list[Floats]:
        """Neighbours' prices and the changes in fuel prices, in the unit of the daily scale."""
        inputs, rows, features = self.inputs, self.rows, []
        for name, panel in zip(inputs.names, inputs.covariates.swapaxes(0, 1), strict=True):
            if is_neighbour_price(name):
                gap, gap_before = (
                    self._scaled(panel[self._lagged_rows(lag - 1)]) - self.price(lag)
                    for lag in (1, 2)
                )
                evening = gap[:, -1:] * np.exp(-HOURS / 4)
                features.append(stack_features(gap, daily_mean(gap), evening, gap_before))
            elif days_late(name):
                # A fuel that is a tenth dearer raises the price by up to a tenth of its level.
                level, latest = inputs.scale.level / inputs.scale.spread, daily_mean(panel)
                size = past_mean(np.abs(latest), _PROFILE_HALF_LIFE) + 1e-12
                changes = [(latest - past_mean(latest, days)) / size for days in (1, 4, 14)]
                features.append((stack_features(*changes) * level[..., None])[rows].clip(-1, 1))
        return features

    @cached_property
    def _calendar(self) -> Floats:
        """Dummies [day, feature] for the weekday, holidays, bridge days and the year's end."""
        days, holidays, weekday = self.inputs.days[self.rows], self.inputs.holidays, self._weekday
        weekday_holidays = holidays[:-1] & (weekday < 5)
        today, is_working = weekday[self.rows], self.inputs.day_types[self.rows] == WORKING_DAY
        bridge = (today == 0) & holidays[self.rows + 1] | (today == 4) & weekday_holidays[
            self._lagged_rows(1)
        ]
        holiday_terms = (weekday_holidays[self._lagged_rows(lag)] for lag in (0, 1, 7))
        return _join_daily(
            np.eye(7)[today], *holiday_terms, bridge & is_working, is_years_end(days) & (today < 5)
        )

    @cached_property
    def _market_state(self) -> Floats:
        """Long-run levels, relative volatility, the season, and where zero and recent lows lie.

        The slow features fade in over the first year, because a few weeks of them would mislead.
        """
        inputs, rows = self.inputs, self.rows
        spread = inputs.scale.spread
        angle = inputs.days[rows].astype(int) * 2 * np.pi / 365.25
        lowest = np.min(
            [inputs.prices[self._lagged_rows(lag)] for lag in range(1, 15)], axis=(0, 2)
        )
        long_run = past_mean(inputs.covariates.mean(axis=2, keepdims=True), _LONG_RUN_HALF_LIFE)[
            rows
        ]
        state = _join_daily(
            self._scaled(
                past_mean(inputs.prices.mean(axis=1, keepdims=True), _PRICE_LEVEL_HALF_LIFE)[rows]
            ),
            np.log(spread / past_mean(spread, _LONG_RUN_HALF_LIFE))[rows].clip(-2, 2),
            *(self._standardised(long_run), np.sin(angle) / 2, np.cos(angle) / 2),
        )
        low_prices = self._scaled(np.c_[np.zeros(len(rows)), lowest]) / 2
        return _join_daily(state * np.minimum(rows / 365, 1)[:, None], low_prices)

    @cached_property
    def _weekday(self) -> Ints:
        """The weekday of every day of the inputs. Monday is 0."""
        return weekdays_of(self.inputs.days)

    @cached_property
    def _last_similar_rows(self) -> Ints:
        """The last earlier row of the same day type: working day, Saturday or day off."""
        last = np.maximum(np.arange(len(self.inputs)) - 1, 0)
        for day_type in np.unique(self.inputs.day_types):
            similar = np.flatnonzero(self.inputs.day_types == day_type)
            last[similar[1:]] = similar[:-1]
        return last[self.rows]

    @cached_property
    def last_similar_day(self) -> Floats:
        return self._scaled(self.inputs.prices[self._last_similar_rows])

    @cached_property
    def _usual_shape(self) -> Floats:
        """The mean intraday profile [day, hour] of recent days of the same type."""
        shapes, usual = (
            self.inputs.targets - daily_mean(self.inputs.targets),
            np.zeros((len(self.inputs), 24)),
        )
        for day_type in np.unique(self.inputs.day_types):
            similar = np.flatnonzero(self.inputs.day_types == day_type)
            usual[similar[1:]] = past_mean(shapes[similar], _SHAPE_HALF_LIVES[day_type])[1:]
        return usual[self.rows]

    @cached_property
    def weekly_median(self) -> Floats:
        days = [self.inputs.prices[self._lagged_rows(lag)] for lag in range(1, 8)]
        return self._scaled(np.median(days, axis=0))

    @cached_property
    def _recent_covariates(self) -> Floats:
        return self._standardised(
            past_mean(self.inputs.covariates, _RECENT_COVARIATE_HALF_LIFE)[self.rows]
        )

    def _lagged_rows(self, lag: int) -> Ints:
        return np.maximum(self.rows - lag, 0)

    def price(self, lag: int) -> Floats:
        return self._scaled(self.inputs.prices[self._lagged_rows(lag)])

    def _scaled(self, prices: Floats) -> Floats:
        return self.inputs.scale[self.rows].forward(prices)

    def _covariate(self, lag: int) -> Floats:
        return self._standardised(self.inputs.covariates[self._lagged_rows(lag)])

    def _standardised(self, values: Floats) -> Floats:
        level, spread = (
            self.inputs.covariate_level[self.rows],
            self.inputs.covariate_spread[self.rows],
        )
        return np.asarray(
            ((values - level) / spread).clip(-_LARGEST_STANDARD_SCORE, _LARGEST_STANDARD_SCORE)
        )


def _join_daily(*parts: np.ndarray) -> Floats:
    return np.hstack(
        [part.reshape(len(part), part.size // len(part)) for part in parts], dtype=float
    )
