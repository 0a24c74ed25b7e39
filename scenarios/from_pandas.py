"""Letting a pandas table stand wherever a `ScenarioSet` is taken."""

from forecasting.common.errors import ArgumentTypeError
from forecasting.common.held import is_pandas
from forecasting.market.own_clock import on_own_clock
from scenarios.reading import read_scenarios
from scenarios.scenario_set import ScenarioSet


def as_scenarios(given: object) -> ScenarioSet:
    """Return scenarios as they are, or read a pandas table on its own clock."""
    if isinstance(given, ScenarioSet):
        return given
    if not is_pandas(given):
        raise ArgumentTypeError(
            "scenarios should be of type ScenarioSet, Series or DataFrame, not "
            f"{type(given).__name__}"
        )
    return on_own_clock(read_scenarios, given)
