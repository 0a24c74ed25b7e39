"""Prices and covariates on delivery periods."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from forecasting.common.arrays import Bools, Floats, Times, runs
from forecasting.common.errors import InputError, counted, listing, some_of, warn
from forecasting.common.notebook import notebook_html
from forecasting.common.plotting import Charts, Plottable
from forecasting.history.filling import LONGEST_FILLED_H, filled, short_gaps
from forecasting.market.calendar import ONE_DAY, Calendar, as_day
from forecasting.market.periods import Periods
from forecasting.market.zones import find_zone, is_zone_code

MOST_DAYS_LATE = 2
SECOND_DAY_SUFFIX = "_d2"  # It marks a forecast that is known a day earlier than usual.


@dataclass(frozen=True)
class Source:
    """A file and the days that it spans, kept so that errors can name it."""

    path: Path
    first_day: np.datetime64
    last_day: np.datetime64
    layout: str = ""
    notes: tuple[str, ...] = ()  # These say what was converted or left out in reading it.


@dataclass(frozen=True, eq=False, repr=False)
class PriceHistory(Plottable):
    """Prices and covariates on consecutive whole delivery days, as made by `read_prices`.

    Attributes
    ----------
    periods : Periods
        The time axis. It runs past the last price if a covariate does.
    prices : numpy.ndarray, shape (periods,)
        The prices in EUR/MWh, or in the files' own currency, with NaN where one is unknown.
    next_day : datetime.date
        The first delivery day that a model fitted on this history forecasts.
    covariates : mapping of str to numpy.ndarray, shape (periods,)
        The other series by name, in their own units, with NaN where a value is unknown.
    """

    periods: Periods
    prices: Floats
    next_day: date
    covariates: Mapping[str, Floats] = field(default_factory=dict)
    sources: tuple[Source, ...] = ()
    # For each covariate and day whose values arrived late, this is the first delivery day whose
    # gate closure came after their arrival.
    late_forecasts: Mapping[str, Mapping[date, date]] = field(default_factory=dict)

    def __repr__(self) -> str:
        covariates = f", with {some_of(list(self.covariates))}" if self.covariates else ""
        return f"PriceHistory({self.periods}{covariates})"

    def _repr_html_(self) -> str:
        return notebook_html(repr(self), {f"The next day is {self.next_day}.": self.to_frame()})

    @property
    def calendar(self) -> Calendar:
        """The market's clock and holidays, with the attributes `zone` and `holidays`."""
        return self.periods.calendar

    @property
    def name(self) -> str:
        """The name of the history in messages, which is made from the names of its files."""
        if len(self.sources) > 3:
            latest = max(self.sources, key=lambda source: source.last_day)
            return f"{latest.path} and {len(self.sources) - 1:,} more files"
        return some_of([str(source.path) for source in self.sources], 3) or "the price history"

    @property
    def last_minutes(self) -> int:
        """The length in minutes of the last period that has a price."""
        return int(self.periods.minutes[~np.isnan(self.prices)][-1])

    def to_frame(self) -> pd.DataFrame:
        """Return the history as a pandas table.

        Returns
        -------
        pandas.DataFrame
            A row for each period, indexed by its start, with `price` and then the covariates.
        """
        return pd.DataFrame({"price": self.prices, **self.covariates}, index=self.periods.times)

    def _charts(self) -> Charts:
        from forecasting.market.price_charts import history_charts

        return list(history_charts(self.periods, self.prices, self.covariates))

    def known_for(self, day: date | str) -> "PriceHistory":
        """Return what was known at gate closure for a delivery day.

        Parameters
        ----------
        day : datetime.date or str
            The delivery day, as a date or as "YYYY-MM-DD".

        Returns
        -------
        PriceHistory
            A history whose `next_day` is `day`. It has prices up to the day before, and so has a
            neighbour's, such as `fr_price`. Covariates whose name ends in "forecast" reach the
            day itself, those in "forecast_d2" the day after, and others two days before. It lacks
            the forecasts that `gencobid fetch` received only after that gate closure.

        Raises
        ------
        InputError
            If `day` is not a day, or no price comes before it.
        """
        delivery_day = as_day(day)
        delivery = np.datetime64(delivery_day)
        reach = -min([0, *map(known_until, self.covariates)])
        kept = self.periods.day_of <= delivery + reach * ONE_DAY
        day_of = self.periods.day_of[kept]

        def until(values: Floats, days_before: int) -> Floats:
            return np.where(day_of <= delivery - days_before * ONE_DAY, values[kept], np.nan)

        prices = until(self.prices, 1)
        if np.isnan(prices).all():
            start = self.periods.label(int(np.isnan(self.prices).argmin()))
            raise InputError(f"{self.name}: no price comes before {day}; the first is for {start}")
        covariates = {
            name: until(values, known_until(name)) for name, values in self.covariates.items()
        }
        for name in covariates.keys() & self.late_forecasts.keys():
            awaited = [
                own for own, first in self.late_forecasts[name].items() if first > delivery_day
            ]
            covariates[name][np.isin(day_of, np.array(awaited, dtype="M8[D]"))] = np.nan
        return replace(
            self,
            periods=self.periods[kept],
            prices=prices,
            covariates=covariates,
            next_day=delivery_day,
        )

    def on_days_of(self, calendar: Calendar) -> "PriceHistory":
        """Return the same values on the delivery days of another calendar."""
        own, periods = self.periods, Periods.around(calendar, self.periods.starts)
        row = np.searchsorted(own.starts, periods.starts, "right") - 1
        is_known = (row >= 0) & ((periods.starts - own.starts[row]).astype(int) < own.minutes[row])

        def moved(values: Floats) -> Floats:
            return np.where(is_known, values[row], np.nan)

        covariates = {name: moved(values) for name, values in self.covariates.items()}
        return replace(self, periods=periods, prices=moved(self.prices), covariates=covariates)

    def price_limits(self, periods: Periods) -> tuple[Floats, Floats]:
        """Return the floor and cap of a forecast for `periods`, in the unit of these prices.

        The limits are in euros. Prices that pass them, in a country with a currency of its own,
        must be in that currency, and have no known limits.
        """
        zone = self.calendar.zone
        if zone and find_zone(zone).has_own_currency:
            floor, cap = self.periods.price_limits()
            if ((self.prices < floor) | (self.prices > cap)).any():
                return np.full(len(periods), -np.inf), np.full(len(periods), np.inf)
        return periods.price_limits()

    def past_days(self) -> Times:
        """Return the days from the first with a price at midnight to the eve of `next_day`."""
        first = int(np.isnan(self.prices).argmin())
        day_of = self.periods.day_of
        starts_late = first > 0 and day_of[first - 1] == day_of[first]
        return np.arange(day_of[first] + int(starts_late) * ONE_DAY, np.datetime64(self.next_day))

    def prices_on(
        self, days: Times, *, with_gaps: bool = False, quietly: bool = False
    ) -> tuple[Periods, Floats]:
        """Return the periods and prices of past `days`, to fit a model on.

        Unless `with_gaps`, a short gap is filled with a warning and a long one is an error. A
        caller that has already had the warning can suppress it with `quietly`.
        """
        last = int(np.flatnonzero(~np.isnan(self.prices))[-1])
        if days[-1] > self.periods.day_of[last]:
            raise InputError(
                f"{self.name}: the history stops too early: its last price is for "
                f"{self.periods.label(last)}, but a forecast for {self.next_day} needs prices "
                f"to the end of {days[-1]}"
            )
        chosen = self.periods.is_on(days)
        if with_gaps or not np.isnan(self.prices[chosen]).any():
            return self.periods[chosen], self.prices[chosen]
        if gaps := self._gaps(chosen & np.isnan(self._filled_prices)):
            raise InputError(
                listing(f"the price history has {counted(len(gaps), 'gap')}", gaps)
                + f"\nGaps are filled only up to {LONGEST_FILLED_H // 24} days long, and while "
                "they are few. Supply those prices, or leave them out by an earlier --day or a "
                "shorter window_days."
            )
        if not quietly:
            self.warn_of_gaps(days, "filled for fitting only")
        return self.periods[chosen], self._filled_prices[chosen]

    @cached_property
    def _filled_prices(self) -> Floats:
        return filled(self.periods, self.prices, short_gaps(self.periods, self.prices))

    def warn_of_gaps(self, days: Times, which: str = "before the days in use") -> None:
        """Warn of the gaps on `days`. `which` says what the model does about them."""
        if gaps := self._gaps(self.periods.is_on(days)):
            heading = f"the price history has {counted(len(gaps), 'gap')} {which}"
            warn(listing(heading, gaps, most=3))

    def _gaps(self, among: Bools) -> list[str]:
        gaps = []
        spans = np.array([(s.first_day, s.last_day) for s in self.sources], "M8[D]").reshape(-1, 2)
        for first, last in runs(among & np.isnan(self.prices)):
            since, until = self.periods.day_of[first] - ONE_DAY, self.periods.day_of[last] + ONE_DAY
            near = np.flatnonzero((spans[:, 0] <= until) & (spans[:, 1] >= since))
            beside = [str(self.sources[number].path) for number in near]
            gaps.append(
                f"{some_of(beside, 3) or self.name}: no price for "
                f"{self.periods.describe_run(first, last)} ({counted(last - first + 1, 'period')})"
            )
        return gaps


def known_until(covariate: str) -> int:
    """Return how many days before delivery a covariate's known values end, at gate closure."""
    if covariate.endswith(f"forecast{SECOND_DAY_SUFFIX}"):
        return -1
    return 1 if is_neighbour_price(covariate) else days_late(covariate)


def days_late(covariate: str) -> int:
    """Return the lag at which a covariate is safe for a model that knows only two kinds.

    These are forecasts for the delivery day, and all other series. `known_until` is finer.
    """
    return 0 if covariate.endswith("forecast") else MOST_DAYS_LATE


def is_neighbour_price(covariate: str) -> bool:
    """Return whether the name is that of another zone's day-ahead price, such as `fr_price`."""
    return covariate.endswith("_price") and is_zone_code(covariate.removesuffix("_price"))


def day_after_last_price(periods: Periods, prices: Floats) -> date:
    # A British file that ends at midnight holds one hour of a day that is still to be forecast.
    last_day: date = periods.wall[~np.isnan(prices)][-1].astype("M8[D]").item()
    return last_day + timedelta(days=1)
