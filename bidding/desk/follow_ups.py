"""What a cleared day leaves for the desk to put right, or to look up in the operator's results."""

from collections.abc import Iterator

from bidding.desk.book import Book
from bidding.desk.check import cover_breaches
from bidding.desk.daily_bounds import bounds_passed
from bidding.desk.delivery import Delivery
from bidding.desk.findings import Finding, where
from bidding.desk.orders import ComplexOrder
from bidding.desk.standalone import plant_follow_ups
from bidding.desk.unit_check import minimum_time_breaches
from bidding.desk.unit_limits import SLACK_MW
from forecasting.common.arrays import Floats

PROGRAMME = "programme"


def follow_ups_of(book: Book, prices: Floats, delivery: Delivery) -> Iterator[Finding]:
    yield from cover_breaches(book, prices)
    yield from bounds_passed(book, delivery.running, delivery.output_mw)
    futures = book.allocated_mw("physical")
    for index, limits in enumerate(book.unit_limits):
        if index in book.standalone:
            yield from plant_follow_ups(book, index, delivery)
            continue
        name, p_min = limits.unit.name, limits.unit.p_min_mw
        sold, owed = delivery.sold_mw[index], delivery.owed_mw[index]
        running, sure = delivery.running[index], book.sure_mw[index]
        tripped = book.on[index] & limits.is_out  # That is told as a lack of capacity.
        if delivery.withdrawn[index]:
            yield Finding(name, None, "rejected", _after_rejection(book, delivery, index))
            continue
        ramps = [(t, "ramp", cause) for t, cause in limits.ramp_breaches(running, owed, owed)]
        for t, rule, detail in [*minimum_time_breaches(limits, running), *ramps]:
            if not tripped[t]:
                yield Finding(name, t, rule, detail)
        for t in where(delivery.on_standby[index]):
            yield Finding(
                name, t, "standby", f"a standby step was matched at {prices[t]:g} EUR/MWh"
            )
        match = delivery.matches[index]
        by_steps = match.steps_mw.sum(axis=1)
        for t in where(by_steps < sure - SLACK_MW):
            detail = f"{sure[t] - by_steps[t]:g} MW of its instrumental offer went unsold"
            yield Finding(name, t, "unmatched", f"{detail} at {prices[t]:g} EUR/MWh")
        for t in where(sold < futures[index] - SLACK_MW):
            detail = f"{futures[index, t] - sold[t]:g} MW of its futures were not delivered"
            yield Finding(name, t, "cover", detail)
        for t in where(running & (owed < p_min - SLACK_MW)):
            detail = f"owes {owed[t]:g} MW, below its minimum of {p_min:g} MW"
            yield Finding(name, t, "minimum-output", detail)
        can_give = running * limits.available_mw
        for t in where(owed > can_give + SLACK_MW):
            detail = f"owes {owed[t]:g} MW, but can give {can_give[t]:g} MW"
            yield Finding(name, t, "capacity", detail)
        for t in where(match.marginal_mw > 0):
            detail = f"{match.marginal_mw[t]:g} MW were offered at the clearing price"
            yield Finding(name, t, "marginal", f"{detail}, and the operator may have cut them")


def programme_differences(book: Book, real: Delivery, ours: Delivery) -> Iterator[Finding]:
    """Yield where the operator's programme differs from our own clearing."""
    traded = (each.owed_mw - book.bilateral_mw for each in (real, ours))
    for unit, sold, simulated, offered in zip(book.units, *traded, book.offered_mw, strict=True):
        for t in where(abs(sold - simulated) > SLACK_MW):
            detail = f"the operator matched {sold[t]:g} MW, and our clearing {simulated[t]:g} MW"
            if sold[t] > offered[t] + SLACK_MW:
                detail += (
                    f"; these files offer only {offered[t]:g} MW, so others may have been sent"
                )
            yield Finding(unit.name, t, PROGRAMME, detail)


def _after_rejection(book: Book, delivery: Delivery, unit: int) -> str:
    order = book.orders[unit]
    assert isinstance(order, ComplexOrder)
    detail = f"its order with a fixed term of {order.fixed_term_eur:,.2f} EUR was not accepted"
    if unsold_mwh := delivery.output_mw[unit] @ book.periods.hours:
        return f"{detail}, so the {unsold_mwh:g} MWh on its way to a stop are still to be sold"
    return f"{detail}, so the unit is off"
