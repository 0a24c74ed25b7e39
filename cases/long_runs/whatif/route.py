"""Choose how the variants of a what-if are valued, and say so."""

from collections.abc import Sequence
from dataclasses import dataclass

from cases.case_file.case import Case
from cases.long_runs.whatif.daily_bids import DailyBids
from cases.long_runs.whatif.foresight.valuation import PathByPath, why_daily_bids_are_needed
from cases.long_runs.whatif.horizon import Horizon
from cases.long_runs.whatif.mixed_route import UnitsAndPlants
from cases.long_runs.whatif.valuation import Valuation
from cases.price_outlook import WEEK_DAYS
from forecasting.common.errors import InputError, counted, warn

SHORT_RUN_DAYS = WEEK_DAYS
_DEFAULT_LEVELS = 3
_PLANTS_NOTE = (
    f" Storage, wind and solar are bid each day for {_DEFAULT_LEVELS} price levels, which knows "
    "less of the day's shape than a desk will."
)


@dataclass(frozen=True)
class Route:
    """All variants take the same route, or else its error would pass for their difference."""

    days: int
    levels: int | None  # Without levels, each path is valued by itself.
    regret_share: float | None
    has_standalone_plants: bool

    @classmethod
    def for_cases(
        cls, cases: Sequence[Case], days: int, levels: int | None, regret_share: float | None
    ) -> "Route":
        if levels is None and days <= SHORT_RUN_DAYS:
            levels = _DEFAULT_LEVELS
        if levels is None and (why := next(filter(None, map(why_daily_bids_are_needed, cases)), 0)):
            levels = _DEFAULT_LEVELS
            warn(
                f"{why}, so the paths cannot be valued one by one; each day is bid for {levels} "
                "price levels instead, which is slower and understates flexible units"
            )
        if levels is not None and regret_share is not None:
            raise InputError(
                "a regret share is only for paths that are valued one by one, which needs more "
                f"than {SHORT_RUN_DAYS} days, no levels, and a case that allows it"
            )
        if levels is None and len({case.risk.cvar_weight for case in cases}) > 1:
            warn(
                "risk.cvar_weight is varied, but changes no margin, since each path is valued by "
                "itself; --levels 3 values daily bids, which it does change"
            )
        return cls(days, levels, regret_share, any(c.storage or c.renewables for c in cases))

    @property
    def name(self) -> str:
        return "path by path" if self.levels is None else "daily bids"

    @property
    def description(self) -> str:
        if self.levels is None:
            share = (
                "as measured in backtests of its type of order"
                if self.regret_share is None
                else f"set at {self.regret_share:.1%} of what its flexibility earns"
            )
            return (
                "Valued path by path: each unit runs its best schedule on each path, less "
                f"regret_eur, {share}."
            ) + _PLANTS_NOTE * self.has_standalone_plants
        if self.days == 1:
            return "Valued by a bid for each variant."
        return (
            f"Valued by daily bids for {counted(self.levels, 'price level')}. These know less "
            "than a desk will: with three, flexible units fell 8 to 22% short of perfect foresight."
        )

    def valuation(self, horizon: Horizon) -> Valuation:
        if self.levels is None and (horizon.case.storage or horizon.case.renewables):
            return UnitsAndPlants(horizon, self.regret_share, _DEFAULT_LEVELS)
        if self.levels is None:
            return PathByPath(horizon, self.regret_share)
        return DailyBids(horizon, self.levels)
