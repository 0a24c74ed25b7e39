"""The Gaussian likelihood of a panel [day, series], and its exact gradient."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.models.dynamic.kernels import Filtered, System, filter_gradient, kalman_filter
from forecasting.models.dynamic.structure import Structure

# This is the prior variance of the factors before the first day, in units of a shock's variance.
DIFFUSE_VARIANCE = 1e4


def system_of(structure: Structure, vector: Floats, extra_lags: int = 0) -> System:
    parts, (source, shocks_at) = structure.split(vector), structure.layout(extra_lags)
    first_variance = np.where(np.arange(len(source)) < shocks_at, DIFFUSE_VARIANCE, 1.0)
    transition = structure.transition(parts, extra_lags)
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
    """The likelihood of one structure on one panel, in which NaN marks a missing value.

    The first `skipped_days` are not counted, because they only pin down the diffuse initial state.
    """

    structure: Structure
    panel: Floats
    _workspaces: dict[tuple[int, ...], Floats] = field(default_factory=dict)

    @property
    def skipped_days(self) -> int:
        return max(self.structure.ar_lags, 1)

    @cached_property
    def observed(self) -> Floats:
        return np.isfinite(self.panel).astype(float)

    @cached_property
    def values(self) -> Floats:
        return np.nan_to_num(self.panel)

    @cached_property
    def squares(self) -> Floats:
        return self.values**2

    @cached_property
    def _patterns(self) -> tuple[Floats, np.ndarray]:
        """The distinct patterns of observed series, and the index of each day's pattern.

        Days with the same pattern must get bitwise equal information for the filter to stay in its
        steady state.
        """
        if self.observed.all():
            return self.observed[:1], np.zeros(len(self.observed), dtype=int)
        patterns, of_day = np.unique(self.observed, axis=0, return_inverse=True)
        return patterns, of_day.ravel()

    def filter(self, vector: Floats, extra_lags: int = 0) -> tuple[System, Floats, Filtered]:
        """Run the Kalman filter. The next call overwrites the covariances in the result."""
        parts, r = self.structure.split(vector), self.structure.factors
        loading, variance = parts["loading"], parts["specific_variance"]
        weighted = loading / variance[:, None]
        patterns, of_day = self._patterns
        squares = (loading[:, :, None] * loading[:, None] / variance[:, None, None]).reshape(
            -1, r * r
        )
        information = (patterns @ squares).reshape(-1, r, r)[of_day]
        system = system_of(self.structure, vector, extra_lags)
        shape = len(self.panel), len(system.source), len(system.source)
        workspace = self._workspaces.setdefault(shape, np.empty(shape))
        run = kalman_filter(system, information, self.values @ weighted, workspace)
        rest = (patterns @ np.log(2 * np.pi * variance))[of_day] + self.squares @ (1 / variance)
        run.log_likelihood[:] -= rest / 2
        return system, information, run

    def by_day(self, vector: Floats) -> Floats:
        """Return the log-likelihood of each counted day."""
        return self.filter(vector)[2].log_likelihood[self.skipped_days :]

    def with_gradient(self, vector: Floats) -> tuple[float, Floats]:
        structure, counted = self.structure, slice(self.skipped_days, None)
        system, information, run = self.filter(vector)
        d_information, d_signal, d_transition, *others = filter_gradient(
            system, information, run, self.skipped_days
        )
        parts, r = structure.split(vector), structure.factors
        loading, variance = parts["loading"], parts["specific_variance"]
        d_square = (self.observed.T @ d_information.reshape(-1, r * r)).reshape(-1, r, r)
        through_information = np.einsum("iab,ib->ia", d_square + d_square.swapaxes(1, 2), loading)
        through_signal = self.values.T @ d_signal
        d_precision = (loading * (through_information / 2 + through_signal)).sum(axis=1)
        d_precision += (
            self.observed[counted].sum(axis=0) * variance - self.squares[counted].sum(axis=0)
        ) / 2
        gradient = {
            "loading": (through_information + through_signal) / variance[:, None],
            "specific_variance": -d_precision / variance**2,
            **dict(zip(("constant", "arch", "garch"), others, strict=True)),
            **structure.dynamics_gradient(parts, d_transition),
        }
        flat = np.concatenate([gradient[name].ravel() for name in structure.shapes])
        return float(run.log_likelihood[counted].sum()), flat
