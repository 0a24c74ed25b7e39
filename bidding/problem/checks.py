"""Checks of units and contracts that need the delivery day or its market rules."""

from collections.abc import Iterator, Sequence

import numpy as np

from bidding.inputs.assets import Assets
from bidding.inputs.contracts import Contract
from bidding.inputs.fuels import Fuel
from bidding.inputs.limits import DailyBound
from bidding.inputs.names import PLANT_LISTS, naming_problems
from bidding.inputs.rules import DayRules, Tick
from bidding.inputs.units import Unit
from bidding.thermal.fleet import Fleet
from forecasting.common import sizes
from forecasting.common.errors import InputError, listing, some_of, warn
from forecasting.market.periods import Periods

# A profile with a larger share of the contract's power was probably meant as MW or percent.
_LARGEST_LIKELY_SHARE = 5
# A unit that cannot offer on the tick is left out if it is smaller than this. For a larger one,
# the user had better mend its limits.
_SMALL_UNIT_TICKS = 10


def require_solvable_size(
    units: Sequence[Unit], contracts: Sequence[Contract], scenarios: int, periods: int
) -> None:
    """Refuse a bid that is too large, given the numbers of its scenarios and periods."""
    sizes.UNITS.require(len(units))
    sizes.CONTRACTS.require(len(contracts))
    sizes.SCENARIOS.require(scenarios, periods)
    sizes.UNIT_PERIODS.require(len(units), periods)
    sizes.CONTRACT_PERIODS.require(len(contracts), periods)
    delivered = sum(contract.kind != "financial" for contract in contracts)
    sizes.ALLOCATIONS.require(delivered, len(units), periods)
    sizes.OUTPUTS.require(len(units), scenarios, periods)


def require_valid_inputs(
    units: Sequence[Unit],
    contracts: Sequence[Contract],
    fuels: Sequence[Fuel],
    periods: Periods,
    rules: DayRules,
    assets: Assets,
) -> None:
    """Raise one error that lists everything that keeps the fleet from bidding for the day."""
    tick, day = rules.power_tick, periods[periods.day_of == periods.days[0]]
    lists = {"units": units, "contracts": contracts, "fuels": fuels, **vars(assets)}
    problems = naming_problems({kind: list(map(dict, each)) for kind, each in lists.items()})
    units = assets.sellers(units)
    problems += [text for bound in assets.bounds(units) for text in _idle(bound, units, fuels)]
    keys = {each.name: f"{kind}.{each.name}" for kind in PLANT_LISTS for each in lists[kind]}
    problems += [text for u in units for text in _unit_problems(keys[u.name], u, day, tick)]
    problems += [
        text for contract in contracts for text in _contract_problems(contract, periods, tick)
    ]
    if not units:
        problems.append("units: there is none")
    if problems:
        raise InputError(listing(f"the fleet cannot bid for {day.first_day}", problems, most=None))
    if small := [unit.name for unit in units if _is_too_small(unit, tick)]:
        warn(
            f"left out of the offers, as too small for the {tick.size:g} MW tick: {some_of(small)}"
        )


def _idle(bound: DailyBound, units: Sequence[Unit], fuels: Sequence[Fuel]) -> Iterator[str]:
    """Yield a message if a limit counts what none of its units uses, and so could never bind."""
    burnt = {unit.fuel for unit in units if unit.name in bound.units}
    own = [fuel for fuel in fuels if fuel.name in burnt]
    if not bound.units:
        yield f"{bound}: covers nothing, as there are no thermal units; name its units"
    elif bound.key == "max_day_fuel_mwh" and not own:
        yield f"{bound}: has no effect, because none of its units has a fuel"
    elif bound.key == "max_day_co2_t" and not any(fuel.co2_t_mwh for fuel in own):
        yield f"{bound}: has no effect, because none of its units burns a fuel with co2_t_mwh"


def _fits_no_tick(unit: Unit, tick: Tick) -> bool:
    return bool(tick.count_up(np.array(unit.p_min_mw)) > tick.count_down(np.array(unit.p_max_mw)))


def _is_too_small(unit: Unit, tick: Tick) -> bool:
    if unit.commitment == "off" or not 0 < unit.p_max_mw < _SMALL_UNIT_TICKS * tick.size:
        return False
    return _fits_no_tick(unit, tick) or not tick.count_down(np.array(unit.p_max_mw))


def warn_of_unknown_initial_states(units: Sequence[Unit], fleet: Fleet) -> None:
    switching = fleet.switching
    running = switching.may_on[:, 0] & ~switching.was_off
    free = running & ~switching.was_on & switching.stage_cost_eur.any(axis=1)
    if names := [unit.name for unit, is_free in zip(units, free, strict=True) if is_free]:
        warn(
            f"`initially` is not given for {some_of(names)}: being on or off at midnight is then "
            "free, so a start cost may be left out of the profit"
        )
    ramping = running & fleet.ramps.binding
    if names := [u.name for u, r in zip(units, ramping, strict=True) if r and u.initial_mw is None]:
        warn(f"`initial_mw` is not given for {some_of(names)}: no ramp holds in the first period")


def _unit_problems(key: str, unit: Unit, day: Periods, tick: Tick) -> Iterator[str]:
    if isinstance(unit.commitment, tuple) and len(unit.commitment) != len(day):
        yield f"{key}.commitment: has {len(unit.commitment)} entries, but there are {day}"
    if unit.commitment != "off" and _fits_no_tick(unit, tick) and not _is_too_small(unit, tick):
        yield (
            f"{key}.p_max_mw = {unit.p_max_mw:g}: no multiple of the {tick.size:g} MW "
            f"tick lies between it and p_min_mw, which is {unit.p_min_mw:g}"
        )
    for kind, windows in (("outages", unit.outages), ("must_run", unit.must_run)):
        for number, window in enumerate(windows, start=1):
            if window.is_backwards(day):
                yield (
                    f"{key}.{kind}[{number}]: ends at {window.end}, not after {window.start}; "
                    "past the end of the delivery day, give the date too"
                )


def _contract_problems(contract: Contract, periods: Periods, tick: Tick) -> Iterator[str]:
    try:
        power = contract.power_in(periods)
    except InputError as error:
        yield str(error)
        return
    # With 1 MW, the shares are a natural way to give MW.
    if abs(contract.power_mw) != 1 and np.abs(power).max() > _LARGEST_LIKELY_SHARE * abs(
        contract.power_mw
    ):
        warn(
            f"contracts.{contract.name}.profile: holds shares of power_mw, not MW or percent, "
            f"so this contract reaches {np.abs(power).max():,.10g} MW"
        )
    if contract.kind == "bilateral" and (odd := [mw for mw in power if not tick.divides(mw)]):
        yield (
            f"contracts.{contract.name}: delivers {odd[0]:.10g} MW, but a bilateral is taken out "
            f"of the offers, so it must be a multiple of the {tick.size:g} MW tick"
        )
