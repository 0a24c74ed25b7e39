"""The prices of a case's fuels and CO2 over a what-if: their past, curves and uncertainty."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bidding import Fuel
from bidding.inputs.fuels import prices_by_day
from forecasting.common.arrays import Floats, Times
from forecasting.common.errors import InputError, naming
from forecasting.common.held import FileOrTable
from forecasting.market.calendar import ONE_DAY, Calendar
from forecasting.market.periods import Periods
from forecasting.market.zones import gas_caps_eur_mwh
from forecasting.models.base import LONGEST_HORIZON_DAYS
from scenarios import ScenarioSet
from scenarios.forward import Quote
from scenarios.forward_curve import anchored
from scenarios.fuel_noise import FuelNoise, correlation_of, weekly_returns
from scenarios.quote_checks import delivering, usable_quotes


@dataclass(frozen=True)
class Keys:
    """The keys of a fuel that describe one of its two prices."""

    price: str
    forward_file: str
    volatility: str
    per: str


FUEL = Keys("price_eur_mwh", "forward_file", "volatility", "MWh")
CO2 = Keys("co2_price_eur_t", "co2_forward_file", "co2_volatility", "t")


def cost_for_power(
    fuel: Fuel, prices: Floats, co2_prices: Floats, calendar: Calendar, days: Times
) -> Floats:
    """Return the cost of a MWh of fuel with its CO2 [..., day], as it enters offers for power."""
    capped = np.minimum(prices, gas_caps_eur_mwh(calendar.zone, days))
    return np.asarray(capped + (fuel.co2_t_mwh or 0) * co2_prices)


def past_costs(fuel: Fuel, calendar: Calendar, days: Times) -> Floats:
    prices, co2_prices = (prices_by_day(fuel, keys.price, days) for keys in (FUEL, CO2))
    return cost_for_power(fuel, prices, co2_prices, calendar, days)


def first_priced_day(fuel: Fuel, keys: Keys = FUEL) -> np.datetime64 | None:
    """Return the day on which a price's series begins, or None if the price is a number."""
    series = getattr(fuel, keys.price)
    return np.datetime64(min(series)) if isinstance(series, dict) else None


@dataclass(frozen=True, eq=False)
class FuelOutlook:
    """Makes fuel prices on the simulated `days`, of which the horizon has the `wanted` ones."""

    calendar: Calendar
    days: Times
    wanted: Times
    noise: FuelNoise
    read_quotes: Callable[[FileOrTable, str], tuple[Quote, ...]]

    def quotes(self, fuel: Fuel, keys: Keys) -> tuple[Quote, ...]:
        file = getattr(fuel, keys.forward_file)
        return self.read_quotes(file, keys.per) if file and len(self.wanted) > 1 else ()

    def expected(self, fuel: Fuel, keys: Keys, usual: Fuel) -> Floats:
        """Return the expected price by day. Quotes hold for the `usual` price, and scale too."""
        if not (quotes := self.quotes(fuel, keys)):
            return prices_by_day(fuel, keys.price, self.days, self.wanted)
        own, latest = (prices_by_day(each, keys.price, self.days[:1])[0] for each in (fuel, usual))
        with naming(getattr(fuel, keys.forward_file)):
            curve = self._curve(latest, quotes)
        return np.asarray(curve * (own / latest) if latest > 0 else curve + (own - latest))

    def factors(self, fuel: Fuel, keys: Keys) -> Floats:
        """Return the random factors [path, day] on the expected price, or a row of ones."""
        if not (volatility := getattr(fuel, keys.volatility)) or len(self.wanted) == 1:
            return np.ones((1, len(self.days)))
        returns = {each: self._past_returns(fuel, each) for each in (FUEL, CO2)}
        given = fuel.co2_correlation
        correlation = correlation_of(*returns.values()) if given is None else given
        shocks = self.noise.shocks(fuel.name if keys == FUEL else None, correlation)
        try:
            return self.noise.factors(shocks, volatility, returns[keys])
        except InputError as error:
            raise InputError(f"fuels.{fuel.name}.{keys.volatility}: {error}") from error

    def _past_returns(self, fuel: Fuel, keys: Keys) -> Floats | None:
        first = first_priced_day(fuel, keys)
        if first is None or first >= self.days[0]:
            return None
        last = min(np.datetime64(max(getattr(fuel, keys.price))) + ONE_DAY, self.days[0])
        return weekly_returns(prices_by_day(fuel, keys.price, np.arange(first, last)))

    def _curve(self, latest: float, quotes: tuple[Quote, ...]) -> Floats:
        if peak := next((quote for quote in quotes if quote.profile == "peak"), None):
            raise InputError(f"{peak}: a fuel has one price a day, and no peak")
        needed = delivering(quotes, self.wanted[0].item(), self.wanted[-1].item())
        last = max([self.days[-1], *(np.datetime64(quote.last_day) for quote in needed)])
        days = np.arange(self.days[0], last + ONE_DAY)[:LONGEST_HORIZON_DAYS]
        periods = Periods.covering(self.calendar, days, 60)
        usable = usable_quotes(quotes, days, self.wanted)
        # A price of zero cannot be scaled, so the quotes alone then give the level.
        start = latest if latest > 0 else float(np.mean([quote.price for quote in quotes]))
        flat = ScenarioSet(periods, np.full(len(periods), start), np.ones(1))
        return np.asarray(anchored(flat, usable).prices[0, periods.day_of.searchsorted(self.days)])
