"""OMIE, ENTSO-E, ESIOS and MIBGAS on one loopback server, written from what is published of them.

The server has its own clock. It dates its replies by it, and serves only what is published by then:

    services.at("2025-10-25 11:00")
    services.delay("FR", "wind", "2025-10-26", until="2025-10-25 18:00")
    services.fail("omie", Reply(503))
    gencobid("fetch", case, "--day", "2025-10-26")
"""

import json
import threading
import zlib
from collections import defaultdict
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from email.utils import format_datetime
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from tests.support.price_files import lines, workbook, zipped

NAMES = ("omie", "entsoe", "esios", "mibgas")
TOKENS = {"ENTSOE_API_KEY": "5ecre7-entsoe+0f/a1b2c3", "ESIOS_API_KEY": "5ecre7e5105d4e5f6a7b8"}
MADRID = ZoneInfo("Europe/Madrid")
AREAS = {
    "10YES-REE------0": "ES",
    "10YPT-REN------W": "PT",
    "10YFR-RTE------C": "FR",
    "10Y1001A1001A82H": "DE-LU",
    "10YNL----------L": "NL",
    "10YBE----------2": "BE",
}
_FIRST_QUARTER_HOURS = date(2025, 10, 1)
# Each kind of data appears this many hours after the start of its day, on Madrid's clock.
_PUBLISHED_H = {"price": -11, "load": -14, "wind": -14, "solar": -14, "gas": 19}
_INDICATORS = {"1775": "load", "1777": "wind", "1779": "solar"}
_PSR_TYPES = {"solar": "B16", "wind": "B19"}
_NO_DATA = "No matching data found for Data item"


@cache
def made_up(area, kind, day):
    """A day's prices, or its forecasts of load, wind or solar, by period start.

    Prices follow the load that wind and sun leave. Portugal's forecasts stay hourly.
    """
    is_fine = day >= _FIRST_QUARTER_HOURS and (kind == "price" or area not in ("ES", "PT"))
    ends = (pd.Timestamp(day + timedelta(n), tz=MADRID) for n in (0, 1))
    times = pd.date_range(*ends, freq="15min" if is_fine else "h", inclusive="left")
    hour = np.asarray(times.hour + times.minute / 60)
    random = np.random.default_rng([zlib.crc32(area.encode()), day.toordinal()])
    heat, breeze, sun = random.uniform(size=3)
    parts = {
        "load": 26000 + 2000 * heat - 2500 * (day.weekday() > 4) + 4000 * np.sin((hour - 9) / 4),
        "wind": 2000 + 9000 * breeze + 40 * hour,
        "solar": (6000 + 6000 * sun) * np.maximum(0, 1 - ((hour - 14) / 6) ** 2),
    }
    if kind != "price":
        return pd.Series(parts[kind].round(), times)
    residual = parts["load"] - parts["wind"] - parts["solar"]
    return pd.Series((residual / 200 + random.normal(0, 3, len(times))).round(2), times)


def gas_price(trading_day):
    return round(32 + 3 * float(np.sin(trading_day.toordinal() / 9)), 2)


def days_between(first, last):
    return list(pd.date_range(first, last).date)


def over(area, kind, first, last):
    """Join the made-up values of a span of days."""
    return pd.concat([made_up(area, kind, day) for day in days_between(first, last)])


@dataclass
class Reply:
    status: int = 200
    body: str | bytes = b""
    headers: dict = field(default_factory=dict)
    breaks_off: bool = False  # The connection closes before the whole body is sent.


@dataclass
class Request:
    service: str
    path: str
    query: dict
    headers: dict


