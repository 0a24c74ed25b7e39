"""A day's offers cleared at real prices, and accounted for to the cent."""

import math
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bidding.desk.accounts import ITEMS, Entry, cents, entries_of
from bidding.desk.book import Book
from bidding.desk.delivery import Delivery
from bidding.desk.findings import Finding, findings_frame
from bidding.desk.follow_ups import follow_ups_of, programme_differences
from bidding.desk.orders import Purchases
from bidding.desk.standalone import with_standalone_plants
from bidding.desk.storage import levels_after_mwh
from bidding.inputs.state import FleetState, UnitState
from bidding.inputs.storage import Storage
from forecasting.common.arguments import as_floats
from forecasting.common.arrays import Floats
from forecasting.common.errors import InputError, require_type, suggestion, warn
from forecasting.common.notebook import notebook_html
from forecasting.history.price_history import PriceHistory
from forecasting.market.periods import Periods


class Settlement:
    """A day's offers, cleared at real prices and accounted for to the cent.

    `settle_bid` makes it. Its tables are built when they are first read.
    """

    def __init__(
        self,
        book: Book,
        prices: PriceHistory | ArrayLike,
        marginal_share: float = 1.0,
        accepted: Mapping[str, int] | None = None,
    ) -> None:
        require_type("marginal_share", marginal_share, Real)
        if not 0 <= marginal_share <= 1:
            raise InputError(f"the marginal share should be from 0 to 1, not {marginal_share}")
        self._book, self._prices = book, _prices_of(book.periods, prices)
        require_type("accepted", accepted or {}, Mapping)
        _require_possible(book, accepted or {})
        cleared = Delivery.at(book, self._prices, marginal_share, accepted or {})
        self._delivery = with_standalone_plants(book, self._prices, cleared)
        self._entries = list(entries_of(book, self._prices, self._delivery))
        self._simulated: Settlement | None = None  # This is set where a programme replaces it.

    def _as_programmed(self, sold_mw: Floats) -> "Settlement":
        """Settle what the operator matched [unit, period], in place of this clearing.

        A negative power is what a storage plant bought.
        """
        cap = np.full(sold_mw.shape, self._book.rules.highest_price_eur_mwh)
        book = replace(self._book, charging=Purchases(np.maximum(-sold_mw, 0), cap))
        real = Settlement(book, self._prices)
        matched = self._delivery.as_programmed(book, self._prices, np.maximum(sold_mw, 0))
        real._delivery = with_standalone_plants(book, self._prices, matched)
        real._entries = list(entries_of(book, self._prices, real._delivery))
        real._simulated = self
        return real

    @property
    def _programme_effect_eur(self) -> float:
        return (cents(self.profit_eur) - cents((self._simulated or self).profit_eur)) / 100

    def __repr__(self) -> str:
        return f"Settlement({self._book.periods}: profit {self.profit_eur:,.2f} EUR)"

    def _repr_html_(self) -> str:
        return notebook_html(repr(self), {"Accounts": self.accounts, "Exceptions": self.exceptions})

    @property
    def day(self) -> date:
        """The delivery day."""
        return self._book.periods.first_day

    @property
    def profit_eur(self) -> float:
        """The day's profit in EUR: the exact sum of the accounts, rounded to the cent once."""
        return cents(math.fsum(entry.amount_eur for entry in self._entries)) / 100

    @cached_property
    def totals_eur(self) -> dict[str, float]:
        """The accounts' amounts in EUR, by item. They add up to the profit."""
        totals = dict.fromkeys([*ITEMS, "rounding"], 0)
        for entry in self._entries:
            totals[entry.item] += cents(entry.amount_eur)
        totals["rounding"] = cents(self.profit_eur) - sum(totals.values())
        return {item: amount / 100 for item, amount in totals.items()}

    @property
    def accounts(self) -> pd.DataFrame:
        """The income and costs of each unit and contract. Costs are negative.

        The columns are `day, account, name, item, energy_mwh, amount_eur`.
        """
        rounding = Entry("fleet", "", "rounding", 0.0, self.totals_eur["rounding"])
        frame = pd.DataFrame([*self._entries, rounding])
        frame["energy_mwh"] = frame["energy_mwh"].round(6) + 0.0
        frame["amount_eur"] = [cents(amount) / 100 for amount in frame["amount_eur"]]
        frame.insert(0, "day", self.day.isoformat())
        return frame

    @property
    def deliveries(self) -> pd.DataFrame:
        """What each unit sold and generated in each period.

        The columns are `unit, time, price_eur_mwh, on, sold_mw, bilateral_mw, output_mw`. Powers
        are negative while a storage plant charges.
        """
        book, delivery = self._book, self._delivery
        unit, period = np.indices(book.on.shape).reshape(2, -1)
        powers = {
            "sold_mw": delivery.sold_mw - book.charged_mw(self._prices),
            "bilateral_mw": book.bilateral_mw,
            "output_mw": delivery.output_mw,
        }
        return pd.DataFrame(
            {
                "unit": np.array([each.name for each in book.units], dtype=object)[unit],
                "time": book.periods.times[period],
                "price_eur_mwh": self._prices[period],
                "on": delivery.running.ravel().astype(int),
                **{name: power.ravel().round(6) for name, power in powers.items()},
            }
        )

    @property
    def accepted(self) -> dict[str, int]:
        """What was accepted of each conditional order, by the unit's name.

        It is a block's number, 1 for a complex order, or 0 if the order was rejected.
        """
        return {
            unit.name: match.accepted
            for unit, match in zip(self._book.units, self._delivery.matches, strict=True)
            if match.accepted is not None
        }

    @property
    def exceptions(self) -> pd.DataFrame:
        """What cannot be run, went unsold, or the operator cut or may have cut.

        The columns are `name, time, rule, detail`.
        """
        return findings_frame(self._findings, self._book.periods)

    @cached_property
    def _findings(self) -> list[Finding]:
        book, real, ours = self._book, self._delivery, (self._simulated or self)._delivery
        return [*programme_differences(book, real, ours), *follow_ups_of(book, self._prices, real)]

    @cached_property
    def state(self) -> FleetState:
        """The units' state at the end of the day, for the next day's bid."""
        book, delivery, units = self._book, self._delivery, {}
        thermal = book.unit_limits[: len(book.units) - len(book.assets.plants)]
        for limits, running, output in zip(
            thermal, delivery.running, delivery.output_mw, strict=False
        ):
            on, hours, _ = limits.spells(running)[-1]
            units[limits.unit.name] = UnitState(
                on=on, for_h=None if math.isinf(hours) else hours, output_mw=round(output[-1], 6)
            )
        levels = {
            plant.name: levels_after_mwh(book, plant, delivery.output_mw[row])[-1]
            for row, plant in book.standalone.items()
            if isinstance(plant, Storage)
        }
        return FleetState(day=self.day + timedelta(days=1), units=units, storage_mwh=levels)


