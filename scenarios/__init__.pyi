from .interval import interval_scenarios as interval_scenarios
from .paths import path_scenarios as path_scenarios
from .reading import read_scenarios as read_scenarios
from .reduction import reduce_scenarios as reduce_scenarios
from .scenario_set import ScenarioSet as ScenarioSet
