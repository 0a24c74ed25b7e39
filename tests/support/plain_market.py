"""Slow, plain checks of offers as tables. They share no code with the product."""

from decimal import Decimal
from itertools import groupby, pairwise

import numpy as np
import pandas as pd
import pytest


def on_tick(value, tick):
    return Decimal(str(value)) % Decimal(tick) == 0


def hours_of(schedule):
    first, second = map(pd.Timestamp, schedule["time"].iloc[:2])
    return (second - first) / pd.Timedelta(hours=1)


def contract_mw(contract, time):
    time = pd.Timestamp(time)
    if not (contract.first_day or time.date()) <= time.date() <= (contract.last_day or time.date()):
        return 0
    if contract.profile == "peak":
        return contract.power_mw * (time.day_of_week < 5 and 8 <= time.hour < 20)
    return contract.power_mw * (1 if contract.profile == "base" else contract.profile[time.hour])


def available_mw(unit, time):
    """For outages given by clock times."""
    clock = f"{pd.Timestamp(time):%H:%M}"
    during = [each for each in unit.outages if (each.start or "0") <= clock < (each.end or "24:00")]
    return min([unit.p_max_mw, *(each.p_max_mw for each in during)])


def ramp_limits(unit, hours):
    """Up and down from one period to the next, and the most on starting and before stopping."""
    up, down = (hours * (ramp or np.inf) for ramp in (unit.ramp_up_mw_h, unit.ramp_down_mw_h))
    start = unit.start_limit_mw or max(up, unit.p_min_mw)
    return up, down, start, unit.stop_limit_mw or max(down, unit.p_min_mw)


def spells(unit, on, hours):
    """(state, hours) of each spell that ends, counted from before midnight."""
    states = [(bool(state), hours) for state in on]
    held = np.inf if unit.initially_for_h is None else unit.initially_for_h
    states.insert(0, (unit.initially == "on" if unit.initially else bool(on[0]), held))
    return [(state, sum(h for _, h in run)) for state, run in groupby(states, lambda s: s[0])][:-1]


def keeps_minimum_times(unit, on, hours):
    return all(
        length >= (unit.min_up_h if state else unit.min_down_h) - 1e-9
        for state, length in spells(unit, on, hours)
    )


def switching_cost(unit, on, hours):
    starts = (
        unit.start_cost_eur
        if isinstance(unit.start_cost_eur, tuple)
        else [(0, unit.start_cost_eur)]
    )
    return sum(
        unit.stop_cost_eur if state else max([starts[0][1], *(c for h, c in starts if length >= h)])
        for state, length in spells(unit, on, hours)
    )


def bilateral_mw(contracts, allocation):
    names = [contract.name for contract in contracts if contract.kind == "bilateral"]
    rows = allocation[allocation["contract"].isin(names)]
    return rows.groupby(["unit", "time"])["power_mw"].sum().to_dict()


def assert_valid(
    units,
    contracts,
    offers,
    schedule,
    allocation,
    instrumental_price,
    guaranteed=True,
    complex_orders=None,
    blocks=None,
):
    conditional = set() if complex_orders is None else set(complex_orders["unit"])
    curves = dict(list(offers.groupby(["unit", "time"])))
    allocated = allocation.groupby(["unit", "time"])["power_mw"].sum().to_dict()
    outside, hours = bilateral_mw(contracts, allocation), hours_of(schedule)
    for unit in units:
        rows, bands = schedule[schedule["unit"] == unit.name], []
        assert keeps_minimum_times(unit, rows["on"].tolist(), hours)
        for row in rows.itertuples():
            key = row.unit, row.time
            curve = curves.get(key, offers[:0])
            if not row.on:
                assert curve.empty
                assert key not in allocated
                bands.append(None)
                continue
            instrumental = assert_valid_curve(curve, instrumental_price)
            assert instrumental == row.instrumental_mw
            if unit.name in conditional:
                assert key not in allocated
                terms = complex_orders.query("unit == @unit.name and time == @row.time")
                instrumental = terms["minimum_mw"].item()
            low, high = (outside.get(key, 0) + mw for mw in (instrumental, curve["power_mw"].sum()))
            assert low >= max(unit.p_min_mw, allocated.get(key, 0)) - 1e-6
            assert high <= available_mw(unit, row.time) + 1e-6
            if ramp_limits(unit, hours) == (np.inf,) * 4:
                assert high > available_mw(unit, row.time) - 0.1
            bands.append((low, high))
        if guaranteed:
            assert_runnable(unit, bands, hours)
        for price, power in blocks_of(unit, blocks, rows["time"]):
            assert on_tick(price, "0.01")
            assert_runnable_with_block(unit, bands, power, rows["time"], hours)
    for contract in contracts:
        rows = allocation[allocation["contract"] == contract.name]
        assert set(rows["unit"]) <= set(contract.units or [unit.name for unit in units])
        assert (rows["power_mw"] > 0).all()
        delivered = rows.groupby("time")["power_mw"].sum()
        for time in set(schedule["time"]):
            due = 0 if contract.kind == "financial" else contract_mw(contract, time)
            assert delivered.get(time, 0) == pytest.approx(due, abs=1e-6)


