"""The sections and keys of a case file, as validated settings."""

import os
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import AfterValidator, Field, PrivateAttr, SerializeAsAny

from bidding import (
    Contract,
    FleetState,
    Fuel,
    Hydro,
    Limit,
    OfferRules,
    Renewable,
    Risk,
    SolverSettings,
    Storage,
    Unit,
)
from bidding.inputs.assets import Assets
from bidding.inputs.names import NAMED_LISTS
from cases.case_file.fetch_section import Fetch
from forecasting.common.errors import naming
from forecasting.common.held import FileOrTable, file_or_table
from forecasting.common.notebook import notebook_html
from forecasting.common.settings import Name, Number, Settings, Whole, shown, word_among
from forecasting.market.calendar import Day
from forecasting.market.public_holidays import find_holidays
from forecasting.market.zones import find_zone
from forecasting.models.base import DEFAULT_PATHS, Model
from forecasting.registry import make_model
from forecasting.tables.options import ReadOptions
from scenarios.forward import QuoteFileOptions
from scenarios.interval import DEFAULT_COUNT, MOST_SCENARIOS
from scenarios.paths import DEFAULT_PATH_COUNT
from scenarios.reading import ScenarioFileOptions

CASE_FORMAT = 1


def _existing(path: FileOrTable) -> FileOrTable:
    # Path.exists raises for some bad paths.
    if isinstance(path, Path) and not os.path.exists(path):  # noqa: PTH110
        raise ValueError(f"there is no file {path}")
    return path


def _short(value: Any) -> Any:
    return shown(value) if isinstance(value, dict | list) else value


def _known_format(number: int) -> int:
    if number != CASE_FORMAT:
        raise ValueError(f"this version of gencobid reads format {CASE_FORMAT}")
    return number


CaseFormat = Annotated[Whole, AfterValidator(_known_format)]
ExistingPath = Annotated[FileOrTable, file_or_table("a case"), AfterValidator(_existing)]


class Market(OfferRules):
    """The `[market]` section: the bidding zone, the delivery day and the rules for offers."""

    zone: Annotated[str, AfterValidator(lambda name: find_zone(name).code)] | None = None
    """The bidding zone, such as "ES", which sets the clock, the holidays and the market's rules.

    Without it, a plain clock is used.
    """
    holidays: Annotated[str, AfterValidator(find_holidays)] | None = None
    """The country or region, such as "ES" or "ES-CT", whose public holidays apply.

    The default is the zone's country.
    """
    day: Day | None = None
    """The delivery day.

    The default is the day after the last price, or the first day of the scenario file.
    """


class Prices(ReadOptions):
    """The `[prices]` section: the price history, and how its files are read."""

    files: tuple[ExistingPath, ...] = ()
    """The price files, folders or archives. A case needs these or `scenarios.file`."""
    follow_fuel: Name | None = None
    """The name of the fuel whose cost, with its CO2, moves power prices in a what-if."""
    pass_through_heat_rate: Annotated[Number, Field(ge=0, le=10)] | None = None
    """The EUR/MWh by which the hours that this fuel sets move, for each EUR/MWh of its cost.

    By default it is estimated from the fuel's past prices, and without those it is 1.8.
    """


class Forward(QuoteFileOptions):
    """The `[forward]` section: the quotes to which power prices are anchored."""

    file: ExistingPath | None = None
    """A table with `first_day`, `last_day` and `price`, and optionally `day` and `profile`."""


