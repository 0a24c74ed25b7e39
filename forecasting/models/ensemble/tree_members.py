"""The ensemble's boosted trees: their inputs, sizes and training schedule."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from forecasting.common.arrays import Floats, recency
from forecasting.models.ensemble.feature_table import FIRST_TRAINING_ROW, FeatureTable
from forecasting.models.ensemble.trees import Forest

_HALF_LIFE_DAYS = 500
_CANDIDATES = 16  # Each tree chooses among this many of the features.
# Each tree learns from so many drawn hours for each day of the history, up to a limit.
_HOURS_A_DAY, _MOST_HOURS_A_TREE = 8, 4000
# Trees are grown again once the history is a third longer, but within these limits.
_AGE_SHARE, _SHORTEST_AGE_DAYS, _LONGEST_AGE_DAYS = 1 / 3, 28, 182


@dataclass(frozen=True)
class TreeMember:
    """The design of one tree member. Each sees the ridge regressions' forecast.

    A `guided` one forecasts their error, and the other the price itself.
    """

    guided: bool
    trees: int
    depth: int
    rate: float

    def restored(self, table: FeatureTable, saved: Mapping[str, Any]) -> Forest:
        return Forest(
            np.array(saved["features"]),
            np.array(saved["thresholds"]),
            np.array(saved["leaves"]),
            saved["samples"],
        )

    def walk_forward(
        self, table: FeatureTable, start: int, forest: Forest | None
    ) -> tuple[Forest, Floats]:
        """Return the last forest and the forecasts [day, hour, 1] from row `start` on.

        The date is the seed, so one long run gives the same result as a run continued day by day.
        """
        day_numbers, forecasts = table.inputs.days.astype(int), []
        for row in range(start, len(day_numbers)):
            if forest is None or _is_outdated(forest, row):
                forest = self._grown(table, row, np.random.default_rng(abs(day_numbers[row])))
            forecasts.append(self.forecast(forest, table, row))
        assert forest is not None
        return forest, np.array(forecasts)

    def forecast(self, forest: Forest, table: FeatureTable, row: int) -> Floats:
        """Return one day's forecast [hour, 1] on the daily scale."""
        outputs = forest.predict(table.hourly_samples(slice(row, row + 1), guided=True)[0])
        return np.asarray(outputs + self.guided * table.first_forecast[row])[:, None]

    def _grown(self, table: FeatureTable, row: int, random: np.random.Generator) -> Forest:
        rows = slice(FIRST_TRAINING_ROW, row)
        features = table.hourly_samples(rows, guided=True)
        days, _, width = features.shape
        weights = table.training_weights(row) * recency(row, _HALF_LIFE_DAYS)
        shape = self.trees, min(_MOST_HOURS_A_TREE, _HOURS_A_DAY * days)
        return Forest.boosted(
            features.reshape(-1, width),
            (table.inputs.targets - self.guided * table.first_forecast)[rows].ravel(),
            table.drawn_hours(weights, shape, random) - 24 * FIRST_TRAINING_ROW,
            np.ascontiguousarray(random.random((self.trees, width)).argsort()[:, :_CANDIDATES]),
            self.depth,
            self.rate,
        )


def _is_outdated(forest: Forest, row: int) -> bool:
    grown_at = FIRST_TRAINING_ROW + forest.samples // 24
    return row >= grown_at + min(max(_AGE_SHARE * grown_at, _SHORTEST_AGE_DAYS), _LONGEST_AGE_DAYS)


TREE_MEMBERS = {
    "trees": TreeMember(guided=False, trees=300, depth=5, rate=0.08),
    "guided-trees": TreeMember(guided=True, trees=300, depth=6, rate=0.06),
}
