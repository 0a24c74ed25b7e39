"""Fill in the defaults of a case that depend on its fleet."""

from collections.abc import Iterable

from cases.case_file.case import Case
from forecasting.common.errors import warn

_LOOK_AHEAD_H = 24.0
_PATHS_FOR_BLOCKS, _PATHS_FOR_RAMP_BREACHES = 1000, 500
_FRONTIER_POINTS_FOR_BLOCKS = 3
_INTERVALS = 'scenarios.method = "interval": these scenarios are low or high all day, so they'


def with_defaults(case: Case, compared_with: Iterable[Case] = ()) -> Case:
    """Return the case with its look-ahead, scenario settings and frontier filled in.

    Cases that are compared with each other all get the scenarios that any of them needs.
    """
    if leaves_frontier_of_blocks_open(case):
        # Each weight is a whole bid, and one with blocks takes several times as long.
        risk = case.risk.model_copy(update={"frontier_points": _FRONTIER_POINTS_FOR_BLOCKS})
        case = case.model_copy(update={"risk": risk})
    if case.scenarios.file is not None:
        return case
    market = case.market
    if market.look_ahead_h is None:
        is_optimised = any(unit.commitment == "optimise" for unit in case.units)
        is_optimised |= any(plant.final_mwh is None for plant in case.storage)
        market = market.model_copy(update={"look_ahead_h": _LOOK_AHEAD_H * is_optimised})
    if case.scenarios.method == "interval" and _prices_ramp_breaches(case):
        warn(
            f"{_INTERVALS} understate how often ramps are breached; with an imbalance price, "
            'use "paths"'
        )
    elif case.scenarios.method == "interval" and _may_send_blocks(case):
        warn(f'{_INTERVALS} cannot tell which hours a block should cover; for blocks, use "paths"')
    scenarios = case.scenarios.with_defaults(max(map(_unreduced_paths, [case, *compared_with])))
    return case.model_copy(update={"market": market, "scenarios": scenarios})


def leaves_frontier_of_blocks_open(case: Case) -> bool:
    """Tell whether the case may send blocks, and does not say how many risk weights to try."""
    return _may_send_blocks(case) and "frontier_points" not in case.risk.model_fields_set


def _unreduced_paths(case: Case) -> int:
    if _may_send_blocks(case):
        return _PATHS_FOR_BLOCKS
    return _PATHS_FOR_RAMP_BREACHES if _prices_ramp_breaches(case) else 0


def _prices_ramp_breaches(case: Case) -> bool:
    has_ramps = any(unit.ramp_up_mw_h or unit.ramp_down_mw_h for unit in case.units)
    return has_ramps and case.market.imbalance_price_eur_mwh is not None


def _may_send_blocks(case: Case) -> bool:
    return any("blocks" in unit.order_types for unit in case.sellers)
