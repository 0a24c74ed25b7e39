"""The market's rules for an order. An operator would refuse an order that breaks one."""

from collections.abc import Iterator, Sequence

import numpy as np

from bidding.desk.findings import Finding, where
from bidding.desk.orders import BlockGroup, ComplexOrder, Curve, Purchases
from bidding.desk.unit_limits import SLACK_MW
from bidding.inputs.rules import DayRules
from forecasting.common.arrays import Bools, Floats

_Breach = tuple[int | None, str, str]  # period, rule, detail


def order_breaches(name: str, order: Curve, rules: DayRules) -> Iterator[Finding]:
    """Yield the breaches of one unit's order that need no knowledge of the unit."""
    breaches = list(_step_breaches(order, rules))
    if isinstance(order, ComplexOrder):
        breaches += _complex_order_breaches(order, rules)
    if isinstance(order, BlockGroup):
        breaches += _block_breaches(order, rules)
    return (Finding(name, *breach) for breach in breaches)


def purchase_breaches(
    names: Sequence[str], purchases: Purchases, rules: DayRules
) -> Iterator[Finding]:
    power, price = purchases.power_mw, purchases.price_eur_mwh
    negative = "power-tick", power < 0, "has {power} MW, but a purchase needs more than 0"
    for rule, broken, text in [
        *_price_tests(price, rules),
        _power_test(abs(power), rules),
        negative,
    ]:
        for j, t in np.argwhere(broken & (power != 0)).tolist():
            detail = text.format(price=f"{price[j, t]:.12g}", power=f"{power[j, t]:.12g}")
            yield Finding(names[j], t, rule, f"its purchase {detail}")


def capacity_breaches(
    name: str, order: Curve, bilateral_mw: Floats, available_mw: Floats
) -> Iterator[Finding]:
    """Yield the periods in which steps, the largest block and bilaterals exceed the capacity."""
    total = order.offered_mw + bilateral_mw
    for t in where(total > available_mw + SLACK_MW):
        has = f"has only {available_mw[t]:g} MW" if available_mw[t] else "is out"
        yield Finding(name, t, "capacity", f"sells up to {total[t]:.10g} MW, but {has}")


def _step_breaches(order: Curve, rules: DayRules) -> Iterator[_Breach]:
    power, price = order.power_mw, order.price_eur_mwh
    before = np.c_[np.full(len(price), -np.inf), price[:, :-1]]
    rising = "asks {price} EUR/MWh after {before}, but prices must rise strictly"
    tests = [*_price_tests(price, rules), _power_test(power, rules)]
    for rule, broken, text in [*tests, ("price-order", price <= before, rising)]:
        for period, step in np.argwhere(broken & (power > 0)).tolist():
            figures = {"price": price, "power": power, "before": before}
            detail = text.format(**{k: f"{v[period, step]:.12g}" for k, v in figures.items()})
            yield period, rule, f"step {step + 1} {detail}"
    counts = (power > 0).sum(axis=1)
    for period in where(counts > rules.max_steps):
        detail = f"has {counts[period]} steps, but at most {rules.max_steps} are allowed"
        yield period, "step-count", detail


def _complex_order_breaches(order: ComplexOrder, rules: DayRules) -> Iterator[_Breach]:
    term, tick, minimum = order.fixed_term_eur, rules.fixed_term_tick_eur, order.minimum_mw
    if term < 0 or abs(term - round(term / tick) * tick) > 1e-6:
        detail = (
            f"its fixed term of {term:.12g} EUR should be a multiple of {tick:g}, and 0 or more"
        )
        yield None, "complex-order", detail
    offered = order.offered_mw
    wrong = (minimum < 0) | (minimum > offered + SLACK_MW)
    for t in where(wrong | _off_tick(minimum, rules.power_tick_mw)):
        detail = (
            f"its minimum volume of {minimum[t]:.12g} MW should be on the tick, "
            f"and from 0 to the {offered[t]:g} MW of its steps"
        )
        yield t, "complex-order", detail


def _block_breaches(order: BlockGroup, rules: DayRules) -> Iterator[_Breach]:
    numbers, power, price = order.numbers, order.block_mw, order.block_price_eur_mwh
    if len(numbers) > rules.max_group_blocks:
        detail = f"has {len(numbers)} blocks, but at most {rules.max_group_blocks} are allowed"
        yield None, "block-count", detail
    for rule, broken, text in _price_tests(price, rules):
        for block in where(broken):
            yield None, rule, f"block {numbers[block]} {text.format(price=f'{price[block]:.12g}')}"
    rule, broken, text = _power_test(power, rules)
    for block, t in np.argwhere(broken & (power > 0)).tolist():
        yield t, rule, f"block {numbers[block]} {text.format(power=f'{power[block, t]:.12g}')}"


def _price_tests(price: Floats, rules: DayRules) -> list[tuple[str, Bools, str]]:
    """Return each rule on prices, with the prices that break it and a template for the detail."""
    floor, cap, tick = rules.price_floor_eur_mwh, rules.price_cap_eur_mwh, rules.price_tick_eur_mwh
    asks = "asks {price} EUR/MWh"
    return [
        ("price-limit", price < floor, f"{asks}, below the floor of {floor:g}"),
        ("price-limit", price > cap, f"{asks}, above the cap of {cap:g}"),
        ("price-tick", _off_tick(price, tick), f"{asks}, not a multiple of {tick:g}"),
    ]


def _power_test(power: Floats, rules: DayRules) -> tuple[str, Bools, str]:
    tick = rules.power_tick_mw
    broken = _off_tick(power, tick) | (power < tick / 2)
    return "power-tick", broken, f"has {{power}} MW, not a multiple of {tick:g}"


def _off_tick(amounts: Floats, tick: float) -> Bools:
    return np.asarray(np.abs(amounts - np.round(amounts / tick) * tick) > 1e-9)