def assert_valid_curve(curve, instrumental_price, cap=4000):
    """Returns the instrumental offer's MW."""
    powers, prices = curve["power_mw"].tolist(), curve["price_eur_mwh"].tolist()
    assert curve["step"].tolist() == list(range(1, len(curve) + 1))
    assert len(curve) <= 25
    assert all(power > 0 and on_tick(power, "0.1") for power in powers)
    assert all(instrumental_price <= p <= cap and on_tick(p, "0.01") for p in prices)
    assert prices == sorted(set(prices))
    return powers[0] if prices[:1] == [instrumental_price] else 0


def assert_runnable(unit, bands, hours):
    """Whatever is matched within each (low, high), or None while off."""
    up, down, start, stop = ramp_limits(unit, hours)
    if unit.initially == "off":
        bands = [None, *bands]
    elif unit.initial_mw is not None:
        bands = [(unit.initial_mw, unit.initial_mw), *bands]
    lowest_offer = np.ceil(10 * unit.p_min_mw - 1e-6) / 10
    for before, after in pairwise(bands):
        if before and after:
            assert after[1] - before[0] <= up + 1e-6
            assert before[1] - after[0] <= down + 1e-6
        elif after:
            assert after[1] <= max(start, lowest_offer) + 1e-6
        elif before:
            assert before[1] <= max(stop, lowest_offer) + 1e-6


def assert_runnable_with_block(unit, base, power, times, hours):
    bands = [
        tuple(mw + end for end in band or (0, 0)) if band or mw else None
        for band, mw in zip(base, power, strict=True)
    ]
    assert all(on_tick(mw, "0.1") for mw in power)
    assert keeps_minimum_times(unit, [band is not None for band in bands], hours)
    for band, time in zip(bands, times, strict=True):
        if band:
            assert unit.p_min_mw - 1e-6 <= band[0] <= band[1] <= available_mw(unit, time) + 1e-6
    assert_runnable(unit, bands, hours)


def cost_rate(unit, power, fuels=()):
    def along(points):
        if not points or len(points) == 1:
            return points[0][1] if points else 0
        (x0, y0), (x1, y1) = points[:2]
        below = np.maximum(y0 - (x0 - power) * (y1 - y0) / (x1 - x0), 0 if y0 >= 0 else -np.inf)
        return np.where(power < x0, below, np.interp(power, *np.transpose(points)))

    cost = unit.linear_cost_eur_mwh * power + unit.quadratic_cost_eur_mw2h * power**2
    burnt = unit.no_load_fuel_mwh_h + (unit.heat_rate or 0) * power + along(unit.fuel_points)
    for fuel in fuels:
        if fuel.name == unit.fuel:
            price = fuel.price_eur_mwh
            (price,) = price.values() if isinstance(price, dict) else [price]
            cost += burnt * (price + (fuel.co2_t_mwh or 0) * (fuel.co2_price_eur_t or 0))
    return unit.fixed_cost_eur_h + cost + along(unit.cost_points)


def followed(unit, on, sold, available, hours):
    """Outputs [period, scenario] as near to those sold as ramps allow, with stops in reach."""
    up, down, _, stop = ramp_limits(unit, hours)
    most = list(available)
    for t in reversed(range(len(on) - 1)):
        most[t] = min(most[t], most[t + 1] + down if on[t + 1] else stop)
    outputs, before = [], None if unit.initially == "off" else unit.initial_mw
    for t, wanted in enumerate(sold):
        if before is not None:
            wanted = np.clip(wanted, before - down, before + up)
        outputs.append(np.minimum(wanted, most[t]) if on[t] else 0 * wanted)
        before = outputs[-1] if on[t] else None
    return np.array(outputs)


def matched(steps, prices):
    """What one unit's steps, a list for each period, sell and ask as [scenario, period]."""
    sold, asked = np.zeros((2, *prices.shape))
    for t, curve in enumerate(steps):
        for mw, price in curve:
            sold[:, t] += mw * (prices[:, t] >= price)
            asked[:, t] += mw * price * (prices[:, t] >= price)
    return sold, asked


