"""Scenarios from a pandas table with a row for each period and a column for each scenario."""

from functools import partial

import numpy as np
import pandas as pd

from forecasting.common.arguments import as_floats
from forecasting.common.errors import InputError
from forecasting.common.held import Labelled
from forecasting.market.placing import calendar_for
from forecasting.models.user.forecast_table import columns_by_time, names_quantiles
from forecasting.tables.frames import holds_times
from forecasting.tables.options import PeriodOptions
from forecasting.tables.table import FRAME_NAME
from scenarios.scenario_set import ScenarioSet

_NOT_SCENARIOS = {"price", "probability", "sd"}


def wide_layout(given: Labelled) -> pd.DataFrame | None:
    """Return the table with its times as the index, or None if they do not label its prices."""
    frame = pd.DataFrame(given)
    if holds_times(frame.columns) and not holds_times(frame.index):
        return frame.T
    if "time" in list(frame.columns):
        frame = frame.set_index("time")
    return frame if holds_times(frame.index) else None


def wide_scenarios(
    frame: pd.DataFrame, zone: str | None, holidays: str | None, options: PeriodOptions
) -> ScenarioSet:
    """Read the columns as scenarios, equally likely unless they have a level `probability`."""
    names = [str(name) for name in frame.columns.get_level_values(0)]
    if names_quantiles(names):
        raise InputError(
            f"{FRAME_NAME}: holds quantiles, not scenarios; interval_scenarios makes those from it"
        )
    has_covariates = len({name.endswith("_forecast") for name in names}) > 1
    if has_covariates or (len(names) > 1 and _NOT_SCENARIOS.intersection(map(str.lower, names))):
        raise InputError(
            f"{FRAME_NAME}: needs a column of prices for each scenario and no other, or else the "
            "columns scenario, probability, time and price"
        )
    table = columns_by_time(frame, options, partial(calendar_for, zone=zone, holidays=holidays))
    table.require_whole_days()
    probabilities = np.full(len(names), 1 / len(names))
    if "probability" in frame.columns.names:
        probabilities = as_floats("probabilities", frame.columns.get_level_values("probability"))
    return ScenarioSet(table.periods, table.values, probabilities, names)