class Services:
    def __init__(self, address):
        self.address = address
        self.now = datetime(2025, 10, 25, 11, tzinfo=MADRID)
        self.requests = []
        self.omie_versions = {}  # By day, each version that is there and what it adds to prices.
        self.omie_archived_years = set()
        self.entsoe_copies = 1  # The platform sometimes repeats a series.
        self.entsoe_no_data_status = 200
        self._delays = {}
        self._faults = defaultdict(list)

    def environment(self):
        """The variables that point gencobid at this server."""
        return {f"GENCOBID_{n.upper()}_URL": f"{self.address}/{n}" for n in NAMES} | TOKENS

    def at(self, moment):
        """Set the clock, to a time in Madrid."""
        self.now = _in_madrid(moment)

    def delay(self, area, kind, day, until="2100-01-01"):
        """Hold back a day's "price", "load", "wind", "solar" or "gas"."""
        self._delays[area, kind, date.fromisoformat(str(day))] = _in_madrid(until)

    def fail(self, service, reply, times=1000, after=0):
        """Answer `after` requests as usual, and then send this reply so many times."""
        self._faults[service] = [None] * after + [reply] * times

    def recover(self):
        self._faults.clear()

    def asked(self, service):
        return [request for request in self.requests if request.service == service]

    def answer(self, request):
        self.requests.append(request)
        faults = self._faults[request.service]
        return (faults and faults.pop(0)) or getattr(self, f"_{request.service}")(request)

    def _is_published(self, area, kind, day):
        usual = _in_madrid(day) + timedelta(hours=_PUBLISHED_H[kind])
        return self._delays.get((area, kind, day), usual) <= self.now

    def _published(self, area, kind, days):
        return [made_up(area, kind, day) for day in days if self._is_published(area, kind, day)]

    def _omie(self, request):
        if request.path != "/es/file-download" or request.query["parents"] != "marginalpdbc":
            return Reply(400)
        stamp, version = request.query["filename"].removeprefix("marginalpdbc_").split(".")
        if version == "zip" and int(stamp) in self.omie_archived_years:
            days = days_between(f"{stamp}-01-01", f"{stamp}-12-31")
            files = {f"marginalpdbc_{day:%Y%m%d}.1": marginalpdbc(day) for day in days}
            return Reply(body=zipped(files))
        if version == "zip" or int(stamp[:4]) in self.omie_archived_years:
            return Reply(404)
        day = date.fromisoformat(stamp)
        more = self.omie_versions.get(day, {1: 0}).get(int(version))
        if more is None or not self._is_published("ES", "price", day):
            return Reply(404, "<html>Página no encontrada</html>")
        return Reply(body=marginalpdbc(day, more))

    def _entsoe(self, request):
        query = request.query
        if request.path != "/api" or query.get("securityToken") != TOKENS["ENTSOE_API_KEY"]:
            return Reply(401, "<html><body>Unauthorized</body></html>")
        start, end = (
            datetime.strptime(query[key], "%Y%m%d%H%M").replace(tzinfo=UTC).astimezone(MADRID)
            for key in ("periodStart", "periodEnd")
        )
        if end.astimezone(UTC) - start > timedelta(days=28):
            return acknowledgement("Provided time interval is larger than allowed 'P1M'", 400)
        days = days_between(start.date(), (end - timedelta(minutes=1)).date())
        document = query["documentType"]
        domain = "outBiddingZone_Domain" if document == "A65" else "in_Domain"
        if document == "A44":
            is_valid = query["out_Domain"] == query["in_Domain"]
            is_valid &= query["contract_MarketAgreement.type"] == "A01"
        else:
            is_valid = query["processType"] == "A01"
        if not is_valid:
            return acknowledgement("The combination of parameters is not valid", 400)
        eic, area = query[domain], AREAS.get(query[domain])
        tag = f"{'inBiddingZone_Domain' if document == 'A69' else domain}.mRID"
        series = [
            _entsoe_series(values, kind, f"<{tag}>{eic}</{tag}>")
            for kind in {"A44": ["price"], "A65": ["load"], "A69": ["solar", "wind"]}[document]
            for values in (self._published(area, kind, days) if area else [])
            for _ in range(self.entsoe_copies)
        ]
        sequence = "classificationSequence_AttributeInstanceComponent.position"
        if document == "A44" and area == "DE-LU" and query.get(sequence) != "1":
            return acknowledgement("This stand-in has only the coupled auction", 400)
        if document == "A44":
            series = series[int(query.get("offset", 0)) :][:100]
        if not series:
            return acknowledgement(_NO_DATA, self.entsoe_no_data_status)
        root = "Publication_MarketDocument" if document == "A44" else "GL_MarketDocument"
        process = "" if document == "A44" else "<process.processType>A01</process.processType>"
        return Reply(
            body=f'<?xml version="1.0" encoding="utf-8"?>\n<{root} xmlns="urn:iec62325.351:tc57wg16'
            f':451-3:document:7:3"><type>{document}</type>{process}{"".join(series)}</{root}>'
        )

    def _esios(self, request):
        if request.headers.get("x-api-key") != TOKENS["ESIOS_API_KEY"]:
            return Reply(403, '{"message": "Forbidden"}')
        if "application/vnd.esios-api-v1+json" not in request.headers["accept"]:
            return Reply(406)
        days = days_between(*(request.query[key][:10] for key in ("start_date", "end_date")))
        if len(days) > 180:
            return Reply(504)
        indicator = request.path.removeprefix("/indicators/")
        values = [
            {
                "value": value,
                "datetime": time.isoformat(timespec="milliseconds"),
                "datetime_utc": f"{time.tz_convert('UTC'):%Y-%m-%dT%H:%M:%SZ}",
                "geo_id": 8741,
                "geo_name": "Península",
            }
            for of_day in self._published("ES", _INDICATORS[indicator], days)
            for time, value in of_day.items()
        ]
        document = {"name": "Previsión diaria D+1", "id": int(indicator), "values": values}
        return Reply(body=json.dumps({"indicator": document}, ensure_ascii=False))

    def _mibgas(self, request):
        year = request.path.removeprefix("/en/file-access/MIBGAS_Data_").removesuffix(".xlsx")
        days = days_between(f"{year}-01-01", f"{year}-12-31")
        days = tuple(day for day in days if self._is_published("ES", "gas", day))
        if request.query["path"] != f"AGNO_{year}/XLS" or not days:
            return Reply(404)
        return Reply(body=_mibgas_workbook(days))


