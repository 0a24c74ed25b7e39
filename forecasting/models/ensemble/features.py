"""What each member is told about a day. All prices are on that day's own scale."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forecasting.common.arrays import Floats, Ints
from forecasting.history.price_history import days_late
from forecasting.market.calendar import weekdays_of
from forecasting.models.ensemble.inputs import Inputs
from forecasting.models.ensemble.moving import past_mean

_HOURS = np.arange(24)
_ANALOGUE_DAYS = 14
_WORKING_DAY, _SATURDAY, _DAY_OFF = range(3)


@dataclass(frozen=True, eq=False)
class Features:
    """For some `rows` of the inputs. A row's features use only what was known for its day."""

    inputs: Inputs
    rows: Ints

    def whole_day(self) -> Floats:
        """[day, feature], for members that forecast all 24 hours at once."""
        price, given = self._price, self._covariate
        return _side_by_side(
            *(price(1), _blocks(price(2), 2), _blocks(price(3), 3), _blocks(price(7), 2)),
            *(_blocks(self._week, 2), self._usual_shape, _blocks(self.analogue, 2)),
            *(given(0), _blocks(given(1), 2), _blocks(given(7), 3)),
            *(_blocks(self._recent_covariates, 3), self._calendar, self._slow),
        )

    def by_hour(self) -> Floats:
        """[day, hour, feature], for a network that serves every hour."""
        angles = np.outer(_HOURS, [1, 2, 3]) * np.pi / 12
        clock = np.c_[np.sin(angles), np.cos(angles), 2 * np.exp(-_HOURS / 2), _HOURS / 12 - 1]
        return self._stacked(self._hourly, self._calendar[:, None], self._slow[:, None], clock)

    def by_hour_linear(self) -> Floats:
        """The same for a regression, which must be shown what differs by night and by weekday."""
        price, given, weekday = self._price, self._covariate, self._weekday[self.rows, None, None]
        by_night = [price(1), self._week, price(1)[:, -1:], price(1)[:, -3:-2], price(2)[:, -1:]]
        by_night += [*given(0).swapaxes(0, 1), *given(1)[..., -1:].swapaxes(0, 1)]
        by_weekday = _layers(price(1), self._last_alike, self._usual_shape, _mean(price(1)))
        return self._stacked(
            self._hourly,
            self._calendar[:, None],
            _layers(*by_night) * np.exp(-_HOURS / 3)[:, None],
            by_weekday * (weekday == 0),
            by_weekday * (weekday >= 5),
            self.analogue_terms,
        )

    @cached_property
    def analogue(self) -> Floats:
        """The mean price of recent hours like this one: a local, bent supply curve."""
        return self.inputs.scale[self.rows].forward(self._analogue_prices(self.rows))

    @cached_property
    def analogue_terms(self) -> Floats:
        """[day, hour, 2]: the analogue, and what it missed yesterday."""
        yesterday = self.inputs.scale[self.rows].forward(self._analogue_prices(self._before(1)))
        return _layers(self.analogue, self._price(1) - yesterday)

    def _analogue_prices(self, rows: Ints) -> Floats:
        inputs, kinds = self.inputs, self._kinds != _WORKING_DAY
        timely = [not days_late(name) for name in inputs.names]
        given, spread = inputs.covariates[:, timely], self._covariate_spread[rows][:, timely]
        hours_apart = np.abs(_HOURS[:, None] - _HOURS)
        by_clock = np.minimum(hours_apart, 24 - hours_apart) ** 2 / 8
        today, totals, weights = given[rows] / spread, 0.0, 0.0
        for lag in range(1, _ANALOGUE_DAYS + 1):
            past = np.maximum(rows - lag, 0)
            distance = by_clock + (1 + lag / 4 + (kinds[rows] != kinds[past]))[:, None, None]
            for now, then in zip(
                today.swapaxes(0, 1), (given[past] / spread).swapaxes(0, 1), strict=True
            ):
                distance += 4 * (now[:, :, None] - then[:, None]) ** 2
            nearness = 1 / (distance * distance * distance)
            totals += np.einsum("dhk,dk->dh", nearness, inputs.prices[past])
            weights += nearness.sum(axis=2)
        return np.asarray(totals / weights)

    @cached_property
    def _hourly(self) -> Floats:
        price, given = self._price, self._covariate
        eve, today = price(1), given(0)
        month = self._scaled(past_mean(self.inputs.prices, 14)[self.rows])
        of_prices = _layers(
            *(price(lag) for lag in (1, 2, 3, 7, 14)),
            *(self._last_alike, self._week, month, self._usual_shape, *_neighbours(eve)),
            *(_mean(each) for each in (eve, price(2), price(7), self._last_alike)),
            *(eve[:, -1:], eve[:, -3:-2], price(2)[:, -1:], *_extremes(eve)),
        )
        of_covariates = _layers(
            *(given(lag) for lag in (0, 1, 2, 7)),
            self._standard(self.inputs.covariates[self._last_alike_rows]),
            self._recent_covariates,
            *(_mean(given(lag)) for lag in (0, 1, 7)),
            *(2 * (each - today) for each in _neighbours(today)),
            *(given(1)[..., -1:], *_extremes(today)),
        )
        return self._stacked(of_prices, *of_covariates.swapaxes(0, 1))

    @cached_property
    def _calendar(self) -> Floats:
        days, holidays, weekday = self.inputs.days[self.rows], self.inputs.holidays, self._weekday
        lost = holidays[:-1] & (weekday < 5)
        today, is_working = weekday[self.rows], self._kinds[self.rows] == _WORKING_DAY
        bridge = (today == 0) & holidays[self.rows + 1] | (today == 4) & lost[self._before(1)]
        from_christmas_eve = days + np.timedelta64(8, "D")
        year_end = (from_christmas_eve - from_christmas_eve.astype("M8[Y]")).astype(int) < 10
        holiday_terms = (lost[self._before(lag)] for lag in (0, 1, 7))
        return _side_by_side(
            np.eye(7)[today], *holiday_terms, bridge & is_working, year_end & (today < 5)
        )

    @cached_property
    def _slow(self) -> Floats:
        """The state of the market. It fades in over a year: weeks of it would only mislead."""
        inputs, rows = self.inputs, self.rows
        spread = inputs.scale.spread
        angle = inputs.days[rows].astype(int) * 2 * np.pi / 365.25
        lowest = np.min([inputs.prices[self._before(lag)] for lag in range(1, 15)], axis=(0, 2))
        long_run = past_mean(inputs.covariates.mean(axis=2, keepdims=True), 90)[rows]
        slow = _side_by_side(
            self._scaled(past_mean(inputs.prices.mean(axis=1, keepdims=True), 60)[rows]),
            np.log(spread / past_mean(spread, 90))[rows].clip(-2, 2),
            *(self._standard(long_run), np.sin(angle) / 2, np.cos(angle) / 2),
        )
        floors = self._scaled(np.c_[np.zeros(len(rows)), lowest]) / 2
        return _side_by_side(slow * np.minimum(rows / 365, 1)[:, None], floors)

    @cached_property
    def _weekday(self) -> Ints:
        """Of every day of the inputs; Monday is 0."""
        return weekdays_of(self.inputs.days)

    @cached_property
    def _kinds(self) -> Ints:
        is_off = self.inputs.holidays[:-1] | (self._weekday == 6)
        return np.select([is_off, self._weekday == 5], [_DAY_OFF, _SATURDAY], _WORKING_DAY)

    @cached_property
    def _last_alike_rows(self) -> Ints:
        last = np.maximum(np.arange(len(self.inputs)) - 1, 0)
        for kind in np.unique(self._kinds):
            alike = np.flatnonzero(self._kinds == kind)
            last[alike[1:]] = alike[:-1]
        return last[self.rows]

    @cached_property
    def _last_alike(self) -> Floats:
        return self._scaled(self.inputs.prices[self._last_alike_rows])

    @cached_property
    def _usual_shape(self) -> Floats:
        """Of recent days of this kind."""
        shapes, usual = (
            self.inputs.targets - _mean(self.inputs.targets),
            np.zeros((len(self.inputs), 24)),
        )
        for kind in np.unique(self._kinds):
            alike = np.flatnonzero(self._kinds == kind)
            usual[alike[1:]] = past_mean(shapes[alike], 5 if kind == _WORKING_DAY else 2.5)[1:]
        return usual[self.rows]

    @cached_property
    def _week(self) -> Floats:
        days = [self.inputs.prices[self._before(lag)] for lag in range(1, 8)]
        return self._scaled(np.median(days, axis=0))

    @cached_property
    def _covariate_level(self) -> Floats:
        return past_mean(self.inputs.covariates.mean(axis=2, keepdims=True), 4)

    @cached_property
    def _covariate_spread(self) -> Floats:
        level = self._covariate_level
        variance = past_mean(_mean((self.inputs.covariates - level) ** 2), 180)
        return np.asarray(np.sqrt(variance) + 1e-4 * np.abs(level) + 1e-12)

    @cached_property
    def _recent_covariates(self) -> Floats:
        return self._standard(past_mean(self.inputs.covariates, 3)[self.rows])

    def _before(self, lag: int) -> Ints:
        return np.maximum(self.rows - lag, 0)

    def _price(self, lag: int) -> Floats:
        return self._scaled(self.inputs.prices[self._before(lag)])

    def _scaled(self, prices: Floats) -> Floats:
        return self.inputs.scale[self.rows].forward(prices)

    def _covariate(self, lag: int) -> Floats:
        return self._standard(self.inputs.covariates[self._before(lag)])

    def _standard(self, values: Floats) -> Floats:
        level, spread = self._covariate_level[self.rows], self._covariate_spread[self.rows]
        return np.asarray(((values - level) / spread).clip(-5, 5))

    def _stacked(self, *parts: Floats) -> Floats:
        whole = [np.broadcast_to(part, (len(self.rows), 24, part.shape[-1])) for part in parts]
        return np.concatenate(whole, axis=-1)


def _side_by_side(*parts: np.ndarray) -> Floats:
    return np.hstack(
        [part.reshape(len(part), part.size // len(part)) for part in parts], dtype=float
    )


def _layers(*parts: Floats) -> Floats:
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


def _mean(hours: Floats) -> Floats:
    return np.asarray(hours.mean(axis=-1, keepdims=True))


def _extremes(hours: Floats) -> tuple[Floats, Floats]:
    return hours.min(axis=-1, keepdims=True), hours.max(axis=-1, keepdims=True)


def _neighbours(hours: Floats) -> tuple[Floats, Floats]:
    return hours[..., np.maximum(_HOURS - 1, 0)], hours[..., np.minimum(_HOURS + 1, 23)]


def _blocks(hours: Floats, width: int) -> Floats:
    return np.asarray(hours.reshape(*hours.shape[:-1], 24 // width, width).mean(axis=-1))
