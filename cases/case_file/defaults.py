"""Fill in the defaults of a case that depend on its fleet."""

from cases.case_file.case import Case
from forecasting.common.errors import warn

_LOOK_AHEAD_H = 24.0


def with_defaults(case: Case) -> Case:
    """Return the case with its look-ahead and its scenario settings filled in."""
    if case.scenarios.file is not None:
        return case
    market, units = case.market, case.units
    if market.look_ahead_h is None:
        is_optimised = any(unit.commitment == "optimise" for unit in units)
        market = market.model_copy(update={"look_ahead_h": _LOOK_AHEAD_H * is_optimised})
    prices_ramp_breaches = market.imbalance_price_eur_mwh is not None and any(
        unit.ramp_up_mw_h or unit.ramp_down_mw_h for unit in units
    )
    if prices_ramp_breaches and case.scenarios.method == "interval":
        warn(
            'scenarios.method = "interval": these scenarios are low or high all day, so they '
            'understate how often ramps are breached; with an imbalance price, use "paths"'
        )
    scenarios = case.scenarios.with_defaults(prices_ramp_breaches=prices_ramp_breaches)
    return case.model_copy(update={"market": market, "scenarios": scenarios})
