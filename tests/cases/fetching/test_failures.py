"""A download that fails changes nothing, names its cause, and shows no token."""

import logging
import traceback
from datetime import date
from urllib.parse import quote_plus

import pytest

from tests.support.fetched_case import FetchedCase
from tests.support.price_files import workbook
from tests.support.services import NAMES, TOKENS, Reply, acknowledgement, marginalpdbc

pytestmark = pytest.mark.usefixtures("services")
PAGE = Reply(body="<!DOCTYPE html><html><body>Under maintenance</body></html>")
OMIE_FILE = marginalpdbc(date(2025, 10, 25))
PRICE_DOCUMENT = "<Publication_MarketDocument><type>A44</type><TimeSeries>{}"


@pytest.mark.parametrize(
    ("service", "reply", "message"),
    [
        ("omie", Reply(503), "answered HTTP 503; try again later"),
        ("omie", Reply(body=OMIE_FILE, breaks_off=True), "no whole reply came from 127.0.0.1"),
        ("omie", Reply(body=OMIE_FILE[:900]), "marginalpdbc_20251025.1, line"),
        ("omie", Reply(body=marginalpdbc(date(2025, 10, 1))), "holds the prices of 2025-10-01"),
        ("omie", PAGE, "sent a web page in place of the price file"),
        ("omie", Reply(), "has none for 2025-10-25, though they are due"),
        ("entsoe", Reply(401), "refused the token in ENTSOE_API_KEY (HTTP 401)"),
        ("entsoe", Reply(429), "refuses the token for ten minutes"),
        ("entsoe", Reply(302, headers={"Location": "/entsoe/moved"}), "set GENCOBID_ENTSOE_URL"),
        ("entsoe", acknowledgement("Too many documents", 400), "request: Too many documents"),
        ("entsoe", acknowledgement("No matching data found"), "though they are due"),
        ("entsoe", PAGE, "sent a web page in place of a market document"),
        ("entsoe", Reply(), "sent an empty reply"),
        ("entsoe", Reply(body=PRICE_DOCUMENT.format("10YFR-RTE------C")), "is not about ES"),
        ("entsoe", Reply(body=PRICE_DOCUMENT.format("10YES-REE------0")), "XML"),
        (
            "entsoe",
            Reply(body=PRICE_DOCUMENT.format("10YES-REE------0<currency_Unit.name>RON<")),
            "has prices in RON, not EUR",
        ),
    ],
)
def test_without_prices_nothing_is_written(tmp_path, services, service, reply, message):
    case = FetchedCase(tmp_path, first_day="2025-10-25", services=[service], neighbours=[])
    services.fail(service, reply)
    assert message in case.fetch(code=6).stderr
    assert not list(case.data.rglob("*.[cx1]*"))
    assert all(request.path != "/moved" for request in services.requests)


@pytest.mark.parametrize(
    ("service", "reply", "message"),
    [
        ("esios", Reply(403), "refused the token in ESIOS_API_KEY (HTTP 403)"),
        ("esios", Reply(404), "answered HTTP 404"),
        ("esios", PAGE, "sent a web page in place of indicator 1775"),
        ("esios", Reply(body='{"indicator": {"id": 1775, "val'), "JSON"),
        ("esios", Reply(body='{"indicator": {"id": 600}}'), "is not indicator 1775"),
        ("esios", Reply(body='{"indicator": {"id": 1775, "values": 3}}'), "1775_20251025"),
        ("mibgas", PAGE, "sent a web page in place of MIBGAS_Data_2025.xlsx"),
        ("mibgas", Reply(body=b"PK\x03\x04 cut short"), "is a damaged workbook"),
        ("mibgas", Reply(body=workbook(Other=[["a"]])), "has no sheet 'Trading Data PVB'"),
    ],
)
def test_a_failed_covariate_leaves_the_prices_fit_to_bid_on(
    tmp_path, services, service, reply, message
):
    first_day = "2025-10-25" if service == "esios" else "2025-10-24"
    case = FetchedCase(tmp_path, first_day=first_day, services=["omie", service])
    services.fail(service, reply)
    assert message in case.fetch(code=7).stderr
    assert list(case.table().columns) == ["price"]
    assert not (case.data / "downloads" / service).exists()


