"""A fitted model as JSON: its options, its estimates, and the prices that it forecasts from."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.common.errors import require_format
from forecasting.common.writing import write_file
from forecasting.history.price_history import MOST_DAYS_LATE, PriceHistory, Source, known_until
from forecasting.market.calendar import ONE_DAY, Calendar, as_day, day_range
from forecasting.market.periods import Periods
from forecasting.tables.text import read_text

MODEL_FORMAT = 2
# In format 1 these models had no option `covariates`, and used none.
_FIRST_WITHOUT_COVARIATES = ("tsfa", "dfa", "seadfa", "garch-seadfa")


def write_model(
    path: Path, options: dict[str, Any], estimates: dict[str, Any], history: PriceHistory, days: int
) -> None:
    """Write a model as JSON, with the last `days` of its prices and covariates."""
    history = history.known_for(history.next_day)
    first = history.past_days()[-days - MOST_DAYS_LATE * bool(history.covariates) :][0]
    last = np.datetime64(history.next_day) - ONE_DAY * (not history.covariates)
    last += ONE_DAY * any(known_until(name) < 0 for name in history.covariates)
    kept = (first <= history.periods.day_of) & (history.periods.day_of <= last)
    periods = history.periods[kept]

    def listed(values: Floats) -> list[float | None]:
        return [None if np.isnan(value) else value for value in values[kept].tolist()]

    document = {
        "format": MODEL_FORMAT,
        "options": options,
        "estimates": estimates,
        "history": {
            "zone": history.calendar.zone,
            "holidays": history.calendar.holidays,
            "lead_minutes": int(history.calendar.lead.astype(int)),
            "first_day": periods.first_day.isoformat(),
            "next_day": history.next_day.isoformat(),
            "period_minutes": periods.minutes_by_day,
            "prices": listed(history.prices),
            "covariates": {name: listed(values) for name, values in history.covariates.items()},
        },
    }
    write_file(
        path, json.dumps(document, default=lambda array: array.tolist(), allow_nan=False) + "\n"
    )


def read_model(path: Path) -> tuple[dict[str, Any], dict[str, Any], PriceHistory]:
    """Return a saved model's options, estimates and history.

    A damaged file can raise many kinds of exception, which `load_model` turns into one message.
    """
    document = json.loads(read_text(path))
    require_format(path, document["format"], MODEL_FORMAT)
    if document["format"] == 1 and document["options"]["model"] in _FIRST_WITHOUT_COVARIATES:
        document["options"].setdefault("covariates", [])
    stored = document["history"]
    minutes = np.array(stored["period_minutes"])
    days = day_range(as_day(stored["first_day"]), len(minutes))
    calendar = Calendar(stored["zone"], stored["holidays"])
    if not stored.get("lead_minutes"):  # The first release began Britain's days at midnight too.
        calendar = calendar.from_midnight()
    periods = Periods.covering(calendar, days, minutes)
    prices = np.array(stored["prices"], dtype=float).reshape(len(periods))
    covariates = {
        name: np.array(values, dtype=float).reshape(len(periods))
        for name, values in stored["covariates"].items()
    }
    source = Source(path, days[0], days[-1])
    history = PriceHistory(periods, prices, as_day(stored["next_day"]), covariates, (source,))
    return document["options"], document["estimates"], history
