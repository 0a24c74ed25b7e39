"""Nord Pool's side of an export, from its published rules. It shares no code with the product."""

from datetime import timedelta
from decimal import Decimal
from itertools import pairwise

import numpy as np
import pandas as pd

FLOOR, CAP = -500, 4000


def contracts_of(day, minutes):
    """Ids are not in the order of time, so that an export cannot rely on that."""
    midnight = pd.Timestamp(day)
    first, last = (
        t.tz_localize("CET").tz_convert("UTC") for t in (midnight, midnight + timedelta(1))
    )
    edges = pd.date_range(first, last, freq=f"{minutes}min").strftime("%Y-%m-%dT%H:%M:%SZ")
    return [
        {"id": f"c{minutes}-{37 * n % 101}", "deliveryStart": start, "deliveryEnd": end}
        for n, (start, end) in enumerate(pairwise(edges))
    ]


def auction_reply(day, portfolios=("Thermal",), lengths=(15, 60), currency="EUR", cap=CAP):
    contracts = [each for minutes in lengths for each in contracts_of(day, minutes)][::-1]
    elsewhere = [each | {"id": f"other-{each['id']}"} for each in contracts]
    areas = [{"code": code, "name": code} for code in ("FI", "SE3")]
    return {
        "id": "DA-1",
        "state": "Open",
        "currencies": [{"currencyCode": currency, "minPrice": FLOOR, "maxPrice": cap}],
        "contracts": [
            {"areaCode": "SE3", "contracts": contracts},
            {"areaCode": "FI", "contracts": elsewhere},
        ],
        "portfolios": [{"name": name, "currency": currency, "areas": areas} for name in portfolios],
    }


def _is_on_tick(amount, tick):
    return Decimal(str(amount)) % Decimal(tick) == 0


def cleared(document, contracts, prices):
    """Return each portfolio's net purchase in MW by period, once its orders prove valid."""
    position = {contract["id"]: index for index, contract in enumerate(contracts)}
    bought = {}
    for order in document["curveOrders"]:
        assert set(order) == {"auctionId", "portfolio", "areaCode", "curves"}
        assert order["portfolio"] not in bought
        assert [curve["contractId"] for curve in order["curves"]] == list(position)
        bought[order["portfolio"]] = np.array(list(map(_volume_at, order["curves"], prices)))
    names = [block["name"] for order in document["blockOrders"] for block in order["blocks"]]
    assert len(names) == len(set(names))
    best = {}
    for order in document["blockOrders"]:
        for block in order["blocks"]:
            assert (block["minimumAcceptanceRatio"], block["isSpreadBlock"]) == (1, False)
            assert _is_on_tick(block["price"], "0.01")
            volume = np.zeros(len(contracts))
            for period in block["periods"]:
                assert _is_on_tick(period["volume"], "0.1")
                volume[position[period["contractId"]]] = period["volume"]
            welfare = volume @ (block["price"] - prices)
            group = order["portfolio"], block["exclusiveGroup"] or block["name"]
            if welfare > best.get(group, [1e-6])[0]:
                best[group] = welfare, volume
    for (portfolio, _), (_, volume) in best.items():
        bought[portfolio] = bought.get(portfolio, 0) + volume
    return bought


def _volume_at(curve, price):
    assert set(curve) == {"contractId", "curvePoints"}
    prices, volumes = ([p[key] for p in curve["curvePoints"]] for key in ("price", "volume"))
    assert len(prices) <= 200
    assert (prices[0], prices[-1]) == (FLOOR, CAP)
    assert (np.diff(prices) > 0).all()
    assert (np.diff(volumes) <= 0).all()
    assert all(_is_on_tick(each, "0.01") for each in prices)
    assert all(_is_on_tick(each, "0.1") for each in volumes)
    return np.interp(price, prices, volumes)