def test_an_outage_changes_no_byte_and_the_next_fetch_catches_up(tmp_path, services):
    case, spared = (
        FetchedCase(tmp_path / name, first_day="2025-10-24", neighbours=["FR"]) for name in "ab"
    )
    for name in NAMES:
        services.fail(name, Reply(500))
    before = case.files()
    case.fetch(code=6)
    assert case.files() == before

    services.recover()
    case.fetch()
    before = case.files()
    services.at("2025-10-26 11:00")
    for name in NAMES:
        services.fail(name, Reply(502))
    assert len(case.summary(day="2025-10-27", code=6)["failures"]) == 4
    assert case.files() == before

    services.recover()
    for each in (case, spared):
        each.fetch(day="2025-10-27")
    assert case.table().equals(spared.table())


def test_a_page_that_fails_discards_the_pages_before_it(tmp_path, services):
    services.entsoe_copies = 30
    services.fail("entsoe", Reply(503), after=1)
    case = FetchedCase(tmp_path, "NL", neighbours=[])
    case.fetch(code=6)
    assert [request.query["offset"] for request in services.requests][:2] == ["0", "100"]
    assert not case.data.exists()


def test_what_came_before_an_outage_is_not_fetched_again(tmp_path, services):
    case = FetchedCase(tmp_path, services=["omie"])
    services.fail("omie", Reply(503), after=7)
    assert case.summary(code=7)["first_price_day"] == "2025-10-24"
    services.recover()
    assert case.summary()["feeds"][0]["new_days"] == 2


@pytest.mark.parametrize("token", ["", "two words"])
def test_prices_that_need_a_token_say_where_to_put_it(tmp_path, services, monkeypatch, token):
    monkeypatch.setenv("ENTSOE_API_KEY", token)
    assert "ENTSOE_API_KEY" in FetchedCase(tmp_path, "NL").fetch(code=6).stderr
    assert services.requests == []


ECHO = " ".join(f"{token} {quote_plus(token)}" for token in TOKENS.values())


@pytest.mark.parametrize(
    "reply",
    [None, Reply(401, ECHO), Reply(body=ECHO, breaks_off=True), Reply(body=f"<html>{ECHO}")],
    ids=["success", "refusal", "broken", "page"],
)
def test_no_token_is_in_a_log_an_error_or_a_file(tmp_path, services, caplog, reply):
    caplog.set_level(logging.DEBUG)
    case = FetchedCase(tmp_path, first_day="2025-10-25", neighbours=["FR"])
    if reply:
        services.fail("entsoe", reply)
        services.fail("esios", reply)
    result = case.fetch("--json", "--debug", code=1 if reply else 0)
    assert "HTTP Request: GET" in caplog.text
    trace = traceback.format_exception(result.exception) if reply else []
    files = [content.decode("latin-1") for content in case.files().values() if content]
    assert "5ecre7" not in "".join([result.output, caplog.text, *trace, *files])
    for name, variable in (("entsoe", "ENTSOE_API_KEY"), ("esios", "ESIOS_API_KEY")):
        assert {r.service for r in services.requests if TOKENS[variable] in str(r)} == {name}


def test_a_token_that_a_service_quotes_is_blanked(tmp_path, services):
    token = TOKENS["ENTSOE_API_KEY"]
    services.fail("entsoe", acknowledgement(f"Bad query securityToken={quote_plus(token)}", 400))
    error = FetchedCase(tmp_path, "FR", neighbours=[]).fetch(code=6).stderr
    assert "Bad query securityToken=***" in error
    assert "5ecre7" not in error
