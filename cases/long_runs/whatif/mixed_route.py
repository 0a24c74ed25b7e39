"""Thermal units path by path, beside daily bids for the plants that bid by themselves."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from bidding import Contract, Risk
from cases.long_runs.chains import Chain
from cases.long_runs.store import Store
from cases.long_runs.whatif.daily_bids import DailyBids
from cases.long_runs.whatif.foresight.valuation import PathByPath
from cases.long_runs.whatif.horizon import Horizon
from cases.long_runs.whatif.valuation import Valuation


class UnitsAndPlants(Valuation):
    """Nothing ties storage, wind or solar to the units, so each side can take its own route."""

    def __init__(self, horizon: Horizon, regret_share: float | None, levels: int) -> None:
        super().__init__(horizon)
        units = horizon.case.model_copy(update={"storage": (), "renewables": ()})
        plants = horizon.case.model_copy(
            update={"units": (), "contracts": (), "fuels": (), "risk": Risk()}
        )
        self._units = PathByPath(replace(horizon, case=units), regret_share)
        self._plants = DailyBids(replace(horizon, case=plants), levels)
        self.assets = self._plants.assets = self._units.assets  # Both fill the same accounts.

    @property
    def warnings(self) -> list[str]:
        return self._units.warnings + self._plants.warnings

    def outcome(self, contracts: Sequence[Contract]) -> dict[str, str | float]:
        return self._units.outcome(contracts)

    def chains(self, store: Store) -> Iterator[Chain]:
        sides = self._units, self._plants
        return (self._noting_errors(chain) for side in sides for chain in side.chains(store))

    def _noting_errors(self, chain: Chain) -> Chain:
        yield from chain
        failed = self._units if self._units.error else self._plants
        self.error, self.failed_day = failed.error, failed.failed_day