def block_taken(blocks, prices, hours):
    """The MW of the first block with the greatest positive surplus, from [(price, MW), ...]."""
    best, taken = 0, np.zeros(len(prices))
    for asked, power in blocks:
        if (surplus := hours * (prices - asked) @ power) > best + 1e-6:
            best, taken = surplus, power
    return taken


def wind_down(unit, times, hours):
    """The outputs on the fastest way from midnight to a stop, for a unit without outages."""
    _, down, _, stop = ramp_limits(unit, hours)
    held = np.inf if unit.initially_for_h is None else unit.initially_for_h
    outputs, before = [], unit.initial_mw or 0
    while unit.initially == "on" and len(outputs) < len(times):
        if held + hours * len(outputs) >= unit.min_up_h - 1e-9 and before <= stop + 1e-9:
            break
        outputs.append(before := np.ceil(10 * max(before - down, unit.p_min_mw) - 1e-6) / 10)
    return np.arange(len(times)) < len(outputs), np.pad(outputs, (0, len(times) - len(outputs)))


def by_time(rows, column, times):
    return np.array([dict(zip(rows["time"], rows[column], strict=True)).get(t, 0) for t in times])


def blocks_of(unit, blocks, times):
    """[(price, MW by period), ...]"""
    own = [] if blocks is None else blocks[blocks["unit"] == unit.name].groupby("block")
    return [(rows["price_eur_mwh"].iloc[0], by_time(rows, "power_mw", times)) for _, rows in own]


def cleared(
    units,
    contracts,
    offers,
    schedule,
    allocation,
    prices,
    fuels=(),
    imbalance_price=None,
    complex_orders=None,
    blocks=None,
):
    """Each scenario's profit, and each schedule row's output in each scenario."""
    curves = {
        key: rows[["power_mw", "price_eur_mwh"]].to_numpy().tolist()
        for key, rows in offers.groupby(["unit", "time"])
    }
    outside, hours = bilateral_mw(contracts, allocation), hours_of(schedule)
    profit, outputs = np.zeros(len(prices)), []
    for unit in units:
        rows = schedule[schedule["unit"] == unit.name]
        times, scheduled = rows["time"].tolist(), rows["on"].to_numpy() > 0
        steps = [curves.get((unit.name, time), []) for time in times]
        group = blocks_of(unit, blocks, times)
        terms = [] if complex_orders is None else complex_orders.query("unit == @unit.name")
        minimum = by_time(terms, "minimum_mw", times) if len(terms) else None
        bilateral = np.array([outside.get((unit.name, time), 0) for time in times])
        available = [available_mw(unit, time) for time in times]
        outputs.append(np.zeros(prices.T.shape))
        for s, (path, sold, asked) in enumerate(zip(prices, *matched(steps, prices), strict=True)):
            is_rejected = False
            if minimum is not None:
                forced = np.maximum(minimum - sold, 0)
                sold, asked = sold + forced, asked + forced * [c[0][1] if c else 0 for c in steps]
                is_rejected = hours * (path * sold - asked).sum() < terms["fixed_term_eur"].max()
            sold = sold + block_taken(group, path, hours)
            on, output = scheduled | (sold > 0), sold + bilateral
            if is_rejected:
                sold, (on, output) = 0 * sold, wind_down(unit, times, hours)
            elif imbalance_price is not None:
                output = followed(unit, on, output, available, hours)
            surplus = output - sold - bilateral
            profit[s] += hours * path @ (sold + surplus)
            profit[s] -= hours * (imbalance_price or 0) * np.abs(surplus).sum()
            profit[s] -= hours * on @ cost_rate(unit, output, fuels)
            profit[s] -= switching_cost(unit, on, hours)
            outputs[-1][:, s] = output
    for contract in contracts:
        energy = hours * np.array([contract_mw(contract, time) for time in rows["time"]])
        # A bilateral's energy was not sold in the auction, so there is nothing to pay back.
        profit += (
            contract.price_eur_mwh * energy.sum() - (contract.kind != "bilateral") * prices @ energy
        )
    return profit, np.vstack(outputs)


def plants_profit(storage, renewables, offers, purchases, prices, times, hours):
    """Each scenario's profit from plants that deliver all that they trade."""
    costs = {each.name: each.wear_cost_eur_mwh for each in storage}
    costs |= {each.name: each.linear_cost_eur_mwh for each in renewables}
    profit, price_at = np.zeros(len(prices)), dict(zip(times, prices.T, strict=True))
    for row in offers[offers["unit"].isin(costs)].itertuples():
        price = price_at[row.time]
        profit += hours * row.power_mw * (price >= row.price_eur_mwh) * (price - costs[row.unit])
    for row in purchases[purchases["name"].isin(costs)].itertuples():
        price = price_at[row.time]
        profit -= hours * row.power_mw * (price <= row.price_eur_mwh) * price
    return profit
