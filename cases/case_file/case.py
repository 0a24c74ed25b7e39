"""The keys of a case file."""

import os
from datetime import date
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, SerializeAsAny

from bidding import Contract, FleetState, Fuel, OfferRules, Risk, SolverSettings, Unit
from forecasting.common.errors import naming
from forecasting.common.settings import Name, Settings, Whole, word_among
from forecasting.market.calendar import as_day, find_country
from forecasting.market.zones import find_zone
from forecasting.models.base import DEFAULT_PATHS, Model
from forecasting.registry import make_model
from forecasting.tables.options import ReadOptions
from scenarios.interval import DEFAULT_COUNT, MOST_SCENARIOS
from scenarios.paths import DEFAULT_PATH_COUNT

CASE_FORMAT = 1
_UNREDUCED_PATHS = 500


def _existing(path: Path) -> Path:
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises for some bad paths)
        raise ValueError(f"there is no file {path}")
    return path


def _known_format(number: int) -> int:
    if number != CASE_FORMAT:
        raise ValueError(f"this version of gencobid reads format {CASE_FORMAT}")
    return number


ExistingPath = Annotated[Path, AfterValidator(_existing)]


class Market(OfferRules):
    zone: Annotated[str, AfterValidator(lambda name: find_zone(name).code)] | None = None
    holidays: Annotated[str, AfterValidator(find_country)] | None = None
    day: Annotated[date, BeforeValidator(as_day)] | None = None


class Prices(ReadOptions):
    files: tuple[ExistingPath, ...] = ()


class Scenarios(Settings):
    method: Annotated[str, word_among("interval", "paths")] | None = None
    count: Annotated[Whole, Field(ge=1, le=MOST_SCENARIOS)] | None = None
    paths: Annotated[Whole, Field(ge=1, le=MOST_SCENARIOS)] | None = None
    seed: Annotated[Whole, Field(ge=0)] = 0
    file: ExistingPath | None = None

    def settled(self, needs_price_moves: bool) -> "Scenarios":
        """With the method and the counts filled in."""
        method = self.method or ("paths" if needs_price_moves else "interval")
        count = self.count or (DEFAULT_PATH_COUNT if method == "paths" else DEFAULT_COUNT)
        paths = self.paths or max(DEFAULT_PATHS, count * (method == "paths"))
        if needs_price_moves and method == "paths" and not (self.count or self.paths):
            count = paths = _UNREDUCED_PATHS  # Reduction drops the rough paths that breach ramps.
        return self.model_copy(
            update={
                "method": method,
                "count": min(count, paths) if method == "paths" and not self.count else count,
                "paths": paths,
            }
        )


class Case(Settings):
    """Everything that a day's bid needs; made by `load_case`."""

    format: Annotated[Whole, AfterValidator(_known_format)] = CASE_FORMAT
    name: Name = "case"
    market: Market = Market()
    prices: Prices = Prices()
    forecast: SerializeAsAny[Model] = make_model({})
    scenarios: Scenarios = Scenarios()
    risk: Risk = Risk()
    solver: SolverSettings = SolverSettings()
    units: Annotated[tuple[Unit, ...], Field(min_length=1)]
    contracts: tuple[Contract, ...] = ()
    fuels: tuple[Fuel, ...] = ()
    state: Path | None = None  # `load_case` has put its content into the units.

    _file: Path | None = None
    _linked_files: tuple[Path, ...] = ()
    _overrides: dict[str, Any] = PrivateAttr(default_factory=dict)
    # Of the case file and those that it links, as they were read.
    _hashes: dict[str, str] = PrivateAttr(default_factory=dict)
    _state: FleetState | None = None

    def require_state_for(self, day: date) -> None:
        if self._state is not None:
            with naming(self.state):
                self._state.require_day(day)
