"""Bring a case's downloads up to date, and write the tables that the case reads."""

from collections.abc import Mapping
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from cases.case_file.fetch_section import EARLIEST_DAY, Fetch
from cases.fetching.outcome import Fetched
from cases.fetching.plan import feeds_for, services_for
from cases.fetching.settings import load_fetch_settings
from forecasting.common.csv_text import csv_text
from forecasting.common.errors import InputError, naming
from forecasting.common.writing import encoded, write_folder
from forecasting.history.arrivals import ARRIVALS_FILE, DOWNLOADS_FOLDER, PRICES_FILE
from forecasting.history.sources.assembling import (
    arrivals_table,
    gas_table,
    history_table,
    stored_values,
)
from forecasting.history.sources.connection import Service
from forecasting.history.sources.feed import Feed
from forecasting.history.sources.mibgas import GAS_COLUMN, GAS_FILE
from forecasting.history.sources.store import Store, opened_store
from forecasting.history.sources.updating import Update, update_service
from forecasting.market.calendar import Calendar

_DEFAULT_HISTORY = timedelta(days=730)


def fetch_case(file: Path, overrides: Mapping[str, Any]) -> Fetched:
    """Fetch what is missing up to the case's delivery day, and at most up to tomorrow.

    A service that fails is recorded in the outcome, and does not stop the others.
    """
    market, fetch = load_fetch_settings(file, overrides)
    assert market.zone is not None
    tomorrow = datetime.now(Calendar(market.zone).timezone).date() + timedelta(days=1)
    day = min(market.day or tomorrow, tomorrow)
    with naming(file):
        services = services_for(market.zone, fetch)
        if (earliest := fetch.first_day or EARLIEST_DAY) >= day:
            raise InputError(f"the delivery day, {day}, should come after the first, {earliest}")
    _protect_own_files(fetch.folder)
    skipped = [each for each in services[1:] if each.lacks_token and fetch.services is None]
    with opened_store(fetch.folder / DOWNLOADS_FOLDER, market.zone) as store:
        # What was fetched earlier stays in the tables on a day when its token is not set.
        in_use = [each for each in services if each not in skipped or _has_downloads(store, each)]
        feeds = feeds_for(market.zone, fetch, in_use)
        first_day = fetch.first_day or _first_day_held(store, feeds[0], day)
        outcome = Fetched(market.zone, day, fetch.folder, skipped)
        for service in (each for each in services if each not in skipped):
            updates = [
                Update(feed, first_day, day - timedelta(feed.lag_days), feed is feeds[0])
                for feed in feeds
                if feed.service == service
            ]
            if updates:
                outcome.add(updates, update_service(store, updates))
        _write_tables(store, feeds, fetch, first_day, outcome)
    return outcome


def _protect_own_files(folder: Path) -> None:
    if not (folder / DOWNLOADS_FOLDER).exists():
        for name in (PRICES_FILE, GAS_FILE, ARRIVALS_FILE):
            if (folder / name).exists():
                raise InputError(
                    f"{folder / name}: would be overwritten, and has no {DOWNLOADS_FOLDER} "
                    "folder beside it; move it, or choose another fetch.folder"
                )


def _has_downloads(store: Store, service: Service) -> bool:
    return any(each.feed.split()[0] == service.name for each in store.index.downloads)


def _first_day_held(store: Store, prices: Feed, last_day: date) -> date:
    """Go back the default span, or further to the oldest price, so that the history only grows."""
    held = [each.columns["price"][0][0] for each in store.downloads_of(prices.key)]
    return min([max(last_day - _DEFAULT_HISTORY, EARLIEST_DAY), *held])


def _write_tables(
    store: Store, feeds: list[Feed], fetch: Fetch, first_day: date, outcome: Fetched
) -> None:
    home = feeds[0].area
    values = stored_values(store, feeds, home)
    outcome.price_days = sorted(day for day in values.get("price", {}) if day >= first_day)
    if not outcome.price_days:
        return
    outcome.arrivals = arrivals_table(store, feeds, home, fetch.gate_closure)
    tables: dict[str, pd.DataFrame] = {}
    if GAS_COLUMN in values:
        tables[GAS_FILE] = gas_table(values)
    if len(outcome.arrivals):
        tables[ARRIVALS_FILE] = outcome.arrivals
    tables[PRICES_FILE] = history_table(values, feeds[0].calendar, first_day)
    outcome.covariates = list(tables[PRICES_FILE].columns[2:])
    texts = {name: csv_text(table) for name, table in tables.items()}
    if not all(_holds(fetch.folder / name, text) for name, text in texts.items()):
        write_folder(fetch.folder, texts, outdated=[ARRIVALS_FILE] * (ARRIVALS_FILE not in texts))
        outcome.written = [fetch.folder / name for name in reversed(texts)]


def _holds(path: Path, text: str) -> bool:
    return path.is_file() and path.read_bytes() == encoded(text)
