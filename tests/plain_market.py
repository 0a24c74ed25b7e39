"""Slow, plain checks of offers as tables. They share no code with the product."""

from decimal import Decimal

import numpy as np
import pytest


def on_tick(value, tick):
    return Decimal(str(value)) % Decimal(tick) == 0


def assert_valid(units, contracts, offers, schedule, allocation, instrumental_price, cap=4000):
    curves = dict(list(offers.groupby(["unit", "time"])))
    allocated = allocation.groupby(["unit", "time"])["power_mw"].sum()
    by_name = {unit.name: unit for unit in units}
    for row in schedule.itertuples():
        unit, curve = by_name[row.unit], curves.get((row.unit, row.time))
        if not row.on:
            assert curve is None
            assert (row.unit, row.time) not in allocated
            continue
        powers, prices = curve["power_mw"].tolist(), curve["price_eur_mwh"].tolist()
        assert curve["step"].tolist() == list(range(1, len(curve) + 1))
        assert len(curve) <= 25
        assert all(power > 0 and on_tick(power, "0.1") for power in powers)
        assert all(instrumental_price <= p <= cap and on_tick(p, "0.01") for p in prices)
        assert prices == sorted(set(prices))
        assert unit.p_max_mw - 0.1 < sum(powers) <= unit.p_max_mw + 1e-9
        instrumental = powers[0] if prices[0] == instrumental_price else 0
        assert instrumental == row.instrumental_mw >= unit.p_min_mw - 1e-9
        assert instrumental >= allocated.get((row.unit, row.time), 0) - 1e-6
    for contract in contracts:
        rows = allocation[allocation["contract"] == contract.name]
        assert set(rows["unit"]) <= set(contract.units or by_name)
        assert (rows["power_mw"] > 0).all()
        delivered = rows.groupby("time")["power_mw"].sum()
        for time in set(schedule["time"]):
            assert delivered.get(time, 0) == pytest.approx(contract.power_mw, abs=1e-6)


def cost_rate(unit, power):
    variable = unit.linear_cost_eur_mwh * power + unit.quadratic_cost_eur_mw2h * power**2
    return unit.fixed_cost_eur_h + variable


def cleared(units, contracts, offers, schedule, times, prices, hours):
    """Each scenario's profit, and each schedule row's output in each scenario."""
    price_at = dict(zip(times, prices.T, strict=True))
    curves = dict(list(offers.groupby(["unit", "time"])))
    by_name = {unit.name: unit for unit in units}
    profit, outputs = np.zeros(len(prices)), []
    for row in schedule.itertuples():
        price, sold = price_at[row.time], np.zeros(len(prices))
        if row.on:
            for step in curves[row.unit, row.time].itertuples():
                sold += step.power_mw * (price >= step.price_eur_mwh)
            profit += hours * (price * sold - cost_rate(by_name[row.unit], sold))
        outputs.append(sold)
    for contract in contracts:
        profit += hours * contract.power_mw * (contract.price_eur_mwh - prices).sum(axis=1)
    return profit, np.array(outputs)
