"""The neural members: what each sees, and how it is trained as the days go by."""

from copy import deepcopy
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy.special import ndtr

from forecasting.common.arrays import Floats, recency
from forecasting.models.ensemble.network import Network, Singles
from forecasting.models.ensemble.table import FIRST_TAUGHT_ROW, FeatureTable

# The quantiles that a network of hours gives, as normal scores. The median is in the middle.
KNOTS = np.array([-2.1, -1.4, -0.7, 0.0, 0.7, 1.4, 2.1])
_TUNING_DAYS = 7
_FIRST_STEPS, _TUNING_STEPS = 1500, 60
_RECENT_SHARE = 0.1  # of the cases are drawn from about the last month


@dataclass(frozen=True)
class Learner:
    """A network of hours takes each hour as a case, and gives its quantiles. A network of days
    takes a whole day, and gives 24 medians.

    A `guided` one is told what the regressions expect. The others err in different ways.
    """

    of_hours: bool
    guided: bool
    hidden: tuple[int, ...]
    rate: float
    decay: float

    def cases(self, table: FeatureTable, rows: slice) -> Singles:
        """[day, case, feature]."""
        parts: list[np.ndarray]
        if self.of_hours:
            parts = [table.by_hour, table.volatility, *[table.guidance] * self.guided]
        else:
            parts = [table.whole_day[:, None], *[table.pooled[:, None]] * self.guided]
        return np.concatenate([part[rows] for part in parts], axis=-1, dtype=np.float32)

    def untrained(self, table: FeatureTable, random: np.random.Generator) -> Network:
        levels = ndtr(KNOTS) if self.of_hours else np.full(24, 0.5)
        features = self.cases(table, slice(1)).shape[2]
        return Network([features, *self.hidden, len(levels)], levels, random)

    def walk(
        self, table: FeatureTable, start: int, network: Network | None
    ) -> tuple[Network, Floats]:
        """Forecasts [day, hour, quantile] from row `start` on. It is tuned on fixed days of the
        calendar, so the result is the same in one go as day by day."""
        numbers, forecasts = table.inputs.days.astype(int), []
        cases = cache(partial(self.cases, table, slice(None)))
        for row in range(start, len(numbers)):
            if network is None or numbers[row] % _TUNING_DAYS == 0:
                random = np.random.default_rng([abs(numbers[row]), *self.hidden, self.of_hours])
                steps = _TUNING_STEPS if network else min(_FIRST_STEPS, 4 * row)
                network = deepcopy(network) or self.untrained(table, random)
                self._train(network, table, cases()[:row], steps, random)
            forecasts.append(self.forecast(network, table, row))
        assert network is not None
        return network, np.array(forecasts)

    def forecast(self, network: Network, table: FeatureTable, row: int) -> Floats:
        """[hour, quantile]."""
        outputs = network.predict(self.cases(table, slice(row, row + 1))[0]).reshape(24, -1)
        return np.asarray(np.sort(outputs, axis=1) + self._base(table, row)[:, None])

    def _base(self, table: FeatureTable, rows: int | slice) -> Floats:
        """With one case a day there is too little to learn from nothing: it only corrects."""
        return np.asarray(table.pooled[rows] * (self.guided and not self.of_hours))

    def _train(
        self,
        network: Network,
        table: FeatureTable,
        cases: Singles,
        steps: int,
        random: np.random.Generator,
    ) -> None:
        days, width, _ = cases.shape
        targets = table.inputs.targets[:days] - self._base(table, slice(days))
        weights = table.inputs.weights[:days] * (np.arange(days) >= FIRST_TAUGHT_ROW)
        long, short = (weights * recency(days, half_life) for half_life in (730, 30))
        chances = (1 - _RECENT_SHARE) * long / long.sum() + _RECENT_SHARE * short / short.sum()
        shape = steps, 256 if self.of_hours else 32
        batches = random.choice(days, shape, p=chances) * width + random.integers(width, size=shape)
        network.train(
            cases.reshape(days * width, -1),
            targets.reshape(days * width, -1).astype(np.float32),
            batches,
            self.rate,
            # The less there is to learn from, the nearer the weights are held to zero.
            self.decay * min(max(700 / weights.sum(), 1), 10) ** 0.5,
        )


LEARNERS = {
    "hour-net": Learner(True, False, (128, 64), 3e-3, 1.0),
    "guided-hour-net": Learner(True, True, (64, 32), 3e-3, 1.0),
    "day-net": Learner(False, False, (128, 128), 1e-3, 2.0),
    "guided-day-net": Learner(False, True, (128, 64), 1.5e-3, 3.0),
}
