"""The compiled Kalman filter, its reverse-mode derivative, and the smoother.

With loadings L and specific variances S, a day's prices y enter only through `information` = L'
S^-1 L and `signal` = L' S^-1 y over the observed series. No matrix therefore grows with the number
of series. The transition matrix T is in companion form: it has r dense rows, one for each factor,
and its other rows copy entries of the state, which has n. Once the covariance reaches its steady
state, the following days share the `slot` that holds it.
"""

from typing import NamedTuple

import numpy as np

from forecasting.common.arrays import Floats, Ints
from forecasting.common.compiling import compiled

_STEADY_STATE_TOLERANCE = 1e-13


class System(NamedTuple):
    """The state equation. `Structure.layout` explains `source` and `shocks_at`."""

    transition: Floats  # [factor, state]
    source: Ints
    shocks_at: int
    constant: Floats
    arch: Floats
    garch: Floats
    first_variance: Floats  # [state]


class Filtered(NamedTuple):
    """The output of the Kalman filter. Matrices are stored by slot, and `slot` gives each day's."""

    log_likelihood: Floats  # [day], less the terms that do not involve the factors
    state: Floats  # [day, state], given that day
    weighted_error: Floats  # [day, factor]: L' F^-1 v, for the innovation v and its covariance F
    variance: Floats  # [day + 1, factor], of the shocks, given the days before
    slot: Ints
    covariance: Floats  # [slot, state, state], given that day
    gain: Floats  # [slot, factor, state]: the factors' rows of the covariance before that day
    shrink: Floats  # [slot, factor, factor]: (I + information x the factors' covariance)^-1
    precision: Floats  # [slot, factor, factor]: L' F^-1 L


@compiled
def _invert(matrix: Floats, inverse: Floats) -> float:
    """Invert by Gauss-Jordan elimination, which overwrites `matrix`. Return log |determinant|."""
    size, log_determinant = len(matrix), 0.0
    for i in range(size):
        for j in range(size):
            inverse[i, j] = i == j
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            if abs(matrix[i, k]) > abs(matrix[best, k]):
                best = i
        pivot = matrix[best, k]
        log_determinant += np.log(abs(pivot))
        for both in (matrix, inverse):
            for j in range(size):
                both[k, j], both[best, j] = both[best, j], both[k, j]
                both[k, j] /= pivot
        for i in range(size):
            factor = matrix[i, k] * (i != k)
            for j in range(size):
                matrix[i, j] -= factor * matrix[k, j]
                inverse[i, j] -= factor * inverse[k, j]
    return log_determinant


@compiled
def _multiply(left: Floats, right: Floats, product: Floats) -> None:
    """Multiply into `product`, for as many columns as it has. BLAS is slower at these sizes."""
    for i in range(product.shape[0]):
        for j in range(product.shape[1]):
            product[i, j] = 0.0
        for k in range(left.shape[1]):
            factor = left[i, k]
            for j in range(product.shape[1]):
                product[i, j] += factor * right[k, j]


@compiled
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@compiled
def _predict_state(system: System, state: Floats, following: Floats) -> None:
    """Write the next day's expected state into `following`."""
    for i, origin in enumerate(system.source):
        following[i] = state[origin] if origin >= 0 else 0.0
    for i in range(len(system.constant)):
        following[i] = system.constant[i] + _dot(system.transition[i], state)


@compiled
def _predict_covariance(
    system: System, covariance: Floats, variance: Floats, rows: Floats, out: Floats
) -> None:
    """Write T covariance T' + R diag(variance) R' into `out`, where R selects the shocks."""
    r, n = system.transition.shape
    source, w = system.source, system.shocks_at
    _multiply(system.transition, covariance, rows)
    for i in range(r, n):
        for j in range(r, n):
            out[i, j] = covariance[i - r, j - r]
        for j in range(r):
            out[i, j] = out[j, i] = rows[j, i - r]
    for i in range(r):
        for j in range(i + 1):
            out[i, j] = out[j, i] = _dot(rows[i], system.transition[j])
        out[i, i] += variance[i]
    if w < len(source):
        for i in range(r):
            for j in range(n):
                out[w + i, j] = out[j, w + i] = 0.0
            out[w + i, w + i] = out[w + i, i] = out[i, w + i] = variance[i]