def marginalpdbc(day, more=0):
    both = zip(made_up("PT", "price", day), made_up("ES", "price", day), strict=True)
    rows = (f"{day:%Y;%m;%d};{n};{pt:.2f};{es + more:.2f};" for n, (pt, es) in enumerate(both, 1))
    return lines("MARGINALPDBC;", *rows, "*")


def acknowledgement(text, status=200):
    return Reply(
        status,
        '<?xml version="1.0" encoding="UTF-8"?>\n<Acknowledgement_MarketDocument xmlns="urn:iec6232'
        f'5.351:tc57wg16:451-1:acknowledgementdocument:7:0"><Reason><code>999</code><text>{text}'
        "</text></Reason></Acknowledgement_MarketDocument>",
    )


def _entsoe_series(values, kind, domain):
    """Write a curve of type A03, which leaves out each point that repeats the one before."""
    step, amount = (
        values.index[1] - values.index[0],
        "price.amount" if kind == "price" else "quantity",
    )
    start, end = (time.tz_convert("UTC") for time in (values.index[0], values.index[-1] + step))
    numbers = values.tolist()
    points = "".join(
        f"<Point><position>{n + 1}</position><{amount}>{value}</{amount}></Point>"
        for n, value in enumerate(numbers)
        if n == 0 or value != numbers[n - 1]
    )
    more = "<currency_Unit.name>EUR</currency_Unit.name>" if kind == "price" else ""
    if kind in _PSR_TYPES:
        more = f"<MktPSRType><psrType>{_PSR_TYPES[kind]}</psrType></MktPSRType>"
    return (
        f"<TimeSeries>{domain}{more}<curveType>A03</curveType><Period><timeInterval>"
        f"<start>{start:%Y-%m-%dT%H:%MZ}</start><end>{end:%Y-%m-%dT%H:%MZ}</end></timeInterval>"
        f"<resolution>PT{step.seconds // 60}M</resolution>{points}</Period></TimeSeries>"
    )


@cache
def _mibgas_workbook(days):
    price = "Daily " * (days[0].year < 2023) + "Reference Price\n[EUR/MWh]"
    rows = [
        [day, product, "PVB", day + timedelta(lead), gas_price(day) + more]
        for day in days
        for product, lead, more in (("GWDES", 0, 1), ("GDAES_D+1", 1, 0))
    ]
    header = ["Trading day", "Product", "Place of delivery", "First Day Delivery", price]
    return workbook(**{"Info": [["MIBGAS"]], "Trading Data PVB&VTP": [header, *rows]})


def _in_madrid(moment):
    return datetime.fromisoformat(str(moment)).replace(tzinfo=MADRID)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        url = urlsplit(self.path)
        _, service, path = url.path.split("/", 2)
        headers = {key.lower(): value for key, value in self.headers.items()}
        request = Request(service, f"/{path}", dict(parse_qsl(url.query)), headers)
        reply = self.server.services.answer(request)
        body = reply.body.encode() if isinstance(reply.body, str) else reply.body
        self.close_connection = reply.breaks_off
        with suppress(ConnectionError):
            self.send_response(reply.status)
            for key, value in (
                reply.headers | {"Content-Length": len(body) + reply.breaks_off}
            ).items():
                self.send_header(key, value)
            self.end_headers()
            self.wfile.write(body)

    def date_time_string(self, timestamp=None):
        return format_datetime(self.server.services.now.astimezone(UTC), usegmt=True)

    def log_message(self, *_):
        pass


@contextmanager
def running_services():
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.services = Services(f"http://127.0.0.1:{server.server_port}")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server.services
        finally:
            server.shutdown()