class Scenarios(ScenarioFileOptions):
    """The `[scenarios]` section: how the forecast becomes scenarios, or a file of them."""

    method: Annotated[str, word_among("interval", "paths")] | None = None
    """"interval" cuts the forecast distribution into bands, and "paths" selects among its simulated
    paths.

    The default is "interval", but "paths" for blocks and for ramps with an imbalance price.
    """
    count: Annotated[Whole, Field(ge=1, le=MOST_SCENARIOS)] | None = None
    """The number of scenarios.

    The default is 25 intervals or 100 paths, but 1,000 unreduced paths for blocks and 500 for
    ramps with an imbalance price.
    """
    paths: Annotated[Whole, Field(ge=1, le=MOST_SCENARIOS)] | None = None
    """The number of paths to simulate first.

    The default is 1,000, or `count` if the method is "paths" and that is more.
    """
    seed: Annotated[Whole, Field(ge=0)] = 0
    """The seed of the forecast's simulated paths."""
    file: ExistingPath | None = None
    """A scenario file of your own, which takes the place of the forecast."""

    def with_defaults(self, unreduced_paths: int = 0) -> "Scenarios":
        """Return these settings with the method and both counts filled in.

        `unreduced_paths` is the default count for a bid that needs scenarios which move
        realistically from one period to the next, and 0 for any other bid.
        """
        method = self.method or ("paths" if unreduced_paths else "interval")
        count = self.count or (DEFAULT_PATH_COUNT if method == "paths" else DEFAULT_COUNT)
        paths = self.paths or max(DEFAULT_PATHS, count * (method == "paths"))
        if unreduced_paths and method == "paths" and not (self.count or self.paths):
            # Scenario reduction would drop the volatile paths, which are those that matter here.
            count = paths = unreduced_paths
        return self.model_copy(
            update={
                "method": method,
                "count": min(count, paths) if method == "paths" and not self.count else count,
                "paths": paths,
            }
        )


class Case(Settings):
    """Everything that a day's bid needs, as `load_case` reads it or `make_case` builds it.

    A case is immutable. Its attributes are the file's keys and sections, each described below.
    """

    format: CaseFormat = CASE_FORMAT
    """The version of the case file's format."""
    name: Name = "case"
    """The name shown in reports. `load_case` takes the file's name if none is given."""
    market: Market = Market()
    """The bidding zone, the delivery day and the rules for offers."""
    prices: Prices = Prices()
    """The price history, and how its files are read."""
    forward: Forward = Forward()
    """The forward quotes to which power prices are anchored."""
    fetch: Fetch | None = None
    """What `gencobid fetch` downloads, and where it keeps it."""
    forecast: SerializeAsAny[Model] = make_model({})
    """The forecasting model: its name under `model`, and its options."""
    scenarios: Scenarios = Scenarios()
    """How the forecast becomes scenarios, or a file of scenarios."""
    risk: Risk = Risk()
    """How the bid weighs the CVaR against the expected profit."""
    solver: SolverSettings = SolverSettings()
    """The solver, and when it stops."""
    units: tuple[Unit, ...] = ()
    """The thermal units. A case file may name a table of them instead. It needs some plant."""
    storage: tuple[Storage, ...] = ()
    """The batteries and pumped-storage plants, or a table of them."""
    hydro: tuple[Hydro, ...] = ()
    """The hydro plants, or a table of them."""
    renewables: tuple[Renewable, ...] = ()
    """The wind and solar plants, or a table of them."""
    limits: tuple[Limit, ...] = ()
    """The daily limits on groups of units, or a table of them."""
    contracts: tuple[Contract, ...] = ()
    """The contracts that the company has sold. A case file may name a table of them instead."""
    fuels: tuple[Fuel, ...] = ()
    """The fuels that the units burn, with their prices and emissions."""
    state: Path | None = None
    """The `state.json` of the previous day's settlement, or its folder.

    `load_case` copies the initial conditions in it into the units.
    """

    _file: Path | None = None
    _linked_files: tuple[Path, ...] = ()
    _overrides: dict[str, Any] = PrivateAttr(default_factory=dict)
    # These are the hashes of the case file and of its linked files, as they were read.
    _hashes: dict[str, str] = PrivateAttr(default_factory=dict)
    _state: FleetState | None = None

    def __repr__(self) -> str:
        lists = [f"{key}: {len(entries)}" for key in NAMED_LISTS if (entries := getattr(self, key))]
        source = self.scenarios.file or self.forecast.model
        return f"Case({self.name!r}, {self.market.zone or 'no zone'}, {source}; {', '.join(lists)})"

    def _repr_html_(self) -> str:
        given = self.model_dump(mode="json", include=set(NAMED_LISTS), exclude_defaults=True)
        tables = {key: pd.DataFrame(rows).map(_short) for key, rows in given.items()}
        return notebook_html(repr(self), tables)

    @property
    def assets(self) -> Assets:
        return Assets(self.storage, self.hydro, self.renewables, self.limits)

    @property
    def sellers(self) -> tuple[Unit, ...]:
        return self.assets.sellers(self.units)

    def require_state_for(self, day: date) -> None:
        """Raise `InputError` if the case has a state file for another delivery day."""
        if self._state is not None:
            with naming(self.state):
                self._state.require_day(day)
