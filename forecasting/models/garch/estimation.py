"""Joint maximum likelihood through a sequence of nested models, and its standard errors."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.models.garch.likelihood import (
    UNIT_VARIANCE,
    Likelihood,
    Point,
    VarianceRange,
    Workspace,
)
from forecasting.models.garch.nesting import embedded, nested_in, with_shorter_means
from forecasting.models.garch.optimiser import (
    FINAL_TOLERANCE,
    RANK_TOLERANCE,
    along_boundary,
    inverse_on_free,
    maximise,
)
from forecasting.models.garch.process import Process, Sample
from forecasting.models.garch.variance import Variance

# A search stops at this gain in log-likelihood, and only the fit that was asked for is refined.
_SEARCH_TOLERANCE = 0.002
# Searches that end closer than this in log-likelihood have found the same maximum.
_SAME_MAXIMUM = 0.5
# The normal twin of a process is not fitted if heavy tails add more log-likelihood than this. Nor
# is its ARCH(1) twin, if the GARCH term adds as much to a fit with the rough tolerance.
_DECISIVE_GAIN, _ROUGH_TOLERANCE = 500.0, 5.0
# Roots that nearly cancel make flat ridges, along which refining can gain a point or two. So a
# special case of lower order is refined too if it is this close.
_RIDGE_GAIN = 5.0
_SLOW_GARCH = 0.7
# A search is bound for a known maximum once it is this near in log-likelihood and in `garch[1]`.
_NEAR_HEIGHT, _NEAR_GARCH = 2.0, 0.05
_LINEAR_TERMS = ("constant", "ar[", "seasonal_ar[")
# After a search on a smoothed density, this many steps are taken on the exact one.
_POLISHING_STEPS = 20
# Later variances may pass the highest fitted one by this factor.
_VARIANCE_HEADROOM = 100
_NO_VARIANCE = 1e-20
# The Hessian's finite differences span this many standard errors, enough to pass over kinks.
_DIFFERENCE_STEP = 0.2


@dataclass(frozen=True, eq=False)
class Estimate:
    process: Process
    point: Point
    converged: bool
    # This is how far below it another search ended, if one found a different maximum.
    lead: float | None = None

    @property
    def parameters(self) -> dict[str, float]:
        return self.process.named(self.point.vector)

    @property
    def variance_range(self) -> VarianceRange:
        """The limits on the variance when later prices are filtered.

        Without them, negative coefficients could take it below zero on new data.
        """
        if not np.isfinite(self.point.value):  # The mean equation fits the sample exactly.
            return VarianceRange(_NO_VARIANCE, _NO_VARIANCE, _NO_VARIANCE)
        variances, first = self.point.variances, self.point.mean_square
        return VarianceRange(
            float(variances.min()) / 2, first, float(variances.max()) * _VARIANCE_HEADROOM
        )


class _Maximum(NamedTuple):
    """The end of a search. Unlike a `Point`, it holds no array with an entry for each step."""

    log_likelihood: float
    parameters: dict[str, float]
    converged: bool
    gain_over_normal: float
    inverse: Floats | None = None


class Estimator:
    """Fits processes to one sample, so that none ends below a process that is nested in it.

    A fit includes those of its special cases, and searches on from any that it has not beaten. They
    are the same searches as when a special case is fitted by itself, and are kept for reuse.
    """

    def __init__(self, sample: Sample, most_steps: int) -> None:
        self.sample, self._most_steps = sample, most_steps
        self._found: dict[Process, list[_Maximum]] = {}
        self._finished: dict[Process, _Maximum] = {}
        self._autoregressions: dict[Process, dict[str, float]] = {}
        self._far_ahead_of_arch: set[Process] = set()
        self._workspace = Workspace()

    def estimate(self, process: Process) -> Estimate:
        found = self._least_squares(process)
        if found["omega"] < _NO_VARIANCE:
            perfect_fit = process.vector(found | {"omega": 0.0})
            return Estimate(process, Likelihood(process, self.sample).at(perfect_fit), False)
        first, *others = self._maxima(process)
        lead = next((_height(first) - _height(each) for each in others if each.converged), None)
        best = self._refined(process)
        point = self._likelihood(process).at(process.vector(best.parameters))
        return Estimate(process, point, best.converged, lead)

    def _refined(self, process: Process) -> _Maximum:
        """Return the highest maximum, found to full precision."""
        if process not in self._finished:
            best = self._refine(process, self._maxima(process)[0])
            with_ridges = [each for each in nested_in(process) if each.variance.max_lag > 1]
            for smaller in (*with_ridges, *with_shorter_means(process)):
                if self._is_far_behind(smaller, process, best):
                    continue
                is_close = _height(self._maxima(smaller)[0]) > _height(best) - _RIDGE_GAIN
                if is_close and _height(nested := self._refined(smaller)) > _height(best):
                    best = self._refine(process, self._no_worse_than(nested, smaller, process))
            self._finished[process] = best
        return self._finished[process]

    def _refine(self, process: Process, found: _Maximum) -> _Maximum:
        if not found.converged or process.distribution.has_cusp:
            return found
        point = self._likelihood(process).at(process.vector(found.parameters))
        # Against a penalty, refining would move the log-likelihood more than the objective.
        if point.value < point.log_likelihood - _SEARCH_TOLERANCE:
            end = maximise(point, self._most_steps, _SEARCH_TOLERANCE)
        else:
            end = maximise(point, self._most_steps, FINAL_TOLERANCE, inverse=found.inverse)
        if end.point.log_likelihood > point.log_likelihood - _SEARCH_TOLERANCE:
            point = end.point
        return found._replace(
            log_likelihood=point.log_likelihood,
            parameters=process.named(point.vector),
            converged=end.converged,
        )

    def _no_worse_than(self, nested: _Maximum, smaller: Process, process: Process) -> _Maximum:
        """Search from the maximum of a special case, and keep that if it stays higher."""
        start = embedded(nested.parameters, smaller, process)
        further = self._search(process, start)
        # A search that sheds a penalty can lose log-likelihood.
        kept = nested._replace(parameters=start, converged=further.converged, inverse=None)
        return max(further, kept, key=_height)

    def _maxima(self, process: Process) -> list[_Maximum]:
        """Return the highest local maximum that the searches find, and the next if there is one."""
        if process not in self._found:
            found = self._first_searches(process)
            for smaller in (*nested_in(process), *with_shorter_means(process)):
                best = max(found, key=_height)
                if self._is_far_behind(smaller, process, best):
                    continue
                if _height(nested := self._maxima(smaller)[0]) > _height(best):
                    found.append(self._no_worse_than(nested, smaller, process))
            best, *others = sorted(found, key=_height, reverse=True)
            distinct = [each for each in others if _height(each) < _height(best) - _SAME_MAXIMUM]
            self._found[process] = [best, *distinct[:1]]
        return self._found[process]

    def _first_searches(self, process: Process) -> list[_Maximum]:
        """Search from the maxima of the nearest special case, and where they would miss one."""
        variance = process.variance
        if not (smaller := nested_in(process)):
            return [self._search(process, self._least_squares(process))]
        is_plain = not variance.in_mean and variance.equation in ("sgarch", "egarch")
        if is_plain and variance.arch_order == variance.max_lag == 1:
            return self._first_order_searches(process)
        starts = [each.parameters for each in self._maxima(smaller[0])]
        if is_plain and min(variance.arch_order, variance.garch_order) > 1:
            first_order = replace(process, variance=replace(variance, arch_order=1, garch_order=1))
            starts.append(variance.with_slow_root(self._maxima(first_order)[0].parameters))
        return [self._search(process, start) for start in starts]

    def _is_far_behind(self, smaller: Process, process: Process, best: _Maximum) -> bool:
        """Tell whether a special case trails by so much that it need not be fitted."""
        if smaller.innovations != process.innovations:
            return best.gain_over_normal > _DECISIVE_GAIN
        variance = smaller.variance
        if (variance.arch_order, variance.garch_order) != (1, 0) or smaller.mean != process.mean:
            return False
        equation = "egarch" if variance.equation == "egarch" else "sgarch"
        plain = replace(process.variance, equation=equation, in_mean=False)
        return replace(process, variance=plain) in self._far_ahead_of_arch

    def _first_order_searches(self, process: Process) -> list[_Maximum]:
        """Search from the likeliest guess, and then from a faster or a slower variance.

        Spiky prices have two maxima, hundreds of points apart: a variance that follows the season,
        and one that follows the last few shocks.
        """
        guesses = self._guesses(process)
        found = self._search(process, self._likeliest(process, guesses))
        if not process.variance.garch_order:
            return [found]
        arch = nested_in(process)[0]
        fast = self._search(arch, self._likeliest(arch, self._guesses(arch)), _ROUGH_TOLERANCE)
        is_slow = found.parameters["garch[1]"] >= _SLOW_GARCH
        other = self._search(process, fast.parameters if is_slow else guesses[0], known=found)
        if max(_height(found), _height(other)) > _height(fast) + _DECISIVE_GAIN:
            self._far_ahead_of_arch.add(process)
        return [found, other]

    def _guesses(self, process: Process) -> list[dict[str, float]]:
        constant = self._maxima(replace(process, variance=Variance()))[0].parameters
        return [constant | each for each in process.variance.starting_values(constant["omega"])]

    def _likeliest(self, process: Process, guesses: list[dict[str, float]]) -> dict[str, float]:
        likelihood = self._likelihood(process)
        return max(guesses, key=lambda each: likelihood.at(process.vector(each)).value)

    def _search(
        self,
        process: Process,
        parameters: dict[str, float],
        tolerance: float = _SEARCH_TOLERANCE,
        known: _Maximum | None = None,
    ) -> _Maximum:
        """Climb from these parameters. The objective ends no lower than it is there.

        A search that is bound for a `known` maximum is cut short, and returns that.
        """

        def is_near_known(point: Point) -> bool:
            return known is not None and _is_just_below(known, point)

        start = self._likelihood(process, smoothed=True).at(
            process.feasible(process.vector(parameters))
        )
        if not np.isfinite(start.value):
            return _Maximum(-np.inf, process.named(start.vector), False, 0.0)
        has_cusp = process.distribution.has_cusp
        point, converged, inverse = maximise(
            start, self._most_steps, tolerance, verifies=has_cusp, gives_up=is_near_known
        )
        if known and is_near_known(point):
            return known
        if has_cusp:
            ends = (self._likelihood(process).at(each.vector) for each in (point, start))
            point = max(ends, key=lambda each: each.value)
            point = maximise(point, _POLISHING_STEPS, tolerance, verifies=False).point
        z = point.z
        normal = -len(z) * (np.log(2 * np.pi * np.mean(z**2)) + 1) / 2 - np.log(point.sd).sum()
        height = point.log_likelihood
        return _Maximum(
            height, process.named(point.vector), converged, float(height - normal), inverse
        )

    def _least_squares(self, process: Process) -> dict[str, float]:
        """Fit the autoregression and its constant alone, by one Gauss-Newton step from zero."""
        plain = Process(process.mean, Variance())
        if plain not in self._autoregressions:
            likelihood = self._likelihood(plain)
            point = likelihood.at(plain.vector({"omega": 1.0}), UNIT_VARIANCE)
            if point.mean_square:
                free = np.array([name.startswith(_LINEAR_TERMS) for name in plain.names])
                step = inverse_on_free(point.information(), free) @ point.gradient()
                point = likelihood.at(point.vector + step, UNIT_VARIANCE)
            self._autoregressions[plain] = plain.named(point.vector) | {"omega": point.mean_square}
        return self._autoregressions[plain]

    def _likelihood(self, process: Process, *, smoothed: bool = False) -> Likelihood:
        return Likelihood(process, self.sample, smoothed=smoothed, workspace=self._workspace)


def _height(maximum: _Maximum) -> float:
    return maximum.log_likelihood


def _is_just_below(known: _Maximum, point: Point) -> bool:
    shortfall = known.log_likelihood - point.log_likelihood
    distance = abs(known.parameters["garch[1]"] - point.coefficients.garch[0])
    return known.converged and 0 <= shortfall < _NEAR_HEIGHT and bool(distance < _NEAR_GARCH)


def estimate(process: Process, sample: Sample, most_steps: int = 1000) -> Estimate:
    """Maximise the likelihood of one process."""
    return Estimator(sample, most_steps).estimate(process)


def standard_errors(process: Process, sample: Sample, vector: Floats) -> Floats:
    """Return Bollerslev and Wooldridge's robust (sandwich) standard errors.

    They are NaN for a parameter at its bound, and where the Hessian cannot be computed.
    """
    likelihood = Likelihood(process, sample, smoothed=True)
    point, (lower, upper) = likelihood.at(vector), process.bounds
    errors, free = np.full(len(vector), np.nan), (lower < vector) & (vector < upper)
    if not np.isfinite(point.value):
        return errors
    covariance = inverse_on_free(point.information(), free)
    if (normal := process.persistence_normal(vector)) is not None:
        covariance = along_boundary(covariance, normal)
    scale = np.sqrt(np.diag(covariance)) + (np.diag(covariance) <= 0)
    eigenvalues, eigenvectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    kept = eigenvalues > RANK_TOLERANCE * eigenvalues.max()
    directions = scale[:, None] * eigenvectors[:, kept] * np.sqrt(eigenvalues[kept])
    minus_hessian = (
        np.array([_minus_hessian_times(likelihood, vector, each) for each in directions.T])
        @ directions
    )
    if not np.isfinite(minus_hessian).all():
        return errors
    inverse = directions @ np.linalg.pinv((minus_hessian + minus_hessian.T) / 2) @ directions.T
    variances = np.diag(inverse @ point.score_products() @ inverse)
    return np.asarray(np.sqrt(variances, out=errors, where=free & (variances > 0)))


def _minus_hessian_times(likelihood: Likelihood, vector: Floats, direction: Floats) -> Floats:
    """Return minus the Hessian times `direction`, by central differences of the gradient.

    The step shrinks until the parameters at both ends are feasible.
    """
    for step in _DIFFERENCE_STEP * 0.1 ** np.arange(5):
        ends = [likelihood.at(vector + side * step * direction) for side in (-1, 1)]
        if all(np.isfinite(end.value) for end in ends):
            return np.asarray((ends[0].gradient() - ends[1].gradient()) / (2 * step))
    return np.full(len(vector), np.nan)
