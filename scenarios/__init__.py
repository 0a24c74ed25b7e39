"""Weighted price scenarios: all that bidding knows about prices."""

import _gencobid

_gencobid.require_unshadowed(__name__)

from scenarios.interval import interval_scenarios
from scenarios.paths import path_scenarios
from scenarios.reading import read_scenarios
from scenarios.reduction import reduce_scenarios
from scenarios.scenario_set import ScenarioSet

__all__ = [
    "ScenarioSet",
    "interval_scenarios",
    "path_scenarios",
    "read_scenarios",
    "reduce_scenarios",
]
