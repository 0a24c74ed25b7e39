"""Nord Pool's JSON, cleared by Nord Pool's rules."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cases import check_offers
from tests.cases.export.conftest import LONG_DAY, ODD_NAME, SHORT_DAY
from tests.support.command import gencobid
from tests.support.nord_pool import CAP, FLOOR, auction_reply, cleared, contracts_of
from tests.support.three_units import replace_in

NORD_POOL = "--format", "nordpool", "--auction", "auction.json"


def save_reply(*arguments, **keywords):
    Path("auction.json").write_text(json.dumps(auction_reply(*arguments, **keywords)))


@pytest.mark.parametrize("coal_portfolio", ["Thermal", "Coal"])
def test_nord_pool_would_match_our_volumes(desk, coal_portfolio):
    save_reply(LONG_DAY, portfolios=["Thermal", "Coal"])
    portfolios = "--portfolio", "Thermal", "--portfolio", f"coal={coal_portfolio}"
    gencobid("export", "desk/offers", *NORD_POOL, *portfolios, "--out", "orders.json")
    document = json.loads(Path("orders.json").read_text())
    assert {(o["auctionId"], o["areaCode"]) for o in document["blockOrders"]} == {("DA-1", "SE3")}
    book = check_offers("desk/case.toml", "desk/offers")._stored.book
    assert book.purchases.power_mw.any()

    random = np.random.default_rng(0)
    asked = pd.read_csv("desk/offers/offers.csv")["price_eur_mwh"].unique()
    near = np.add.outer(asked, [-0.01, 0, 0.01]).round(2).clip(FLOOR).ravel()
    days = [np.full(100, FLOOR), np.full(100, CAP), *random.choice(near, (4, 100))]
    for peak in (slice(28, 44), slice(76, 92), slice(28, 92)):
        days.append(random.uniform(100, 150, 100).round(2))
        days[-1][: peak.start] = days[-1][peak.stop :] = 41.37
    accepted = set()
    for prices in days:
        ccgt, coal = (order.clear(prices, book.periods.hours, 1) for order in book.orders)
        ours = {"Thermal": book.bought_mw(prices).sum(axis=0) - ccgt.sold_mw}
        ours[coal_portfolio] = ours.get(coal_portfolio, 0) - coal.sold_mw
        theirs = cleared(document, contracts_of(LONG_DAY, 15), prices)
        assert theirs.keys() == ours.keys()
        for portfolio, volumes in ours.items():
            assert theirs[portfolio] == pytest.approx(volumes)
        accepted.add(ccgt.accepted)
    assert accepted >= {0, 1, 2}


def test_a_curve_worked_out_by_hand(by_hand):
    save_reply(SHORT_DAY)
    (order,) = json.loads(by_hand(*NORD_POOL, "--area", "FI").stdout)["curveOrders"]
    assert len(order["curves"]) == 23
    assert order["curves"][2]["contractId"] == "other-" + contracts_of(SHORT_DAY, 60)[2]["id"]
    idle, curve = ([tuple(p.values()) for p in c["curvePoints"]] for c in order["curves"][1:3])
    assert idle == [(-500, 0), (4000, 0)]
    assert curve == [(-500, 0), (-20.01, 0), (-20, -0.1), (60.49, -0.1), (60.5, -0.3), (4000, -0.3)]


def test_a_purchase_ends_a_tick_above_its_price(desk):
    save_reply(LONG_DAY, portfolios=["Thermal", "Retail"], cap=5000)
    portfolios = "--portfolio", "Thermal", "--portfolio", "mill=Retail"
    result = gencobid("export", "desk/offers", *NORD_POOL, *portfolios)
    assert (
        "takes prices from -500 to 5000 EUR, but the case's run from -500 to 4000" in result.stderr
    )
    points = json.loads(result.stdout)["curveOrders"][1]["curves"][0]["curvePoints"]
    assert [tuple(p.values()) for p in points] == [
        (-500, 70.7),
        (4000, 70.7),
        (4000.01, 0),
        (5000, 0),
    ]


def test_without_a_reply_no_id_is_made_up(by_hand):
    result = by_hand("--format", "nordpool")
    assert "cannot be sent as they are" in result.stderr
    (order,) = json.loads(result.stdout)["curveOrders"]
    assert order["auctionId"] is order["portfolio"] is order["areaCode"] is None
    times = [(c["contractId"], c["deliveryStart"], c["deliveryEnd"]) for c in order["curves"]]
    assert times == [
        (None, c["deliveryStart"], c["deliveryEnd"]) for c in contracts_of(SHORT_DAY, 60)
    ]


@pytest.mark.parametrize(
    ("reply", "options", "cause"),
    [
        ({"day": LONG_DAY}, [], "save the reply of the auction for 2025-03-30"),
        ({"lengths": [15]}, [], "lasts 60 minutes; bid with market.period_minutes = 15"),
        ({"portfolios": ["A", "B"]}, [], "name one of A, B with --portfolio"),
        ({"currency": "SEK", "cap": 44000}, [], "Prices are not converted"),
        ({"cap": 60}, [], "asks 60.5 EUR/MWh, above the cap of 60"),
        ({}, ["--portfolio", "Termal"], "did you mean 'Thermal'?"),
        ({}, ["--portfolio", "idel=Thermal"], "no unit or contract 'idel'"),
        ({}, ["--portfolio", "idle=Thermal"], f"none is named for {ODD_NAME}"),
        ({}, ["--portfolio", "A", "--portfolio", "B"], "A is named for the same units"),
        ({}, ["--area", "NO1"], "has no area 'NO1'"),
        ({}, ["--set", "market.zone=DE"], "name one of FI, SE3 with --area"),
    ],
)
def test_orders_that_do_not_fit_the_auction_are_refused(by_hand, reply, options, cause):
    save_reply(**{"day": SHORT_DAY} | reply)
    assert cause in by_hand(*NORD_POOL, *options, "--out", "orders.json", code=2).stderr
    assert not Path("orders.json").exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("<html>", "is not valid JSON"),
        ("[]", "one auction"),
        ('{"id": "x"}', "contracts: is missing"),
    ],
)
def test_a_file_that_is_not_the_reply_is_named(by_hand, text, cause):
    Path("auction.json").write_text(text)
    said = by_hand(*NORD_POOL, code=2).stderr
    assert "auction.json: " in said
    assert cause in said


def test_complex_orders_and_finer_ticks_are_refused_by_name(by_hand):
    save_reply(SHORT_DAY)
    replace_in(Path("hand/offers.csv"), "60.5", "60.505")
    said = by_hand(*NORD_POOL, "--set", "market.price_tick_eur_mwh=0.001", code=2).stderr
    assert "asks 60.505 EUR/MWh, not a multiple of 0.01" in said
    replace_in(Path("hand/offers.csv"), "60.505", "60.5")
    by_hand.make_complex()
    assert f"these units send one: {ODD_NAME}" in by_hand(*NORD_POOL, code=2).stderr


def test_a_curve_may_have_200_points_and_no_more(by_hand):
    save_reply(SHORT_DAY)

    def export(steps, code):
        rows = [f"idle,{SHORT_DAY}T05:00+02:00,{n},0.1,{n}" for n in range(1, steps + 1)]
        Path("hand/offers.csv").write_text(
            "\n".join(["unit,time,step,power_mw,price_eur_mwh", *rows])
        )
        return by_hand(*NORD_POOL, "--set", "market.max_steps=100", code=code)

    document = json.loads(export(99, 0).stdout)
    assert len(document["curveOrders"][0]["curves"][4]["curvePoints"]) == 200
    assert cleared(document, contracts_of(SHORT_DAY, 60), np.full(23, 50))["Thermal"][4] == -5
    said = export(100, 2).stderr
    assert "needs 202 points, but Nord Pool takes 200; bid again with market.max_steps = 49" in said
