"""What the market accepts as an offer."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, StrictBool

from forecasting.common.arrays import Floats
from forecasting.common.errors import InputError, listing
from forecasting.common.settings import NotNegative, Number, Settings, Whole
from forecasting.market.calendar import Calendar, Day

# These hold where a zone has no rules of its own. The ticks and the step limit are Iberia's.
_DEFAULT_RULES = {
    "price_floor_eur_mwh": -500.0,
    "price_cap_eur_mwh": 4000.0,
    "price_tick_eur_mwh": 0.01,
    "power_tick_mw": 0.1,
    "max_steps": 25,
    "max_group_blocks": 24,
    "fixed_term_tick_eur": 0.01,
    "offer_all": False,
    "revenue_tax": 0.0,
    "period_minutes": None,
    "imbalance_price_eur_mwh": None,
}
# These are the limits on conditional orders, by the first delivery day on which they hold. Iberia
# had no blocks before its rule book of 2025, so a study of an earlier day gets that book's count.
_IBERIAN_ORDER_RULES: dict[date, dict[str, float]] = {
    date.min: {"max_group_blocks": 5},
    date(2025, 3, 19): {"fixed_term_tick_eur": 1.0},
}
_ORDER_RULES = {"ES": _IBERIAN_ORDER_RULES, "PT": _IBERIAN_ORDER_RULES}
# A step that asks this much more than a whole run costs is a standby offer beyond doubt.
STANDBY_MARGIN_EUR_MWH = 100.0
# This is in ticks. In binary, 0.3 / 0.1 is just under 3, and must not round down to 2.
_SLACK = 1e-7


@dataclass(frozen=True)
class Tick:
    """The market's smallest step in power or price.

    The `count_` methods return numbers of ticks, and the `round_` methods return amounts.
    """

    size: float

    def count_up(self, amount: Floats) -> Floats:
        return np.ceil(amount / self.size - _SLACK)

    def count_down(self, amount: Floats) -> Floats:
        return np.floor(amount / self.size + _SLACK)

    def amount_of(self, ticks: Floats) -> Floats:
        # Adding zero turns -0.0 into 0.0.
        return np.round(ticks * self.size, 9) + 0.0

    def round_up(self, amount: Floats) -> Floats:
        return self.amount_of(self.count_up(amount))

    def round_down(self, amount: Floats) -> Floats:
        return self.amount_of(self.count_down(amount))

    def divides(self, amount: float) -> bool:
        return abs(amount / self.size - round(amount / self.size)) <= _SLACK


@dataclass(frozen=True)
class DayRules:
    """The rules of one delivery day, with the zone's defaults and the user's overrides applied."""

    price_floor_eur_mwh: float
    price_cap_eur_mwh: float
    instrumental_price_eur_mwh: float
    price_tick_eur_mwh: float
    power_tick_mw: float
    max_steps: int
    max_group_blocks: int
    fixed_term_tick_eur: float
    offer_all: bool
    revenue_tax: float
    period_minutes: int | None  # None: the market takes the periods that the prices have.
    imbalance_price_eur_mwh: float | None  # None: no breach of a ramp is accepted.

    @property
    def net_share(self) -> float:
        """The share of its sales that a unit keeps after tax."""
        return 1 - self.revenue_tax

    @property
    def highest_price_eur_mwh(self) -> float:
        """The highest price that is both on the tick and within the cap."""
        return float(self.price_tick.round_down(np.array(self.price_cap_eur_mwh)))

    @property
    def price_tick(self) -> Tick:
        return Tick(self.price_tick_eur_mwh)

    @property
    def power_tick(self) -> Tick:
        return Tick(self.power_tick_mw)


class _Terms(Settings):
    price_floor_eur_mwh: Number | None = None
    """The lowest price that an offer may ask, in EUR/MWh. By default it is the zone's on the
    delivery day, or else -500."""
    price_cap_eur_mwh: Number | None = None
    """The highest price that an offer may ask, in EUR/MWh. By default it is the zone's on the
    delivery day, or else 4000."""
    price_tick_eur_mwh: Annotated[Number, Field(ge=0.0001)] | None = None
    """Every offered price is a multiple of this, in EUR/MWh. By default it is 0.01."""
    power_tick_mw: Annotated[Number, Field(ge=0.001)] | None = None
    """Every offered power is a multiple of this, in MW. By default it is 0.1."""
    max_steps: Annotated[Whole, Field(ge=2, le=1000)] | None = None
    """The most steps that a unit's curve may have in one period. By default it is 25."""
    max_group_blocks: Annotated[Whole, Field(ge=1, le=100)] | None = None
    """The most blocks in a unit's exclusive group. By default it is 5 in Iberia, and else 24."""
    fixed_term_tick_eur: Annotated[Number, Field(ge=0.01)] | None = None
    """A complex order's fixed term is a multiple of this, in EUR. By default it is 1 in Iberia
    from 2025-03-19, and else 0.01."""
    revenue_tax: Annotated[Number, Field(ge=0, lt=1)] | None = None
    """The share of each unit's sales in the auction that is paid as tax, such as 0.07. By default
    there is none."""
    period_minutes: Literal[15, 30, 60] | None = None
    """The length of the market's periods. By default it is the zone's on the delivery day where
    orders may have no other, and else that of the prices."""


