"""Value a variant path by path, and say which cases allow that."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from bidding import Contract, Unit
from bidding.inputs.windows import Window
from bidding.problem.checks import require_valid_inputs, warn_of_unknown_initial_states
from bidding.thermal.layout import lay_out
from cases.case_file.case import Case
from cases.long_runs.chains import Chain, Step
from cases.long_runs.store import Store, digest
from cases.long_runs.whatif.foresight.duty import duties_mw
from cases.long_runs.whatif.foresight.regret import measured_regret_share
from cases.long_runs.whatif.foresight.unit_run import UnitRun
from cases.long_runs.whatif.horizon import Horizon
from cases.long_runs.whatif.ledger import REGRET
from cases.long_runs.whatif.valuation import Valuation
from forecasting import GencobidError
from forecasting.common import sizes
from forecasting.common.arrays import Floats, runs
from forecasting.common.errors import warn
from forecasting.common.work import with_warnings
from forecasting.market.periods import Periods

AnyWindow = TypeVar("AnyWindow", bound=Window)


def why_daily_bids_are_needed(case: Case) -> str | None:
    """Name what keeps a case from being valued path by path, or return None if nothing does."""
    for section, entries in vars(case.assets).items():
        if entries and (section in ("hydro", "limits") or not case.units):
            return f"the case has [[{section}]]"
    for unit in case.units:
        if isinstance(unit.commitment, tuple):
            return f"units.{unit.name}.commitment is a list"
        has_ramps = unit.ramp_up_mw_h or unit.ramp_down_mw_h
        if has_ramps and case.market.imbalance_price_eur_mwh is not None:
            return f"units.{unit.name} may breach its ramps at the imbalance price"
    is_taxed = any(rules.revenue_tax for rules in (case.market, *case.market.changes))
    for contract in case.contracts:
        if is_taxed and contract.kind == "bilateral" and contract.may_buy:
            return f"contracts.{contract.name} saves tax on what is not bought"
    return None


class PathByPath(Valuation):
    """Each unit runs its best schedule on each path, and gives up a share of what that gains.

    Without a `regret_share`, each unit has the one that was measured for its type of order.
    """

    def __init__(self, horizon: Horizon, regret_share: float | None) -> None:
        super().__init__(horizon)
        self._regret_share = regret_share
        self._runs, self._warnings = with_warnings(_unit_runs, horizon)
        self.assets = {run.unit.name: np.empty(0) for run in self._runs}  # This fixes their order.

    @property
    def warnings(self) -> list[str]:
        return self._warnings

    def outcome(self, contracts: Sequence[Contract]) -> dict[str, str | float]:
        # Nothing proves that the contracts were shared out in the best way, or ramps followed.
        is_exact = not any(run.duty_mw.any() or run.fleet.ramps.binding[0] for run in self._runs)
        return {"status": "optimal" if is_exact else "feasible"}

    def chains(self, store: Store) -> Iterator[Chain]:
        return (self._chain(run, store) for run in self._runs)

    def _chain(self, run: UnitRun, store: Store) -> Chain:
        if (entry := store.get(key := digest("unit run", run))) is None:
            answer = yield Step(partial(_figures_or_error, run), 1)
            if isinstance(answer, GencobidError):
                self.error = min(answer, self.error or answer, key=str)
                return
            store.put(key, entry := {"figures": answer})
        measured = measured_regret_share(run.unit, bool(run.fleet.ramps.binding[0]))
        self.assets[run.unit.name] = figures = entry["figures"]
        figures[REGRET] *= measured if self._regret_share is None else self._regret_share


def _figures_or_error(run: UnitRun) -> Floats | GencobidError:
    try:
        return run.figures()
    except GencobidError as error:
        return error


def _unit_runs(horizon: Horizon) -> list[UnitRun]:
    case, periods = horizon.case, horizon.periods
    rules = case.market.on(periods.calendar, periods.first_day)
    sizes.LONG_RUN_OUTPUTS.require(len(case.units), len(periods))
    require_valid_inputs(case.units, case.contracts, case.fuels, periods, rules, case.assets)
    units, tick = [_with_dated_windows(unit, periods) for unit in case.units], rules.power_tick
    free_fuel = {unit.fuel: 0.0 for unit in units}
    fleet, notes = lay_out(units, free_fuel, periods, tick)
    for note in notes:
        warn(note)
    warn_of_unknown_initial_states(units, fleet)
    fleet, runnable = fleet.within_ticks(tick), np.zeros(fleet.p_max_mw.shape)
    if fleet.ramps.binding.any() or any(each.kind != "financial" for each in case.contracts):
        # A unit that runs whenever it can may have to rest longer than its outages last.
        willing = [
            u if u.commitment == "off" else u.model_copy(update={"commitment": "on"}) for u in units
        ]
        running = lay_out(willing, free_fuel, periods, tick)[0].within_ticks(tick)
        runnable = running.envelope(running.switching.may_on)[1]
    duty = tick.round_up(duties_mw(horizon, fleet, runnable))
    calendar = horizon.tax_by_day, horizon.day_of_period, horizon.month_of_day
    return [
        UnitRun(
            unit,
            # Its own layout has no padding for other units' costs, so its key is its own too.
            lay_out([unit], free_fuel, periods, tick)[0].within_ticks(tick),
            tick,
            duty[index],
            runnable[index],
            horizon.power.prices,
            horizon.fuel_prices(unit),
            *calendar,
        )
        for index, unit in enumerate(units)
    ]


def _with_dated_windows(unit: Unit, periods: Periods) -> Unit:
    """Give each window its dates, since one that is given by clock times recurs every day."""
    dated = {
        key: tuple(each for window in getattr(unit, key) for each in _recurrences(window, periods))
        for key in ("outages", "must_run")
    }
    return unit.model_copy(update=dated)


def _recurrences(window: AnyWindow, periods: Periods) -> list[AnyWindow]:
    if not window.recurs:
        return [window]
    touched = np.concatenate([window.touches(periods[periods.day_of == d]) for d in periods.days])
    ends = [*(time.isoformat() for time in periods.times), None]
    return [
        window.model_copy(update={"start": ends[first], "end": ends[last + 1]})
        for first, last in runs(touched)
    ]
