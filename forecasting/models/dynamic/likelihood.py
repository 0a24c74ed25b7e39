"""The Gaussian likelihood of a panel [day, series], and its exact gradient."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.models.dynamic.kernels import Filtered, System, run_backwards, run_filter
from forecasting.models.dynamic.structure import Structure

# Of the factors before the first day, in units of a shock's variance.
VAGUE_VARIANCE = 1e4


def system_of(structure: Structure, vector: Floats, spare_lags: int = 0) -> System:
    parts, (source, shocks_at) = structure.split(vector), structure.layout(spare_lags)
    first_variance = np.where(np.arange(len(source)) < shocks_at, VAGUE_VARIANCE, 1.0)
    transition = structure.transition(parts, spare_lags)
    return System(
        transition,
        source,
        shocks_at,
        parts["constant"],
        parts["arch"],
        parts["garch"],
        first_variance,
    )


@dataclass(frozen=True, eq=False)
class Likelihood:
    """NaN marks a missing value. The first `skipped_days` only settle the unknown first state."""

    structure: Structure
    panel: Floats
    _room: dict[tuple[int, ...], Floats] = field(default_factory=dict)

    @property
    def skipped_days(self) -> int:
        return max(self.structure.ar_lags, 1)

    @cached_property
    def seen(self) -> Floats:
        return np.isfinite(self.panel).astype(float)

    @cached_property
    def values(self) -> Floats:
        return np.nan_to_num(self.panel)

    @cached_property
    def squares(self) -> Floats:
        return self.values**2

    @cached_property
    def _patterns(self) -> tuple[Floats, np.ndarray]:
        """Days that miss the same series must get the very same information, to share a slot."""
        if self.seen.all():
            return self.seen[:1], np.zeros(len(self.seen), dtype=int)
        patterns, of_day = np.unique(self.seen, axis=0, return_inverse=True)
        return patterns, of_day.ravel()

    def filter(self, vector: Floats, spare_lags: int = 0) -> tuple[System, Floats, Filtered]:
        """The covariances hold only until the next call."""
        parts, r = self.structure.split(vector), self.structure.factors
        loading, variance = parts["loading"], parts["specific_variance"]
        weighted = loading / variance[:, None]
        patterns, of_day = self._patterns
        squares = (loading[:, :, None] * loading[:, None] / variance[:, None, None]).reshape(
            -1, r * r
        )
        information = (patterns @ squares).reshape(-1, r, r)[of_day]
        system = system_of(self.structure, vector, spare_lags)
        shape = len(self.panel), len(system.source), len(system.source)
        room = self._room.setdefault(shape, np.empty(shape))
        run = run_filter(system, information, self.values @ weighted, room)
        rest = (patterns @ np.log(2 * np.pi * variance))[of_day] + self.squares @ (1 / variance)
        run.log_likelihood[:] -= rest / 2
        return system, information, run

    def by_day(self, vector: Floats) -> Floats:
        return self.filter(vector)[2].log_likelihood[self.skipped_days :]

    def with_gradient(self, vector: Floats) -> tuple[float, Floats]:
        structure, counted = self.structure, slice(self.skipped_days, None)
        system, information, run = self.filter(vector)
        by_information, by_signal, by_transition, *others = run_backwards(
            system, information, run, self.skipped_days
        )
        parts, r = structure.split(vector), structure.factors
        loading, variance = parts["loading"], parts["specific_variance"]
        by_square = (self.seen.T @ by_information.reshape(-1, r * r)).reshape(-1, r, r)
        through_information = np.einsum("iab,ib->ia", by_square + by_square.swapaxes(1, 2), loading)
        through_signal = self.values.T @ by_signal
        by_precision = (loading * (through_information / 2 + through_signal)).sum(axis=1)
        by_precision += (
            self.seen[counted].sum(axis=0) * variance - self.squares[counted].sum(axis=0)
        ) / 2
        gradient = {
            "loading": (through_information + through_signal) / variance[:, None],
            "specific_variance": -by_precision / variance**2,
            **dict(zip(("constant", "arch", "garch"), others, strict=True)),
            **structure.through_transition(parts, by_transition),
        }
        flat = np.concatenate([gradient[name].ravel() for name in structure.shapes])
        return float(run.log_likelihood[counted].sum()), flat
