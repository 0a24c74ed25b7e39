"""Results that were bid on plain rules, in a zone whose own rules are known by now.

The first release knew only Iberia's rules, and began every delivery day at midnight. Its results
keep their days, their periods and their price limits.
"""

from pathlib import Path
from typing import Any

from cases.case_file.case import Case
from cases.results.audit import PLAIN_RULES, read_audit_trail
from forecasting.market.calendar import Calendar

_RULES_OF_A_ZONE = ("price_floor_eur_mwh", "price_cap_eur_mwh", "period_minutes")


def on_days_as_bid(folder: Path, as_bid: Case) -> Case:
    """Give a result's own case the days from midnight, if its offers were made for those."""
    calendar = Calendar(as_bid.market.zone)
    if calendar.lead and read_audit_trail(folder).rule_set == PLAIN_RULES:
        return _with_market(as_bid, {"zone": calendar.from_midnight().zone})
    return as_bid


def on_rules_as_bid(folder: Path, as_bid: Case, case: Case) -> Case:
    """Give `case` the bid's days, and the rules that it leaves to a zone which then had none."""
    then, calendar = as_bid.market, Calendar(case.market.zone)
    if then.day is None or read_audit_trail(folder).rule_set != PLAIN_RULES:
        return case
    kept: dict[str, Any] = {}
    if calendar.from_midnight().zone == then.zone:
        kept["zone"] = then.zone
        if calendar.terms_on(then.day):
            stated = case.market.overrides_on(then.day)
            kept |= {key: getattr(then, key) for key in _RULES_OF_A_ZONE if key not in stated}
    return _with_market(case, kept)


def _with_market(case: Case, keys: dict[str, Any]) -> Case:
    return case.model_copy(update={"market": case.market.model_copy(update=keys)})
