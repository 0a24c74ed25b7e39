"""Warn of outages, orders to run and contracts whose dates miss the horizon."""

from collections.abc import Iterator

from cases.case_file.case import Case
from forecasting.market.periods import Periods


def unused_dates(case: Case, base: Case, periods: Periods) -> Iterator[str]:
    """Yield a warning for each of them.

    A desk's case often lists next month's outages and last month's contracts. So those of the
    base are passed over, except for its windows on a horizon of several days.
    """
    first, last = periods.days[0].item(), periods.days[-1].item()
    outside = f"lies outside the horizon, {first}{f' to {last}' * (last > first)}"
    based = {unit.name: unit for unit in base.units if first == last}
    for unit in case.units:
        for key in ("outages", "must_run"):
            for window in getattr(unit, key):
                is_known = window in getattr(based.get(unit.name), key, ())
                if not (is_known or window.recurs or window.touches(periods).any()):
                    span = _span(window.start, window.end)
                    yield f"units.{unit.name}.{key}: {span} {outside}, so it costs nothing there"
    for contract in case.contracts:
        is_missed = (contract.first_day or last) > last or (contract.last_day or first) < first
        if is_missed and contract not in base.contracts:
            span = _span(contract.first_day, contract.last_day)
            yield f"contracts.{contract.name}: {span} {outside}, so it earns nothing there"


def _span(start: object, end: object) -> str:
    return " ".join(["the time", *(f"{w} {t}" for w, t in (("from", start), ("to", end)) if t)])
