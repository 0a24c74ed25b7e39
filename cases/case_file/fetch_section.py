"""The `[fetch]` section of a case file."""

from datetime import date, time
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator

from forecasting.common.settings import Settings, word_among
from forecasting.market.calendar import Day
from forecasting.market.published_areas import published_area

DEFAULT_FOLDER = "data"
# ENTSO-E's platform begins on this day.
EARLIEST_DAY = date(2015, 1, 1)


def _time_of_day(value: object) -> time:
    try:
        found = value if isinstance(value, time) else time.fromisoformat(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        found = None
    if found is None or found.tzinfo:
        raise ValueError('should be a time on the market\'s clock, such as "12:00"')
    return found


def _not_too_early(day: date) -> date:
    if day < EARLIEST_DAY:
        raise ValueError(f"should be {EARLIEST_DAY} or later")
    return day


class Fetch(Settings):
    """The `[fetch]` section: what `gencobid fetch` downloads, and where it keeps it."""

    folder: Path = Path(DEFAULT_FOLDER)
    """The folder for the downloads and for the tables that are made from them."""
    first_day: Annotated[Day, AfterValidator(_not_too_early)] | None = None
    """The history's first day, from 2015 on. By default, two years before the first fetch."""
    services: tuple[Annotated[str, word_among("omie", "esios", "entsoe", "mibgas")], ...] | None = (
        None
    )
    """The services to ask, from "omie", "esios", "entsoe" and "mibgas".

    The default is all that serve the zone, of which those that lack their token are skipped.
    """
    neighbours: tuple[Annotated[str, AfterValidator(published_area)], ...] | None = None
    """The other zones whose prices and forecasts become covariates.

    The default is the zone's main neighbours, three at most.
    """
    gate_closure: Annotated[time, BeforeValidator(_time_of_day)] = time(12)
    """When offers close on the day before delivery, on the market's clock.

    A forecast that arrives later is not used for that delivery day.
    """
