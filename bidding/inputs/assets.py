"""What a company has beside its thermal units: other plants, and limits that tie units together."""

from collections.abc import Sequence
from dataclasses import dataclass

from bidding.inputs.hydro import Hydro
from bidding.inputs.limits import DailyBound, Limit
from bidding.inputs.renewables import Renewable
from bidding.inputs.storage import Storage
from bidding.inputs.units import Unit


@dataclass(frozen=True)
class Assets:
    """Each plant has a row in a bid's arrays and tables, after those of the thermal units."""

    storage: tuple[Storage, ...] = ()
    hydro: tuple[Hydro, ...] = ()
    renewables: tuple[Renewable, ...] = ()
    limits: tuple[Limit, ...] = ()

    @property
    def plants(self) -> tuple[Hydro | Storage | Renewable, ...]:
        return *self.hydro, *self.storage, *self.renewables

    def sellers(self, units: Sequence[Unit]) -> tuple[Unit, ...]:
        """Return every row, with each plant described by what it can sell."""
        return *units, *(plant.as_seller() for plant in self.plants)

    def standalone(self, sellers: Sequence[Unit]) -> dict[int, Storage | Renewable]:
        """Return the plants that bid by themselves and deliver no contracts, by their row."""
        plants: dict[str, Storage | Renewable] = {each.name: each for each in self.storage}
        plants |= {each.name: each for each in self.renewables}
        return {row: plants[each.name] for row, each in enumerate(sellers) if each.name in plants}

    def bounds(self, sellers: Sequence[Unit]) -> tuple[DailyBound, ...]:
        others = {plant.name for plant in self.plants}
        thermal = tuple(each.name for each in sellers if each.name not in others)
        own = [bound for plant in self.hydro for bound in plant.bounds]
        return *(limit.bound(thermal) for limit in self.limits), *own


NO_ASSETS = Assets()
