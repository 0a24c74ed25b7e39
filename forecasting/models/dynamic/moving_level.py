"""The slowly moving level around which stationary factors vary."""

from dataclasses import dataclass

import numpy as np

from forecasting.common.arrays import Floats


@dataclass(frozen=True)
class MovingLevel:
    """Each series' exponentially weighted mean over earlier days at the same place in the season.

    The mean age of those days tends to `days`. If that is 0, the level stays at zero.

    This equals a seasonal unit root with a moving average that nearly cancels it. The moving
    average is given and not estimated, because the likelihood judges one day ahead and says little
    about the coming months.
    """

    days: int
    season: int

    @property
    def first_day(self) -> int:
        """The index of the first day that has an earlier day to take its level from."""
        return self.season if self.days else 0

    def departures(self, panel: Floats) -> Floats:
        """Return the panel less its level, from `first_day` on."""
        if not self.days:
            return panel
        levels, weights = self._running_means(panel)
        return (panel - np.where(weights > 0, levels, np.nan)[: len(panel)])[self.first_day :]

    def add_level(self, panel: Floats, departures: Floats) -> Floats:
        """Turn departures [path, day, series] on the days after the panel into values.

        Each path updates its own level as it goes.
        """
        if not self.days:
            return departures
        last_levels, weights = (each[len(panel) :] for each in self._running_means(panel))
        levels, future = np.tile(last_levels, (len(departures), 1, 1)), departures.copy()
        for day in range(departures.shape[1]):
            place = day % self.season
            future[:, day] += levels[:, place]
            weights[place] = self._decay * weights[place] + 1
            levels[:, place] += departures[:, day] / weights[place]
        return future

    @property
    def _decay(self) -> float:
        return 1 - self.season / self.days

    def _running_means(self, panel: Floats) -> tuple[Floats, Floats]:
        """Return the level and its total weight, on the panel's days and one season more."""
        observed, values = np.isfinite(panel), np.nan_to_num(panel)
        sums, weights = np.zeros((2, len(panel) + self.season, panel.shape[1]))
        for start in range(0, len(panel), self.season):
            now = slice(start, min(start + self.season, len(panel)))
            then = slice(now.start + self.season, now.stop + self.season)
            sums[then] = self._decay * sums[now] + values[now]
            weights[then] = self._decay * weights[now] + observed[now]
        return sums / weights.clip(min=1e-300), weights
