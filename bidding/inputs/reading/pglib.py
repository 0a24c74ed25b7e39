"""The thermal units of a file in the format of pglib-uc, the IEEE unit commitment benchmarks."""

import json
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from bidding.inputs.units import Unit
from forecasting.common import sizes
from forecasting.common.errors import InputError, counted, listing, naming
from forecasting.common.settings import NotNegative, Number, problems_in
from forecasting.tables.text import read_text


class _Start(BaseModel):
    lag: Number
    cost: Number


class _Point(BaseModel):
    mw: Number
    cost: Number


class _Generator(BaseModel):
    must_run: bool
    power_output_minimum: NotNegative
    power_output_maximum: NotNegative
    ramp_up_limit: NotNegative
    ramp_down_limit: NotNegative
    ramp_startup_limit: NotNegative
    ramp_shutdown_limit: NotNegative
    time_up_minimum: NotNegative
    time_down_minimum: NotNegative
    power_output_t0: NotNegative
    unit_on_t0: bool
    time_up_t0: NotNegative
    time_down_t0: NotNegative
    startup: tuple[_Start, ...]
    piecewise_production: tuple[_Point, ...]

    def unit_keys(self, name: str) -> dict[str, Any]:
        p_min, p_max = self.power_output_minimum, self.power_output_maximum
        return {
            "name": name,
            "p_min_mw": p_min,
            "p_max_mw": p_max,
            "cost_points": [[point.mw, point.cost] for point in self.piecewise_production],
            "start_cost_eur": [[start.lag, start.cost] for start in self.startup] or 0,
            "min_up_h": self.time_up_minimum,
            "min_down_h": self.time_down_minimum,
            "commitment": "optimise",
            "must_run": self.must_run,
            "ramp_up_mw_h": self.ramp_up_limit if p_max > p_min else None,
            "ramp_down_mw_h": self.ramp_down_limit if p_max > p_min else None,
            # In pglib-uc, the ramps also limit the output above the minimum at a start and a stop.
            "start_limit_mw": min(self.ramp_startup_limit, p_min + self.ramp_up_limit),
            "stop_limit_mw": min(self.ramp_shutdown_limit, p_min + self.ramp_down_limit),
            "initially": "on" if self.unit_on_t0 else "off",
            "initially_for_h": self.time_up_t0 if self.unit_on_t0 else self.time_down_t0,
            "initial_mw": self.power_output_t0,
        }


def read_pglib(path: Path) -> list[Unit]:
    try:
        document = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON: {error}") from error
    generators = document.get("thermal_generators") if isinstance(document, dict) else None
    if not (isinstance(generators, dict) and generators):
        raise InputError(f"{path}: is not a pglib-uc file: it has no thermal_generators")
    with naming(path):
        sizes.UNITS.require(len(generators))
    units, problems = [], []
    for name, fields in generators.items():
        place = f"thermal_generators.{name}"
        if not isinstance(fields, dict):
            problems.append(f"{place}: should be a table of keys")
        elif wrong := problems_in(_Generator, fields, prefix=f"{place}."):
            problems += wrong
        else:
            units.append(_Generator.model_validate(fields).unit_keys(name))
            problems += problems_in(Unit, units[-1], prefix=f"{place}, read as a unit: ")
    if problems:
        raise InputError(listing(f"{path}: {counted(len(problems), 'error')}", problems, 30))
    return [Unit.model_validate(keys) for keys in units]