class RuleChange(_Terms):
    """Rules that hold from one delivery day on."""

    first_day: Day
    """The first delivery day on which these rules hold."""


class OfferRules(_Terms):
    """Overrides of the market's rules for offers.

    A rule that is left out follows the dated `changes`, and then the zone's rule for the delivery
    day.
    """

    instrumental_price_eur_mwh: Number | None = None
    """The price that instrumental (price-accepting) offers ask, in EUR/MWh. By default it is the
    price floor."""
    look_ahead_h: Annotated[Number, Field(ge=0, le=366 * 24)] | None = None
    """How many hours past the delivery day the program plans. `solve_bid` uses all that the
    scenarios cover by default, and a case uses 24 if any commitment is optimised."""
    imbalance_price_eur_mwh: NotNegative | None = None
    """The penalty for each MWh by which output misses what was sold, in EUR/MWh. If it is given,
    offers may breach ramps at that price. Otherwise they never do."""
    offer_all: StrictBool | None = None
    """Whether every MW that a unit could deliver is offered. What is not expected to run then asks
    a price that recovers its start. By default it is left out of the offers."""
    changes: tuple[RuleChange, ...] = ()
    """Rules that take effect on given delivery days, for backtests that span a change."""

    def overrides_on(self, day: date) -> dict[str, Any]:
        """Return the rules that the user has set for a delivery day, by key."""
        begun = sorted((c for c in self.changes if c.first_day <= day), key=lambda c: c.first_day)
        return {
            key: value
            for given in (*begun, self)
            for key, value in given
            if value is not None and key in DayRules.__dataclass_fields__
        }

    def on(self, calendar: Calendar, day: date) -> DayRules:
        """Return the complete rules of a delivery day, or raise if they contradict each other."""
        values: dict[str, Any] = dict(_DEFAULT_RULES)
        if terms := calendar.terms_on(day):
            values["price_floor_eur_mwh"] = terms.floor_eur_mwh
            values["price_cap_eur_mwh"] = terms.cap_eur_mwh
            values["period_minutes"] = terms.period_minutes if terms.has_one_length else None
        for since, limits in _ORDER_RULES.get(calendar.zone or "", {}).items():
            if since <= day:
                values |= limits
        values |= self.overrides_on(day)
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
    if not rules.price_tick.divides(instrumental):
        problems.append(
            f"market.instrumental_price_eur_mwh = {instrumental:g}: is not a multiple of the "
            f"price tick, {rules.price_tick_eur_mwh:g}"
        )
    return problems
