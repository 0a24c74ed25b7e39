"""The bidding strategies that a backtest compares."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bidding.problem.problem import Constraint
from cases.case_file.case import Case
from cases.long_runs.backtest.forecasts import Forecasts
from cases.long_runs.backtest.real_prices import RealPrices
from cases.long_runs.chains import Chain
from cases.long_runs.rolling_bids import Day, Record, bidding_chain
from cases.long_runs.scenario_entries import scenarios_from_entry
from cases.long_runs.store import Store
from cases.price_outlook import days_in_horizon
from forecasting import GencobidError
from scenarios import ScenarioSet

PERFECT_FORESIGHT, ALWAYS_ON, POINT = "perfect-foresight", "always-on", "-point"
_DAY_COLUMNS = (
    *("profit_eur", "expected_profit_eur", "var_eur", "cvar_eur"),
    *("switching_cost_eur", "unit_hours_on", "energy_mwh", "status"),
)
# Contracts, limits and ramps need the solver, whose time grows fast with the horizon, so such a
# case gets the shorter foresight.
_FORESIGHT_H, _COUPLED_FORESIGHT_H = 7 * 24, 3 * 24


@dataclass(eq=False)
class Strategy:
    """A way of bidding each day. Running its chain fills `rows` and `warnings`."""

    name: str
    case: Case
    past: RealPrices
    scenarios_at: Callable[[int], ScenarioSet]
    constraint: Constraint | None = None
    rejection_rate: float = 0.0
    rows: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def chain(self, store: Store) -> Chain:
        count = len(self.past.days)
        return bidding_chain(self.case, self._day, count, store, self._add_record, self.constraint)

    def _day(self, number: int) -> Day:
        # The draws depend only on the day, so every strategy meets the same rejections.
        random = np.random.default_rng(self.past.days[number].toordinal())
        rejected = [
            unit.name for unit in self.case.sellers if random.random() < self.rejection_rate
        ]
        return Day(self.scenarios_at(number), self.past.real(number), tuple(rejected))

    def _add_record(self, record: Record | GencobidError) -> None:
        day = self.past.days[len(self.rows)]
        if isinstance(record, GencobidError):
            raise type(record)(f"{self.case._file or self.case.name}: {self.name}, {day}: {record}")
        self.rows.append(
            {"strategy": self.name, "day": day, **{key: record[key] for key in _DAY_COLUMNS}}
        )
        self.warnings += record["warnings"]


def model_strategies(
    name: str, forecasts: Forecasts, constraint: Constraint | None, rejection_rate: float
) -> tuple[Strategy, Strategy]:
    """Return the stochastic strategy, and the one that takes the forecast's mean as certain."""

    def stochastic(number: int) -> ScenarioSet:
        return scenarios_from_entry(forecasts.entry(number))

    def point(number: int) -> ScenarioSet:
        entry = forecasts.entry(number)
        return scenarios_from_entry(entry | {"prices": entry["mean"], "probabilities": np.ones(1)})

    case, past = forecasts.case, forecasts.past
    return (
        Strategy(name, case, past, stochastic, constraint, rejection_rate),
        Strategy(
            name + POINT,
            _deterministic(case, case.market.look_ahead_h),
            past,
            point,
            constraint,
            rejection_rate,
        ),
    )


def perfect_foresight(case: Case, past: RealPrices, constraint: Constraint | None) -> Strategy:
    """Return the strategy that bids on the real prices, several days ahead.

    It sees far enough that a longer view should not change today's offers.
    """
    is_coupled = any(each.kind != "financial" for each in case.contracts) or any(
        unit.ramp_up_mw_h or unit.ramp_down_mw_h for unit in case.units
    )
    is_coupled |= bool(constraint or case.assets.bounds(case.sellers))
    cycle_h = max(unit.min_up_h + unit.min_down_h for unit in case.sellers)
    least_h = _COUPLED_FORESIGHT_H if is_coupled else _FORESIGHT_H
    hours = max(least_h, 2 * cycle_h, 2 * (case.market.look_ahead_h or 0))

    def known(number: int) -> ScenarioSet:
        return past.real(number, days_in_horizon(past.history.calendar, past.days[number], hours))

    return Strategy(
        PERFECT_FORESIGHT, _deterministic(with_order(case, "curve"), hours), past, known, constraint
    )


def always_on(case: Case, past: RealPrices) -> Strategy:
    """Return the strategy that runs every unit with a free commitment whenever it can.

    It bids on the previous day's prices, which matter only for ramps, storage and daily limits.
    Units under such a limit keep their choice, since it may forbid running all day.
    """
    limited = {name for bound in case.assets.bounds(case.sellers) for name in bound.units}
    case = with_order(case, "curve")
    units = tuple(
        unit.model_copy(update={"commitment": "on"})
        if unit.commitment == "optimise" and unit.name not in limited
        else unit
        for unit in case.units
    )
    case = _deterministic(case, 0).model_copy(update={"units": units})
    return Strategy(ALWAYS_ON, case, past, past.as_yesterday)


def with_order(case: Case, order: str) -> Case:
    """Return the case with one type of order for all its thermal and hydro units."""
    units = (u.model_copy(update={"order": order, "complex_order": False}) for u in case.units)
    hydro = (plant.model_copy(update={"order": order}) for plant in case.hydro)
    return case.model_copy(update={"units": tuple(units), "hydro": tuple(hydro)})


def _deterministic(case: Case, look_ahead_h: float | None) -> Case:
    """Adapt the case to one scenario, for which a CVaR weight would only slow the search."""
    market = case.market.model_copy(update={"look_ahead_h": look_ahead_h})
    risk = case.risk.model_copy(update={"cvar_weight": 0.0})
    return case.model_copy(update={"market": market, "risk": risk})
