"""HTTP requests to one service, with its retries, its rate limit and its secret token."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cache
from ssl import SSLContext
from urllib.parse import quote, quote_plus
from urllib.request import getproxies, proxy_bypass

import httpx
from httpx_retries import Retry, RetryTransport
from pyrate_limiter import Duration, Limiter, Rate

from forecasting.common.errors import DownloadError

# A desk fetches shortly before the gate, so a service that is down must not hold it up for long.
RETRY = Retry(
    total=3, backoff_factor=0.5, total_timeout=30, status_forcelist=(429, 500, 502, 503, 504)
)
TIMEOUT_S = 30.0
MOST_REPLY_BYTES = 100_000_000
_USED_HEADERS = ("Date", "Location", "Retry-After")
_SHORTEST_REAL_TOKEN = 12


class UnavailableError(DownloadError):
    """The service cannot be used at present, so further requests would fail too."""


@dataclass(frozen=True)
class Service:
    """Where a service is, and what it asks of its callers."""

    name: str  # This is its name in a case file, and that of its folder of downloads.
    title: str
    default_address: str
    token_variable: str | None = None
    token_parameter: str | None = None  # The token goes in this parameter or else in that header.
    token_header: str | None = None
    headers: Mapping[str, str] = field(default_factory=dict)
    requests_a_minute: int = 1200  # This is a courtesy to a service that states no limit.
    when_over_the_limit: str = "try again later"

    @property
    def address_variable(self) -> str:
        return f"GENCOBID_{self.name.upper()}_URL"

    @property
    def lacks_token(self) -> bool:
        return self.token_variable is not None and not _token_of(self)


class Connection:
    """An open connection to a service.

    `now` is the time of the latest reply by the service's own clock. Arrivals are dated by it, so
    that a wrong clock on this computer cannot pass a late forecast off as a timely one.
    """

    def __init__(self, service: Service, client: httpx.Client, address: httpx.URL) -> None:
        self.service, self._client, self._address = service, client, address
        self.now = datetime.now(UTC)

    def get(self, path: str, parameters: Mapping[str, str | int]) -> tuple[int, bytes]:
        """Return a reply's status and body, unless it shows that the service is unavailable."""
        service, host = self.service, self._address.host
        url = self._address.copy_with(path=self._address.path.rstrip("/") + path)
        try:
            reply = self._client.get(url, params=dict(parameters))
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            cause = self.without_token(str(error) or type(error).__name__)
            # The library's error is not chained, since it holds the request with its token.
            raise UnavailableError(f"no whole reply came from {host}: {cause}") from None
        self.now = _time_of(reply)
        status = reply.status_code
        if status in (401, 403) and service.token_variable:
            raise UnavailableError(f"refused the token in {service.token_variable} (HTTP {status})")
        if status == 429:
            raise UnavailableError(
                f"had too many requests (HTTP 429); {service.when_over_the_limit}"
            )
        if 300 <= status < 400:
            raise UnavailableError(
                f"{host} redirects to another address (HTTP {status}), where the token is not "
                f"sent; set {service.address_variable} to the service's new address"
            )
        if status >= 500 or status in (401, 403):
            raise UnavailableError(f"{host} answered HTTP {status}; try again later")
        if len(_token_of(service)) < _SHORTEST_REAL_TOKEN:  # So short a text also occurs in data.
            return status, reply.content
        # Some replies quote the request. Latin-1 maps every byte to itself.
        return status, self.without_token(reply.content.decode("latin-1")).encode("latin-1")

    def without_token(self, text: str) -> str:
        if token := _token_of(self.service):
            for spelling in (token, quote(token), quote_plus(token)):
                text = text.replace(spelling, "***")
        return text


@contextmanager
def connected(service: Service) -> Iterator[Connection]:
    """Open a connection at the address and with the token that the environment gives."""
    address = _address_of(service)
    if service.lacks_token:
        raise UnavailableError(f"needs a token; put it in the variable {service.token_variable}")
    if not re.fullmatch(r"[!-~]*", _token_of(service)):
        raise UnavailableError(
            f"the token in {service.token_variable} holds a space or an unusual character; "
            "copy it again"
        )
    with (
        Limiter(Rate(service.requests_a_minute, Duration.MINUTE)) as limiter,
        httpx.Client(
            transport=RetryTransport(_Transport(service, address, limiter), RETRY),
            headers={"User-Agent": "gencobid", **service.headers},
            timeout=TIMEOUT_S,
            follow_redirects=service.token_variable is None,
        ) as client,
    ):
        yield Connection(service, client, address)


class _Transport(httpx.HTTPTransport):
    """Sends each attempt within the rate limit, and adds the token to a copy of its request.

    The client logs the URL of every request, so the token is added below it.
    """

    def __init__(self, service: Service, address: httpx.URL, limiter: Limiter) -> None:
        proxy = None if proxy_bypass(address.host) else getproxies().get(address.scheme)
        try:
            super().__init__(verify=_certificates(), proxy=proxy)
        except (ValueError, ImportError, httpx.InvalidURL):
            raise UnavailableError(
                f"{address.scheme.upper()}_PROXY should be an address that starts with http://"
            ) from None
        self._service, self._limiter = service, limiter

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        service, url, headers = self._service, request.url, request.headers.copy()
        if service.token_parameter:
            url = url.copy_add_param(service.token_parameter, _token_of(service))
        if service.token_header:
            headers[service.token_header] = _token_of(service)
        self._limiter.try_acquire(service.name)
        reply = super().handle_request(
            httpx.Request(request.method, url, headers=headers, extensions=request.extensions)
        )
        # The body is read here so that one which breaks off is retried too.
        with closing(reply):
            body = bytearray()
            for chunk in reply.iter_bytes():
                body += chunk
                if len(body) > MOST_REPLY_BYTES:
                    raise DownloadError(f"sent over {MOST_REPLY_BYTES:,} bytes, which is the limit")
        kept = {key: reply.headers[key] for key in _USED_HEADERS if key in reply.headers}
        return httpx.Response(reply.status_code, headers=kept, content=bytes(body))


@cache
def _certificates() -> SSLContext:
    try:
        return httpx.create_ssl_context()
    except OSError as error:
        raise UnavailableError(
            f"the certificates in SSL_CERT_FILE cannot be read: {error}"
        ) from None


def _token_of(service: Service) -> str:
    return os.environ.get(service.token_variable, "").strip() if service.token_variable else ""


def _address_of(service: Service) -> httpx.URL:
    with suppress(httpx.InvalidURL):
        address = httpx.URL(os.environ.get(service.address_variable, service.default_address))
        if address.scheme in ("http", "https") and address.host:
            return address
    raise UnavailableError(
        f"{service.address_variable} should be an address such as {service.default_address}"
    )


def _time_of(reply: httpx.Response) -> datetime:
    try:
        return parsedate_to_datetime(reply.headers.get("Date", "")).astimezone(UTC)
    except ValueError:
        return datetime.now(UTC).replace(microsecond=0)
