"""What the market accepts as an offer."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from forecasting.common.arrays import Floats
from forecasting.common.errors import InputError, listing
from forecasting.common.settings import NotNegative, Number, Settings, Whole
from forecasting.market.calendar import Calendar, as_day

# The ticks and the step limit are Iberia's, on every date that is known.
_PLAIN_RULES = {
    "price_floor_eur_mwh": -500.0,
    "price_cap_eur_mwh": 4000.0,
    "price_tick_eur_mwh": 0.01,
    "power_tick_mw": 0.1,
    "max_steps": 25,
    "period_minutes": None,
    "imbalance_price_eur_mwh": None,
}
# In ticks: 0.3 / 0.1 is a hair under 3 in binary, and must not round down to 2.
_SLACK = 1e-7


@dataclass(frozen=True)
class Tick:
    """Converts amounts to whole numbers of ticks and back."""

    size: float

    def above(self, amount: Floats) -> Floats:
        return np.ceil(amount / self.size - _SLACK)

    def below(self, amount: Floats) -> Floats:
        return np.floor(amount / self.size + _SLACK)

    def amount(self, ticks: Floats) -> Floats:
        # Adding zero turns -0.0 into 0.0.
        return np.round(ticks * self.size, 9) + 0.0

    def up(self, amount: Floats) -> Floats:
        return self.amount(self.above(amount))

    def down(self, amount: Floats) -> Floats:
        return self.amount(self.below(amount))

    def holds(self, amount: float) -> bool:
        return abs(amount / self.size - round(amount / self.size)) <= _SLACK


@dataclass(frozen=True)
class DayRules:
    """The rules of one delivery day, with nothing left open."""

    price_floor_eur_mwh: float
    price_cap_eur_mwh: float
    instrumental_price_eur_mwh: float
    price_tick_eur_mwh: float
    power_tick_mw: float
    max_steps: int
    period_minutes: int | None  # None: the market takes the periods that the prices have.
    imbalance_price_eur_mwh: float | None  # None: no breach of a ramp is accepted.

    @property
    def price_tick(self) -> Tick:
        return Tick(self.price_tick_eur_mwh)

    @property
    def power_tick(self) -> Tick:
        return Tick(self.power_tick_mw)


class _Terms(Settings):
    price_floor_eur_mwh: Number | None = None
    price_cap_eur_mwh: Number | None = None
    price_tick_eur_mwh: Annotated[Number, Field(ge=0.0001)] | None = None
    power_tick_mw: Annotated[Number, Field(ge=0.001)] | None = None
    max_steps: Annotated[Whole, Field(ge=2, le=1000)] | None = None
    period_minutes: Literal[15, 30, 60] | None = None


class RuleChange(_Terms):
    """Rules that hold from one delivery day on."""

    first_day: Annotated[date, BeforeValidator(as_day)]


class OfferRules(_Terms):
    """Departures from the market's rules. What is left out follows the dated `changes`, and
    then the zone and delivery day."""

    instrumental_price_eur_mwh: Number | None = None
    look_ahead_h: Annotated[Number, Field(ge=0, le=366 * 24)] | None = None
    imbalance_price_eur_mwh: NotNegative | None = None
    changes: tuple[RuleChange, ...] = ()

    def departures_on(self, day: date) -> dict[str, Any]:
        begun = sorted((c for c in self.changes if c.first_day <= day), key=lambda c: c.first_day)
        return {
            key: value
            for given in (*begun, self)
            for key, value in given
            if value is not None and key in DayRules.__dataclass_fields__
        }

    def on(self, calendar: Calendar, day: date) -> DayRules:
        values: dict[str, Any] = dict(_PLAIN_RULES)
        if terms := calendar.terms_on(day):
            values["price_floor_eur_mwh"] = terms.floor_eur_mwh
            values["price_cap_eur_mwh"] = terms.cap_eur_mwh
            values["period_minutes"] = terms.period_minutes
        values |= self.departures_on(day)
        values.setdefault("instrumental_price_eur_mwh", values["price_floor_eur_mwh"])
        rules = DayRules(**values)
        if problems := _contradictions(rules):
            raise InputError(listing(f"the market rules for {day} do not fit together", problems))
        return rules


def _contradictions(rules: DayRules) -> list[str]:
    floor, cap = rules.price_floor_eur_mwh, rules.price_cap_eur_mwh
    instrumental = rules.instrumental_price_eur_mwh
    problems = []
    if floor >= cap:
        problems.append(f"market.price_floor_eur_mwh = {floor:g}: is not below the cap, {cap:g}")
    elif not floor <= instrumental <= cap - rules.price_tick_eur_mwh:
        problems.append(
            f"market.instrumental_price_eur_mwh = {instrumental:g}: should be at or above the "
            f"floor, {floor:g}, and below the cap, {cap:g}"
        )
    if not rules.price_tick.holds(instrumental):
        problems.append(
            f"market.instrumental_price_eur_mwh = {instrumental:g}: is not a multiple of the "
            f"price tick, {rules.price_tick_eur_mwh:g}"
        )
    return problems