@compiled
def _transpose_times(system: System, vector: Floats, out: Floats) -> None:
    """Write T' vector into `out`."""
    r, n = system.transition.shape
    for j in range(n - r):
        out[j] = vector[j + r]
    for j in range(r):
        out[n - r + j] = out[system.shocks_at - r + j] = 0.0
    for i in range(r):
        for j in range(n):
            out[j] += system.transition[i, j] * vector[i]


@compiled
def _transpose_sandwich(system: System, matrix: Floats, half: Floats) -> None:
    """Replace a symmetric matrix by T' matrix T, and leave matrix T in `half`."""
    r, n = system.transition.shape
    for i in range(n):
        _transpose_times(system, matrix[i], half[i])
    for i in range(n):
        copied = i + r < n and system.source[i + r] >= 0
        for j in range(n):
            matrix[i, j] = half[i + r, j] if copied else 0.0
        for k in range(r):
            factor = system.transition[k, i]
            for j in range(n):
                matrix[i, j] += factor * half[k, j]


@compiled
def _differ(first: Floats, second: Floats, tolerance: float) -> bool:
    for i in range(first.shape[0]):
        for j in range(first.shape[1]):
            if not abs(first[i, j] - second[i, j]) <= tolerance:
                return True
    return False


@compiled
def kalman_filter(
    system: System, information: Floats, signal: Floats, workspace: Floats
) -> Filtered:
    """Filter all days.

    The covariances go into `workspace` [day, state, state], because allocating that array would
    cost more than computing them.
    """
    (days, r), n, w = signal.shape, len(system.source), system.shocks_at
    out = Filtered(
        np.empty(days),
        np.empty((days, n)),
        np.empty((days, r)),
        np.ones((days + 1, r)),
        np.empty(days, np.int64),
        workspace,
        np.empty((days, r, n)),
        np.empty((days, r, r)),
        np.empty((days, r, r)),
    )
    state, predicted = np.zeros(n), np.zeros((n, n))
    for i in range(n):
        predicted[i, i] = system.first_variance[i]
    rows, small, error = np.empty((r, n)), np.empty((r, r)), np.empty(r)
    has_garch = _dot(system.arch, system.arch) > 0
    k, is_steady, log_determinant = -1, False, 0.0
    for t in range(days):
        if not is_steady or _differ(information[t], information[t - 1], 0.0):
            if t > 0:
                _predict_covariance(system, out.covariance[k], out.variance[t], rows, predicted)
            k += 1
            gain, covariance = out.gain[k], out.covariance[k]
            for i in range(r):
                for j in range(n):
                    gain[i, j] = predicted[i, j]
            _multiply(information[t], gain, small)
            for i in range(r):
                small[i, i] += 1
            log_determinant = _invert(small, out.shrink[k])
            _multiply(out.shrink[k], information[t], out.precision[k])
            _multiply(out.precision[k], gain, rows)
            for i in range(n):
                for j in range(n):
                    covariance[i, j] = predicted[i, j]
                for a in range(r):
                    factor = gain[a, i]
                    for j in range(n):
                        covariance[i, j] -= factor * rows[a, j]
            for i in range(n):  # Rounding error would otherwise grow through the unit roots.
                for j in range(i):
                    covariance[j, i] = covariance[i, j]
            is_steady = (
                k > 0
                and not has_garch
                and not _differ(covariance, out.covariance[k - 1], _STEADY_STATE_TOLERANCE)
            )
        out.slot[t] = k

        square = 0.0
        for i in range(r):
            error[i] = signal[t, i] - _dot(information[t, i], state)
            square -= state[i] * (signal[t, i] + error[i])
        filtered = out.state[t]
        for j in range(n):
            filtered[j] = state[j]
        for i in range(r):
            weighted = out.weighted_error[t, i] = _dot(out.shrink[k, i], error)
            square -= weighted * _dot(error, out.gain[k, i])
            for j in range(n):
                filtered[j] += weighted * out.gain[k, i, j]
        out.log_likelihood[t] = -0.5 * (log_determinant + square)
        if has_garch:
            for i in range(r):
                shock = filtered[w + i] ** 2 + out.covariance[k, w + i, w + i]
                out.variance[t + 1, i] = (
                    1 + system.arch[i] * (shock - 1) + system.garch[i] * (out.variance[t, i] - 1)
                )
        _predict_state(system, filtered, state)
    return out


