"""The slowly moving level around which stationary factors vary."""

from dataclasses import dataclass

import numpy as np

from forecasting.common.arrays import Floats


@dataclass(frozen=True)
class MovingLevel:
    """Each series' exponentially weighted mean over the earlier days at the same place in the
    season. Their mean age tends to `days`; with 0, the level stays at zero.

    It is a seasonal unit root with a moving average that nearly cancels it. That one is given and
    not estimated: the likelihood judges a day ahead, and says little about the coming months.
    """

    days: int
    season: int

    @property
    def first_day(self) -> int:
        """The days before it have none to take a level from."""
        return self.season if self.days else 0

    def departures(self, panel: Floats) -> Floats:
        """[day, series], from the first day that has a level."""
        if not self.days:
            return panel
        levels, weights = self._along(panel)
        return (panel - np.where(weights > 0, levels, np.nan)[: len(panel)])[self.first_day :]

    def carried_on(self, panel: Floats, departures: Floats) -> Floats:
        """The days after the panel [path, day, series], from their departures. Each path moves
        its own level."""
        if not self.days:
            return departures
        last_levels, weights = (each[len(panel) :] for each in self._along(panel))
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

    def _along(self, panel: Floats) -> tuple[Floats, Floats]:
        """[day + season, series]: the level on each day of the panel and for a season more, and
        the total weight of the days in it."""
        seen, values = np.isfinite(panel), np.nan_to_num(panel)
        sums, weights = np.zeros((2, len(panel) + self.season, panel.shape[1]))
        for start in range(0, len(panel), self.season):
            now = slice(start, min(start + self.season, len(panel)))
            then = slice(now.start + self.season, now.stop + self.season)
            sums[then] = self._decay * sums[now] + values[now]
            weights[then] = self._decay * weights[now] + seen[now]
        return sums / weights.clip(min=1e-300), weights
