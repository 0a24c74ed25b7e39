"""The members' way through the last months, a day at a time, learning as they go."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from forecasting.common.arrays import Floats
from forecasting.history.price_history import PriceHistory
from forecasting.models.ensemble.guests import GUESTS, guest_forecasts
from forecasting.models.ensemble.inputs import Inputs
from forecasting.models.ensemble.learners import LEARNERS
from forecasting.models.ensemble.network import Network
from forecasting.models.ensemble.record import Record
from forecasting.models.ensemble.table import FeatureTable

REGRESSIONS = ("pooled-ridge", "hourly-ridge")
MEMBERS = (*REGRESSIONS, *LEARNERS, *GUESTS)
_LONGEST_RECORD_DAYS = 364


@dataclass(frozen=True, eq=False)
class Walk:
    table: FeatureTable
    networks: Mapping[str, Network]
    forecasts: Mapping[str, Floats]  # as in a `Record`

    @classmethod
    def of(
        cls,
        history: PriceHistory,
        inputs: Inputs,
        members: Sequence[str],
        start: int,
        earlier: "Walk | None" = None,
    ) -> "Walk":
        """From row `start`. An `earlier` walk over the same days only saves time."""
        with _one_thread():
            table = FeatureTable.of(inputs, earlier.table if earlier else None)
            if earlier and earlier._start == start and inputs.continues(earlier.table.inputs):
                return earlier._onto(history, table, learns=True)
            return cls(table, {}, {})._joined(history, table, members, start, learns=True)

    def coasted(self, history: PriceHistory, inputs: Inputs) -> "Walk":
        """On to a later day, with the networks left as they are."""
        with _one_thread():
            table, own = FeatureTable.of(inputs, self.table), self.table.inputs
            if inputs.days[-1] > own.days[-1] or inputs.continues(own):
                return self._onto(history, table, learns=False)
            # The same day from other inputs, such as a newer wind forecast, is forecast again.
            past = replace(self, forecasts={k: each[:-1] for k, each in self.forecasts.items()})
            return past._joined(history, table, list(self.forecasts), len(inputs) - 1, learns=False)

    @cached_property
    def record(self) -> Record:
        return Record(self.table.inputs, self.forecasts)

    @property
    def _start(self) -> int:
        return len(self.table.inputs) - len(self.record)

    def _onto(self, history: PriceHistory, table: FeatureTable, *, learns: bool) -> "Walk":
        new_days = int((table.inputs.days > self.table.inputs.days[-1]).sum())
        start = max(len(table.inputs) - new_days, 1)
        return self._joined(history, table, list(self.forecasts), start, learns=learns)

    def _joined(
        self,
        history: PriceHistory,
        table: FeatureTable,
        members: Sequence[str],
        start: int,
        *,
        learns: bool,
    ) -> "Walk":
        networks, forecasts, rows = dict(self.networks), {}, range(start, len(table.inputs))
        if not rows:
            return Walk(table, networks, self.forecasts)
        kept = slice(-min(_LONGEST_RECORD_DAYS, len(table.inputs) - 1), None)
        for name in members:
            if name in GUESTS:
                new = guest_forecasts(name, history, table.inputs, start)
            elif name in REGRESSIONS:
                new = (table.pooled, table.hourly)[REGRESSIONS.index(name)][start:, :, None]
            elif learns:
                networks[name], new = LEARNERS[name].walk(table, start, networks.get(name))
            else:
                new = np.array(
                    [LEARNERS[name].forecast(networks[name], table, row) for row in rows]
                )
            forecasts[name] = np.concatenate([self.forecasts.get(name, new[:0]), new])[kept]
        return Walk(table, networks, forecasts)


def _one_thread() -> Any:
    """More only slow such small matrices, and would make the sums depend on the cores' number."""
    return _thread_pools().limit(limits=1)


_thread_pools = cache(ThreadpoolController)