@compiled
def filter_gradient(
    system: System, information: Floats, run: Filtered, skipped_days: int
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats]:
    """Differentiate the log-likelihood in one backward pass through the filter.

    The results are the gradients with respect to the information, signal, transition, constant,
    arch and garch. A name `d_x` is the derivative, with respect to x, of the log-likelihood of the
    days from t on.
    """
    (days, r), n, w = run.weighted_error.shape, len(system.source), system.shocks_at
    d_information, d_signal = np.zeros((days, r, r)), np.zeros((days, r))
    d_transition, d_constant = np.zeros((r, n)), np.zeros(r)
    d_arch, d_garch, d_variance = np.zeros(r), np.zeros(r), np.zeros(r)
    d_state, d_filtered = np.zeros(n), np.zeros(n)
    d_covariance, d_gain = np.zeros((n, n)), np.zeros((r, n))
    half, rows, more_rows = np.empty((n, n)), np.empty((r, n)), np.empty((r, n))
    d_weighted, d_precision = np.empty(r), np.empty((r, r))
    has_garch = _dot(system.arch, system.arch) > 0
    for t in range(days - 1, -1, -1):
        k, is_counted = run.slot[t], 1.0 * (t >= skipped_days)
        filtered, weighted = run.state[t], run.weighted_error[t]
        gain, shrink, precision = run.gain[k], run.shrink[k], run.precision[k]

        _transpose_times(system, d_state, d_filtered)
        for i in range(r):
            d_constant[i] += d_state[i]
            for j in range(n):
                d_transition[i, j] += d_state[i] * filtered[j]
        if t + 1 < days and run.slot[t + 1] != k:
            for i in range(r if has_garch else 0):
                d_variance[i] += (
                    d_covariance[i, i] + 2 * d_covariance[i, w + i] + d_covariance[w + i, w + i]
                )
            _transpose_sandwich(system, d_covariance, half)
            _multiply(half, run.covariance[k], rows)
            for i in range(r):
                for j in range(n):
                    d_transition[i, j] += 2 * rows[i, j]
        for i in range(r if has_garch else 0):
            d_arch[i] += d_variance[i] * (
                filtered[w + i] ** 2 + run.covariance[k, w + i, w + i] - 1
            )
            d_garch[i] += d_variance[i] * (run.variance[t, i] - 1)
            d_filtered[w + i] += 2 * system.arch[i] * d_variance[i] * filtered[w + i]
            d_covariance[w + i, w + i] += system.arch[i] * d_variance[i]
            d_variance[i] *= system.garch[i]

        for i in range(r):
            d_weighted[i] = _dot(gain[i], d_filtered)
            for j in range(n):
                d_gain[i, j] += weighted[i] * d_filtered[j]
        for i in range(r):
            for j in range(r):
                d_signal[t, i] += shrink[j, i] * d_weighted[j]
        for j in range(n):
            d_state[j] = d_filtered[j]
        for i in range(r):
            pulled = _dot(information[t, i], d_signal[t])
            d_state[i] += is_counted * weighted[i] - pulled
            for j in range(r):
                d_gain[i, j] += (
                    0.5 * is_counted * (weighted[i] * weighted[j] - precision[i, j])
                    - pulled * weighted[j]
                )
                second_moment = filtered[i] * filtered[j] + run.covariance[k, i, j]
                d_information[t, i, j] = (
                    -d_signal[t, i] * filtered[j] - 0.5 * is_counted * second_moment
                )
        for i in range(r):
            d_signal[t, i] += is_counted * filtered[i]
        if t > 0 and run.slot[t - 1] == k:
            continue

        _multiply(gain, d_covariance, rows)
        _multiply(precision, rows, more_rows)
        for i in range(r):
            for j in range(r):
                d_precision[i, j] = -_dot(rows[i], gain[j])
        for i in range(r):
            for j in range(r):
                for a in range(r):
                    for b in range(r):
                        d_information[t, i, j] += shrink[a, i] * d_precision[a, b] * shrink[b, j]
                        d_gain[i, j] -= precision[i, a] * d_precision[a, b] * precision[b, j]
            for j in range(n):
                each = 0.5 * d_gain[i, j] - more_rows[i, j]
                d_covariance[i, j] += each
                d_covariance[j, i] += each
                d_gain[i, j] = 0.0
    return d_information, d_signal, d_transition, d_constant, d_arch, d_garch


