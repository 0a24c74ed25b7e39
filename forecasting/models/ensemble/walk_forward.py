"""Walk-forward forecasts: each member forecasts each past day from the days before it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from forecasting.common.arrays import Floats
from forecasting.history.price_history import PriceHistory
from forecasting.models.ensemble.combination import Combination
from forecasting.models.ensemble.feature_table import FeatureTable
from forecasting.models.ensemble.inputs import Inputs
from forecasting.models.ensemble.network import Network
from forecasting.models.ensemble.network_members import NETWORK_MEMBERS
from forecasting.models.ensemble.optional_members import OPTIONAL_MEMBERS, optional_member_forecasts
from forecasting.models.ensemble.tree_members import TREE_MEMBERS
from forecasting.models.ensemble.trees import Forest

REGRESSIONS = ("pooled-ridge", "hourly-ridge")
# Each of these has a `walk_forward` that trains its learner, and a `forecast` that does not.
TRAINED_MEMBERS: dict[str, Any] = NETWORK_MEMBERS | TREE_MEMBERS
MEMBERS = (*REGRESSIONS, *TRAINED_MEMBERS, *OPTIONAL_MEMBERS)
_MOST_KEPT_DAYS = 364


@dataclass(frozen=True, eq=False)
class WalkForward:
    """The members' out-of-sample forecasts up to the delivery day, and their trained learners."""

    table: FeatureTable
    learners: Mapping[str, Network | Forest]
    forecasts: Mapping[str, Floats]  # Each is [day, hour, quantile], on the daily scale.

    @classmethod
    def of(
        cls,
        history: PriceHistory,
        inputs: Inputs,
        members: Sequence[str],
        start: int,
        earlier: "WalkForward | None" = None,
    ) -> "WalkForward":
        """Train and forecast from row `start` on. An `earlier` run only saves time."""
        with _one_thread():
            table = FeatureTable.of(inputs, earlier.table if earlier else None)
            if earlier and earlier.start == start and inputs.extends(earlier.table.inputs):
                return earlier._extended_to(history, table, trains=True)
            return cls(table, {}, {})._with_forecasts_from(
                history, table, members, start, trains=True
            )

    def updated_without_training(self, history: PriceHistory, inputs: Inputs) -> "WalkForward":
        """Extend the forecasts to the delivery day of `inputs`, with the learners unchanged."""
        with _one_thread():
            table, previous = FeatureTable.of(inputs, self.table), self.table.inputs
            if inputs.days[-1] > previous.days[-1] or inputs.extends(previous):
                return self._extended_to(history, table, trains=False)
            # The day is the same but its inputs have changed, as with a newer wind forecast, so it
            # is forecast again.
            past = replace(self, forecasts={k: each[:-1] for k, each in self.forecasts.items()})
            return past._with_forecasts_from(
                history, table, list(self.forecasts), len(inputs) - 1, trains=False
            )

    @cached_property
    def combination(self) -> Combination:
        return Combination(self.table.inputs, self.forecasts)

    @property
    def start(self) -> int:
        """The row of the first forecast."""
        return len(self.table.inputs) - len(self.combination)

    def _extended_to(
        self, history: PriceHistory, table: FeatureTable, *, trains: bool
    ) -> "WalkForward":
        new_days = int((table.inputs.days > self.table.inputs.days[-1]).sum())
        start = max(len(table.inputs) - new_days, 1)
        return self._with_forecasts_from(history, table, list(self.forecasts), start, trains=trains)

    def _with_forecasts_from(
        self,
        history: PriceHistory,
        table: FeatureTable,
        members: Sequence[str],
        start: int,
        *,
        trains: bool,
    ) -> "WalkForward":
        """Append each member's forecasts for the rows of `table` from `start` on."""
        learners, forecasts, rows = dict(self.learners), {}, range(start, len(table.inputs))
        if not rows:
            return WalkForward(table, learners, self.forecasts)
        kept = slice(-min(_MOST_KEPT_DAYS, len(table.inputs) - 1), None)
        for name in members:
            if name in OPTIONAL_MEMBERS:
                new = optional_member_forecasts(name, history, table.inputs, start)
            elif name in REGRESSIONS:
                new = (table.pooled, table.hourly)[REGRESSIONS.index(name)][start:, :, None]
            elif trains:
                learners[name], new = TRAINED_MEMBERS[name].walk_forward(
                    table, start, learners.get(name)
                )
            else:
                new = np.array(
                    [TRAINED_MEMBERS[name].forecast(learners[name], table, row) for row in rows]
                )
            forecasts[name] = np.concatenate([self.forecasts.get(name, new[:0]), new])[kept]
        return WalkForward(table, learners, forecasts)


def _one_thread() -> Any:
    """Limit BLAS to one thread. More slow such small matrices, and change the rounding of sums."""
    return _thread_pools().limit(limits=1)


_thread_pools = cache(ThreadpoolController)