def _require_possible(book: Book, accepted: Mapping[str, int]) -> None:
    choices = {
        unit.name: order.choices for unit, order in zip(book.units, book.orders, strict=True)
    }
    day = book.periods.first_day
    for name, choice in accepted.items():
        said = f"accepted: {name} = {choice!r}"
        if name not in choices:
            raise InputError(f"{said}: there is no such unit; {suggestion(str(name), choices)}")
        if not choices[name]:
            raise InputError(f"{said}: it sent neither blocks nor a complex order for {day}")
        if choice not in choices[name]:
            sent = ", ".join(map(str, choices[name][1:]))
            raise InputError(f"{said}: its order for {day} has only {sent}, or 0 for rejected")


def _prices_of(periods: Periods, given: PriceHistory | ArrayLike) -> Floats:
    if not isinstance(given, PriceHistory):
        prices = as_floats("prices", given).copy()
        if prices.shape != (len(periods),) or not np.isfinite(prices).all():
            raise InputError(f"settling needs one finite price for each of the {periods}")
        return prices
    today = given.periods.day_of == periods.days[0]
    own, prices = given.periods[today], given.prices[today]
    if np.isnan(prices).all():
        raise InputError(f"{given.name}: has no prices for the delivery day, {periods.first_day}")
    if np.isnan(prices).any():
        raise InputError(f"{given.name}: has no price for {own.describe(np.isnan(prices))}")
    if own.starts[0] != periods.starts[0] or own.minutes.sum() != periods.minutes.sum():
        raise InputError(f"{given.name}: has {own}, on another clock than the offers' {periods}")
    if len(own) != len(periods):
        change = "repeated" if len(own) < len(periods) else "averaged"
        warn(f"{given.name}: has {own}, but the offers have {len(periods)}; prices were {change}")
    return own.resample(prices, periods)
