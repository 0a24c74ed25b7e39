"""The neural members of the ensemble: their inputs, sizes and training schedule."""

from copy import deepcopy
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import scipy

from forecasting.common.arrays import Floats, recency
from forecasting.models.ensemble.feature_table import FeatureTable
from forecasting.models.ensemble.network import Float32s, Network

# An hour network forecasts the quantiles at these normal scores. The middle one is the median.
QUANTILE_SCORES = np.array([-2.1, -1.4, -0.7, 0.0, 0.7, 1.4, 2.1])
_TUNING_DAYS = 7
_INITIAL_STEPS, _TUNING_STEPS = 1000, 50
_INITIAL_STEPS_A_DAY = 4  # A short history gets fewer initial steps.
# These are the shares of the samples that are drawn with each half-life, in days. A day network has
# few samples, so it looks further back.
_SHARES_OF_HOURS, _SHARES_OF_DAYS = {700: 0.75, 45: 0.25}, {1500: 0.9, 60: 0.1}
_HOURS_A_BATCH, _DAYS_A_BATCH = 256, 32
# With fewer days than this, the weight decay grows as the square root of the shortfall.
_FULL_SAMPLE_DAYS, _LARGEST_SHORTFALL = 700, 10


@dataclass(frozen=True)
class NetworkMember:
    """The design of one neural member.

    An hour network (`per_hour`) takes each hour as a sample and forecasts its quantiles. A day
    network takes a whole day and forecasts 24 medians. A `guided` network also gets the ridge
    regressions' forecasts. The unguided ones make different errors, which helps the combination.
    """

    per_hour: bool
    guided: bool
    hidden: tuple[int, ...]
    learning_rate: float
    weight_decay: float

    def samples(self, table: FeatureTable, rows: slice) -> Float32s:
        """Return the network's inputs [day, sample, feature]."""
        if self.per_hour:
            return table.hourly_samples(rows, guided=self.guided)
        parts: list[np.ndarray] = [table.whole_day, *[table.pooled] * self.guided]
        return np.hstack([part[rows] for part in parts], dtype=np.float32)[:, None]

    def restored(self, table: FeatureTable, weights: list[float]) -> Network:
        network = self.untrained(table, np.random.default_rng(0))
        network.averaged[:] = weights
        return network

    def untrained(self, table: FeatureTable, random: np.random.Generator) -> Network:
        levels = scipy.special.ndtr(QUANTILE_SCORES) if self.per_hour else np.full(24, 0.5)
        features = self.samples(table, slice(1)).shape[2]
        return Network([features, *self.hidden, len(levels)], levels, random)

    def walk_forward(
        self, table: FeatureTable, start: int, network: Network | None
    ) -> tuple[Network, Floats]:
        """Return the trained network and its forecasts [day, hour, quantile] from row `start` on.

        The network is fine-tuned on fixed calendar days, with the date as the seed. One long run
        therefore gives the same result as a run continued day by day.
        """
        day_numbers, forecasts = table.inputs.days.astype(int), []
        samples = cache(partial(self.samples, table, slice(None)))
        for row in range(start, len(day_numbers)):
            if network is None or day_numbers[row] % _TUNING_DAYS == 0:
                random = np.random.default_rng([abs(day_numbers[row]), *self.hidden, self.per_hour])
                steps = (
                    _TUNING_STEPS if network else min(_INITIAL_STEPS, _INITIAL_STEPS_A_DAY * row)
                )
                network = deepcopy(network) or self.untrained(table, random)
                self._train(network, table, samples()[:row], steps, random)
            forecasts.append(self.forecast(network, table, row))
        assert network is not None
        return network, np.array(forecasts)

    def forecast(self, network: Network, table: FeatureTable, row: int) -> Floats:
        """Return one day's forecast [hour, quantile] on the daily scale."""
        outputs = network.predict(self.samples(table, slice(row, row + 1))[0]).reshape(24, -1)
        return np.asarray(np.sort(outputs, axis=1) + self._baseline(table, row)[:, None])

    def _baseline(self, table: FeatureTable, rows: int | slice) -> Floats:
        """Return the forecast to which the network's output is added. Unguided ones have none."""
        if self.per_hour:
            return np.asarray(
                table.first_forecast[rows] * (self.guided and table.inputs.edition > 1)
            )
        return np.asarray(table.pooled[rows] * self.guided)

    def _train(
        self,
        network: Network,
        table: FeatureTable,
        samples: Float32s,
        steps: int,
        random: np.random.Generator,
    ) -> None:
        days, samples_a_day, _ = samples.shape
        targets = table.inputs.targets[:days] - self._baseline(table, slice(days))
        weights, mixture = table.training_weights(days), np.zeros(days)
        for half_life, share in (_SHARES_OF_HOURS if self.per_hour else _SHARES_OF_DAYS).items():
            decayed = weights * recency(days, half_life)
            mixture += share * decayed / decayed.sum()
        if self.per_hour:
            batches = table.drawn_hours(mixture, (steps, _HOURS_A_BATCH), random)
        else:
            batches = random.choice(days, (steps, _DAYS_A_BATCH), p=mixture)
        shortfall = min(max(_FULL_SAMPLE_DAYS / weights.sum(), 1), _LARGEST_SHORTFALL)
        network.train(
            samples.reshape(days * samples_a_day, -1),
            targets.reshape(days * samples_a_day, -1).astype(np.float32),
            batches,
            self.learning_rate,
            self.weight_decay * shortfall**0.5,
        )


NETWORK_MEMBERS = {
    "hour-net": NetworkMember(
        per_hour=True, guided=False, hidden=(128, 64), learning_rate=3e-3, weight_decay=2.0
    ),
    "guided-hour-net": NetworkMember(
        per_hour=True, guided=True, hidden=(64, 32), learning_rate=3e-3, weight_decay=4.0
    ),
    "day-net": NetworkMember(
        per_hour=False, guided=False, hidden=(128, 128), learning_rate=1e-3, weight_decay=2.0
    ),
    "guided-day-net": NetworkMember(
        per_hour=False, guided=True, hidden=(128, 64), learning_rate=1.5e-3, weight_decay=5.0
    ),
}
