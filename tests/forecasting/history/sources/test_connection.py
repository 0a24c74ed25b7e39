"""Retries, rate limits, addresses and proxies."""

import gzip
import time
from dataclasses import replace
from types import SimpleNamespace

import pytest

from forecasting.common.errors import DownloadError
from forecasting.history.sources import connection
from forecasting.history.sources.mibgas import MIBGAS
from tests.support.services import Reply, running_services


def get(service=MIBGAS, times=1):
    with connection.connected(service) as opened:
        return [opened.get("/file", {}) for _ in range(times)][-1]


@pytest.fixture
def serving(services):
    services.fail("mibgas", Reply(body="data"))
    return services


@pytest.mark.parametrize("fault", [Reply(429), Reply(503), Reply(body="da", breaks_off=True)])
def test_a_passing_fault_is_tried_again_three_times(services, fault):
    services.fail("mibgas", fault, times=3)
    with connection.connected(MIBGAS) as opened:
        status, _ = opened.get("/en/file-access/MIBGAS_Data_2099.xlsx", {"path": "AGNO_2099/XLS"})
    assert (status, len(services.requests)) == (404, 4)
    services.fail("mibgas", fault)
    with pytest.raises(connection.UnavailableError):
        get()
    assert len(services.requests) == 8


@pytest.mark.parametrize(("asked_s", "pauses"), [(4, [4, 4, 4]), (600, [30])])
def test_retry_after_is_followed_for_half_a_minute_at_most(services, monkeypatch, asked_s, pauses):
    slept = []
    monkeypatch.setattr("httpx_retries.retry.time", SimpleNamespace(sleep=slept.append))
    services.fail("mibgas", Reply(429, headers={"Retry-After": asked_s}))
    with pytest.raises(DownloadError, match="too many requests"):
        get()
    assert slept == pauses


def test_requests_wait_for_the_rate_limit(serving, monkeypatch):
    monkeypatch.setattr(connection, "Duration", SimpleNamespace(MINUTE=200))
    with connection.connected(replace(MIBGAS, requests_a_minute=2)) as opened:
        began = time.monotonic()
        for _ in range(5):
            opened.get("/file", {})
        assert time.monotonic() - began >= 0.39


def test_a_packed_reply_is_unpacked_up_to_the_limit(services, monkeypatch):
    reply = Reply(body=gzip.compress(b"0" * 5000), headers={"Content-Encoding": "gzip"})
    services.fail("mibgas", reply)
    assert get() == (200, b"0" * 5000)
    monkeypatch.setattr(connection, "MOST_REPLY_BYTES", 4999)
    with pytest.raises(DownloadError, match="over 4,999 bytes"):
        get()


def test_a_service_without_a_token_may_redirect(serving):
    serving.fail("omie", Reply(302, headers={"Location": "/mibgas/file"}))
    assert get(replace(MIBGAS, name="omie")) == (200, b"data")


def test_the_usual_proxy_variables_are_followed(serving, monkeypatch):
    with running_services() as proxy:
        proxy.fail("mibgas", Reply(body="by proxy"))
        monkeypatch.setenv("http_proxy", proxy.address)
        assert get() == (200, b"data")
        monkeypatch.setenv("no_proxy", "")
        assert get() == (200, b"by proxy")


@pytest.mark.parametrize("address", ["", "127.0.0.1", "ftp://127.0.0.1"])
def test_a_wrong_address_is_refused_rather_than_replaced_by_the_default(monkeypatch, address):
    monkeypatch.setenv("GENCOBID_MIBGAS_URL", address)
    with pytest.raises(DownloadError, match="GENCOBID_MIBGAS_URL should be an address"):
        get()
