"""Where orders go at Nord Pool: the ids and price limits in an auction's own description."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import AwareDatetime, BaseModel, Field, FiniteFloat

from bidding.desk.book import Book
from forecasting import InputError, Periods
from forecasting.common.errors import listing, some_of, suggestion, warn
from forecasting.common.settings import problems_in
from forecasting.tables.markup import parse_json
from forecasting.tables.text import read_text

_REPLY = "Nord Pool's reply to GET /auctions/{id}"


@dataclass(frozen=True)
class Destination:
    """One portfolio in one area of an auction."""

    address: dict[str, str | None]  # These keys head each order.
    contracts: list[dict[str, str | None]]  # These keys name each period.
    floor_eur_mwh: float
    cap_eur_mwh: float


class _Contract(BaseModel):
    id: str
    start: Annotated[AwareDatetime, Field(alias="deliveryStart")]
    end: Annotated[AwareDatetime, Field(alias="deliveryEnd")]


class _AreaContracts(BaseModel):
    area: Annotated[str, Field(alias="areaCode")]
    contracts: list[_Contract]


class _Currency(BaseModel):
    code: Annotated[str, Field(alias="currencyCode")]
    floor: Annotated[FiniteFloat, Field(alias="minPrice")]
    cap: Annotated[FiniteFloat, Field(alias="maxPrice")]


class _Area(BaseModel):
    code: str


class _Portfolio(BaseModel):
    name: str
    currency: str
    areas: Annotated[list[_Area], Field(min_length=1)]


class Auction(BaseModel):
    """The parts of the reply that an order needs."""

    id: str
    contracts: list[_AreaContracts]
    currencies: list[_Currency]
    portfolios: Annotated[list[_Portfolio], Field(min_length=1)]

    def destination(self, book: Book, portfolio: str | None, area: str | None) -> Destination:
        chosen = self._portfolio(portfolio)
        codes, zone = [each.code for each in chosen.areas], book.periods.calendar.zone
        if area is None and zone not in codes:
            raise InputError(
                f"portfolio {chosen.name!r} has no area {zone}, which is the case's zone; "
                f"name one of {some_of(codes)} with --area"
            )
        if (area := area or zone) not in codes:
            hint = suggestion(str(area), codes)
            raise InputError(f"portfolio {chosen.name!r} has no area {area!r}; {hint}")
        contracts = self._contracts(book.periods, str(area))
        return Destination(
            _address(self.id, chosen.name, area), contracts, *self._limits(book, chosen)
        )

    def _portfolio(self, name: str | None) -> _Portfolio:
        known = {each.name: each for each in self.portfolios}
        if name is None and len(known) > 1:
            raise InputError(
                f"has several portfolios; name one of {some_of([*known])} with --portfolio"
            )
        if name is not None and name not in known:
            raise InputError(f"has no portfolio {name!r}; {suggestion(name, known)}")
        return self.portfolios[0] if name is None else known[name]

    def _contracts(self, periods: Periods, area: str) -> list[dict[str, str | None]]:
        listed = [
            each for group in self.contracts if group.area == area for each in group.contracts
        ]
        ids = {(each.start, each.end): each.id for each in listed}
        spans = _utc_spans(periods)
        if not (missing := np.array([span not in ids for span in spans])).any():
            return [{"contractId": ids[span]} for span in spans]
        lacks = f"auction {self.id} has no contract in {area} for {periods.describe(missing)}"
        start, end = spans[missing.argmax()]
        if lengths := [each.end - start for each in listed if each.start == start]:
            ours, theirs = (span // timedelta(minutes=1) for span in (end - start, min(lengths)))
            raise InputError(
                f"{lacks} that lasts {ours} minutes; bid with market.period_minutes = {theirs}"
            )
        raise InputError(f"{lacks}; save the reply of the auction for {periods.first_day}")

    def _limits(self, book: Book, portfolio: _Portfolio) -> tuple[float, float]:
        limits = {each.code: (each.floor, each.cap) for each in self.currencies}
        if (theirs := limits.get(portfolio.currency)) is None:
            raise InputError(f"has no price limits in {portfolio.currency}")
        ours = book.rules.price_floor_eur_mwh, book.rules.price_cap_eur_mwh
        if ours != theirs:
            differ = (
                f"the auction takes prices from {theirs[0]:g} to {theirs[1]:g} "
                f"{portfolio.currency}, but the case's run from {ours[0]:g} to {ours[1]:g}"
            )
            keys = "market.price_floor_eur_mwh and market.price_cap_eur_mwh"
            # Only its limits can show that a case is in another currency than the euro.
            if portfolio.currency != "EUR":
                raise InputError(
                    f"{differ}. Prices are not converted: choose a portfolio in the case's "
                    f"currency, or bid in {portfolio.currency} and set {keys}"
                )
            warn(f"{differ}; set {keys} and bid again, or a price-accepting order may be left out")
        return theirs


def read_auction(path: Path) -> Auction:
    document: Any = parse_json(path, read_text(path))
    if not isinstance(document, dict):
        raise InputError(f"{path}: should describe one auction; save {_REPLY}")
    if problems := problems_in(Auction, document):
        raise InputError(listing(f"{path}: is not {_REPLY}", problems, 5))
    return Auction.model_validate(document)


def unaddressed(book: Book, portfolio: str | None, area: str | None) -> Destination:
    """Leave every id empty, and give each period the times by which its id can be found."""
    warn(f"without --auction the orders have no ids, and cannot be sent as they are; name {_REPLY}")
    contracts = [
        {"contractId": None, "deliveryStart": f"{start:%FT%TZ}", "deliveryEnd": f"{end:%FT%TZ}"}
        for start, end in _utc_spans(book.periods)
    ]
    limits = book.rules.price_floor_eur_mwh, book.rules.highest_price_eur_mwh
    return Destination(_address(None, portfolio, area), contracts, *limits)


def _address(auction: str | None, portfolio: str | None, area: str | None) -> dict[str, str | None]:
    return {"auctionId": auction, "portfolio": portfolio, "areaCode": area}


def _utc_spans(periods: Periods) -> list[tuple[datetime, datetime]]:
    """Return each period's start and end. Only in UTC do the two repeated autumn hours differ."""
    starts = periods.times.tz_convert("UTC").to_pydatetime()
    lengths = [timedelta(minutes=minutes) for minutes in periods.minutes.tolist()]
    return [(start, start + length) for start, length in zip(starts, lengths, strict=True)]
