"""Convert scenarios to and from entries of the store."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from forecasting.market.calendar import Calendar, as_day
from forecasting.market.periods import Periods
from scenarios import ScenarioSet


def scenarios_to_entry(scenarios: ScenarioSet) -> dict[str, Any]:
    periods = scenarios.periods
    return {
        "calendar": [periods.calendar.zone, periods.calendar.holidays],
        "days": [day.isoformat() for day in periods.days.tolist()],
        "minutes": periods.minutes_by_day.tolist(),
        "prices": scenarios.prices,
        "probabilities": scenarios.probabilities,
    }


def scenarios_from_entry(entry: Mapping[str, Any]) -> ScenarioSet:
    days = np.array([as_day(day) for day in entry["days"]], dtype="M8[D]")
    periods = Periods.covering(Calendar(*entry["calendar"]), days, np.array(entry["minutes"]))
    return ScenarioSet(periods, entry["prices"], entry["probabilities"])