@compiled
def kalman_smoother(system: System, run: Filtered) -> tuple[Floats, Floats, Floats]:
    """Smooth by de Jong's recursions, which invert no matrix.

    Return the smoothed states, the factors' covariances, and the sum of the states' covariances
    from the second day on.
    """
    (days, r), n = run.weighted_error.shape, len(system.source)
    states, factor_covariance, total = np.empty((days, n)), np.empty((days, r, r)), np.zeros((n, n))
    score, pulled, projected = np.zeros(n), np.zeros(n), np.empty(r)
    curvature, former, smoothed = np.zeros((n, n)), np.zeros((n, n)), np.zeros((n, n))
    half, step, rows = np.empty((n, n)), np.empty((n, n)), np.empty((r, n))
    is_steady = False
    for t in range(days - 1, -1, -1):
        k = run.slot[t]
        covariance = run.covariance[k]
        _transpose_times(system, score, pulled)
        for i in range(n):
            states[t, i] = run.state[t, i] + _dot(covariance[i], pulled)
            score[i] = pulled[i]
        for i in range(r):
            projected[i] = _dot(run.gain[k, i], pulled)
        for i in range(r):
            score[i] += run.weighted_error[t, i] - _dot(run.precision[k, i], projected)

        if not is_steady or run.slot[t + 1] != k:
            former, curvature = curvature, former
            for i in range(n):
                for j in range(n):
                    curvature[i, j], step[i, j] = former[i, j], i == j
            _transpose_sandwich(system, curvature, half)
            _multiply(covariance, curvature, half)
            _multiply(half, covariance, smoothed)
            _multiply(run.precision[k], run.gain[k], rows)
            for i in range(n):
                for j in range(n):
                    smoothed[i, j] = covariance[i, j] - smoothed[i, j]
                    step[i, j] -= rows[i, j] if i < r else 0.0
            _multiply(step, curvature, half)
            for i in range(n):
                for j in range(i + 1):
                    own = run.precision[k, i, j] if i < r else 0.0
                    curvature[i, j] = curvature[j, i] = own + _dot(half[i], step[j])
            is_steady = not _differ(curvature, former, 100 * _STEADY_STATE_TOLERANCE)
        for i in range(n if t > 0 else 0):
            for j in range(n):
                total[i, j] += smoothed[i, j]
        for i in range(r):
            for j in range(r):
                factor_covariance[t, i, j] = smoothed[i, j]
    return states, factor_covariance, total


@compiled
def simulate_factors(system: System, states: Floats, variance: Floats, draws: Floats) -> Floats:
    """Simulate factors [path, day, factor] from starting states [path, state].

    `draws` [path, day, factor] holds the standardised shocks.
    """
    (paths, days, r), n, w = draws.shape, len(system.source), system.shocks_at
    factors, state, following, own = np.empty(draws.shape), np.empty(n), np.empty(n), np.empty(r)
    for path in range(paths):
        for j in range(n):
            state[j] = states[path, j]
        for i in range(r):
            own[i] = variance[i]
        for t in range(days):
            _predict_state(system, state, following)
            state, following = following, state
            for i in range(r):
                shock = np.sqrt(own[i]) * draws[path, t, i]
                factors[path, t, i] = state[i] = state[i] + shock
                if w < n:
                    state[w + i] = shock
                own[i] = 1 + system.arch[i] * (shock**2 - 1) + system.garch[i] * (own[i] - 1)
    return factors
