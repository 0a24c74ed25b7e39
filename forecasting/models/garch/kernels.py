"""The compiled recursions for shocks and variances, their derivatives, and simulated paths.

Arrays of shocks and variances start with `pad` presample entries. There, the mean equation takes
the shocks as zero, and the variance equation takes their squares as the starting variance.
"""

import numpy as np

from forecasting.common.arrays import Floats, Ints
from forecasting.common.compiling import compiled
from forecasting.models.garch.process import Coefficients
from forecasting.models.garch.variance import EGARCH, GJR, NGARCH, QGARCH

_MEAN_ABSOLUTE_NORMAL = np.sqrt(2 / np.pi)
_OVERFLOW_LIMIT = 1e100
_NEGLIGIBLE_RESPONSE = 1e-12


@compiled
def news_term(
    equation: int, arch: float, asymmetry: float, shock: float, variance: float
) -> tuple[float, float, float, float, float]:
    """Return a shock's term in the variance equation, followed by four derivatives of that term.

    They are with respect to the shock, the log of its variance, `arch` and `asymmetry`.
    """
    if equation == EGARCH:
        sd = np.sqrt(variance)
        z = shock / sd
        d_z, excess = arch * np.sign(z) + asymmetry, abs(z) - _MEAN_ABSOLUTE_NORMAL
        return arch * excess + asymmetry * z, d_z / sd, -d_z * z / 2, excess, z
    if equation == NGARCH:
        sd = np.sqrt(variance)
        shifted = shock - asymmetry * sd
        d_shock = 2 * arch * shifted
        return arch * shifted**2, d_shock, -d_shock * asymmetry * sd / 2, shifted**2, -d_shock * sd
    square = shock**2
    if equation == QGARCH:
        return arch * square + asymmetry * shock, 2 * arch * shock + asymmetry, 0.0, square, shock
    is_negative = 1.0 * (equation == GJR) * (shock < 0)  # A branch would often be mispredicted.
    weight = arch + asymmetry * is_negative
    return weight * square, 2 * weight * shock, 0.0, square, square * is_negative


@compiled
def presample_news(
    equation: int, arch: float, asymmetry: float, variance: float
) -> tuple[float, float, float, float, float]:
    """Return what `news_term` does, for an unknown shock before the sample."""
    if equation == EGARCH:
        return 0.0, 0.0, 0.0, 0.0, 0.0
    is_negative = 0.5 if equation == GJR else 0.0
    term = (arch + asymmetry * is_negative) * variance
    return term, 0.0, term, variance, variance * is_negative


@compiled
def autoregression_errors(c: Coefficients, series: Floats, start: int) -> Floats:
    """Return the series from `start` on, less the constant and the autoregressive terms."""
    errors = series[start:] - c.constant
    for i, lag in enumerate(c.ar_lags):
        weight, earlier = c.ar[i], series[start - lag :]
        for t in range(len(errors)):
            errors[t] -= weight * earlier[t]
    return errors


@compiled
def inverted_moving_average(lags: Ints, weights: Floats, errors: Floats, pad: int) -> Floats:
    """Return the shocks whose moving average the errors are, after `pad` presample zeros."""
    end = pad + len(errors)
    shocks = np.zeros(end + (lags.max() if len(lags) else 0))
    for t in range(len(errors)):
        shocks[pad + t] = errors[t]
    # Each shock is taken out of the later errors. A sum over the earlier shocks would have to wait
    # for the last of them, and unsigned indices spare the test for a negative one.
    for t in range(pad, end):
        shock = shocks[t]
        for j in range(len(lags)):
            shocks[np.uint64(t + lags[j])] -= weights[j] * shock
    return shocks[:end]


@compiled
def shocks_and_variances(
    c: Coefficients, errors: Floats, pad: int, least: float, first_variance: float, most: float
) -> tuple[Floats, Floats]:
    """Run the moving-average and variance recursions, with variances from `least` to `most`."""
    shocks, variances = np.zeros(pad + len(errors)), np.full(pad + len(errors), first_variance)
    arch, asymmetry, garch, ma, ma_lags = c.arch, c.asymmetry, c.garch, c.ma, c.ma_lags
    states = np.full(len(shocks), variance_state(c.equation, first_variance))
    least, most = variance_state(c.equation, least), variance_state(c.equation, most)
    for t in range(pad, len(shocks)):
        total = c.omega
        for i in range(len(arch)):
            s = t - 1 - i
            if s < pad:
                total += presample_news(c.equation, arch[i], asymmetry[i], first_variance)[0]
            else:
                total += news_term(c.equation, arch[i], asymmetry[i], shocks[s], variances[s])[0]
        for j in range(len(garch)):
            total += garch[j] * states[t - 1 - j]
        states[t] = min(max(total, least), most)
        variances[t] = np.exp(states[t]) if c.equation == EGARCH else states[t]
        shock = errors[t - pad]
        if c.in_mean:
            shock -= c.in_mean * np.sqrt(variances[t])
        for j in range(len(ma)):
            shock -= ma[j] * shocks[t - ma_lags[j]]
        shocks[t] = shock
    return shocks, variances


@compiled
def first_order_variances(
    c: Coefficients, shocks: Floats, pad: int, least: float, first_variance: float, most: float
) -> Floats:
    """Return the variances of known shocks, which start with `pad` entries, for orders up to one.

    Most searches are of this form, and without loops over lags it takes a third of the time.
    """
    equation, arch, asymmetry, garch = c.equation, c.arch[0], c.asymmetry[0], c.garch.sum()
    variances, state = np.full(len(shocks), first_variance), first_variance
    news = presample_news(equation, arch, asymmetry, first_variance)[0]
    if equation == EGARCH:
        state, least, most = np.log(state), np.log(least), np.log(most)
        for t in range(pad, len(shocks)):
            state = min(max(c.omega + news + garch * state, least), most)
            inverse_sd = np.exp(-state / 2)
            variances[t] = 1 / inverse_sd**2
            news = news_term(EGARCH, arch, asymmetry, shocks[t] * inverse_sd, 1.0)[0]
    else:
        for t in range(pad, len(shocks)):
            variances[t] = state = min(max(c.omega + news + garch * state, least), most)
            news = news_term(equation, arch, asymmetry, shocks[t], state)[0]
    return variances


@compiled
def variance_state(equation: int, variance: float) -> float:
    """Return the quantity that the recursion is linear in: the variance, or its log for EGARCH."""
    return np.log(variance) if equation == EGARCH else variance


@compiled
def step_derivatives(
    c: Coefficients,
    series: Floats,
    covariates: Floats,
    pad: int,
    shocks: Floats,
    variances: Floats,
    shock_jacobian: Floats,
    variance_jacobian: Floats,
    fill_shocks: bool,
    fill_variances: bool,
) -> None:
    """Fill in the Jacobians [step, coefficient] of the shocks and of the log variances."""
    arch, asymmetry, garch, ma, ma_lags = c.arch, c.asymmetry, c.garch, c.ma, c.ma_lags
    ar, ar_lags, width = c.ar, c.ar_lags, shock_jacobian.shape[1]
    ar_at = 1 + len(c.effects)
    ma_at = ar_at + len(ar)
    in_mean_at = ma_at + len(ma)
    arch_at = in_mean_at + 2
    garch_at = arch_at + 2 * len(arch)
    row = np.empty(width)
    for t in range(pad, len(shocks)):
        if fill_variances:
            row[:] = 0
            row[arch_at - 1] = 1
            for i in range(len(arch)):
                s = t - 1 - i
                if s < pad:
                    term = presample_news(c.equation, arch[i], asymmetry[i], variances[s])
                else:
                    term = news_term(c.equation, arch[i], asymmetry[i], shocks[s], variances[s])
                for k in range(width):
                    row[k] += term[1] * shock_jacobian[s, k] + term[2] * variance_jacobian[s, k]
                row[arch_at + i] += term[3]
                row[arch_at + len(arch) + i] += term[4]
            for j in range(len(garch)):
                s = t - 1 - j
                weight = garch[j] if c.equation == EGARCH else garch[j] * variances[s]
                for k in range(width):
                    row[k] += weight * variance_jacobian[s, k]
                row[garch_at + j] += variance_state(c.equation, variances[s])
            weight = 1.0 if c.equation == EGARCH else 1 / variances[t]
            for k in range(width):
                variance_jacobian[t, k] = weight * row[k]
        if fill_shocks:
            now = len(series) - len(shocks) + t
            row[:] = 0
            row[0] = -1
            for k in range(ar_at - 1):
                row[1 + k] = -covariates[now, k]
                for i in range(len(ar)):
                    row[1 + k] += ar[i] * covariates[now - ar_lags[i], k]
            for i in range(len(ar)):
                row[ar_at + i] = -series[now - ar_lags[i]]
            for j in range(len(ma)):
                s, weight = t - ma_lags[j], ma[j]
                for k in range(width):
                    row[k] -= weight * shock_jacobian[s, k]
                row[ma_at + j] -= shocks[s]
            if fill_variances:
                sd = np.sqrt(variances[t])
                for k in range(width):
                    row[k] -= c.in_mean * sd / 2 * variance_jacobian[t, k]
                row[in_mean_at] -= sd
            for k in range(width):
                shock_jacobian[t, k] = row[k]


@compiled
def variance_paths(
    c: Coefficients, shocks: Floats, variances: Floats, z: Floats, least: float, most: float
) -> Floats:
    """Simulate variances [path, step] from the last shocks and variances, and innovations `z`."""
    arch, asymmetry, garch, pad = c.arch, c.asymmetry, c.garch, len(shocks)
    paths, future = np.empty(z.shape), np.ones(z.shape[1])
    shocks, variances = np.concatenate((shocks, future)), np.concatenate((variances, future))
    states = np.array([variance_state(c.equation, each) for each in variances])
    least, most = variance_state(c.equation, least), variance_state(c.equation, most)
    for path in range(len(z)):
        for t in range(pad, len(shocks)):
            total = c.omega
            for i in range(len(arch)):
                s = t - 1 - i
                total += news_term(c.equation, arch[i], asymmetry[i], shocks[s], variances[s])[0]
            for j in range(len(garch)):
                total += garch[j] * states[t - 1 - j]
            states[t] = min(max(total, least), most)
            variances[t] = np.exp(states[t]) if c.equation == EGARCH else states[t]
            shocks[t] = z[path, t - pad] * np.sqrt(variances[t])
            paths[path, t - pad] = variances[t]
    return paths


@compiled
def linear_filter(
    past: Floats, lags: Ints, weights: Floats, inputs: Floats, recursive: bool
) -> Floats:
    """Apply a moving average to the inputs [path, step], or an autoregression if `recursive`.

    `past` holds the inputs before the first step, or the outputs if `recursive`.
    """
    paths, series = np.empty(inputs.shape), np.concatenate((past, np.zeros(inputs.shape[1])))
    for path in range(len(inputs)):
        for step in range(inputs.shape[1]):
            t, total = len(past) + step, inputs[path, step]
            for i in range(len(lags)):
                total += weights[i] * series[t - lags[i]]
            paths[path, step] = min(max(total, -_OVERFLOW_LIMIT), _OVERFLOW_LIMIT)
            series[t] = paths[path, step] if recursive else inputs[path, step]
    return paths


@compiled
def impulse_response(lags: Ints, weights: Floats, steps: int) -> Floats:
    """Return an autoregression's impulse response, which is exactly zero once it has died away."""
    max_lag = lags.max()
    response, last_significant = np.zeros(max_lag + steps), max_lag
    response[max_lag] = 1
    for t in range(max_lag + 1, len(response)):
        for i in range(len(lags)):
            response[t] += weights[i] * response[t - lags[i]]
        if abs(response[t]) > _NEGLIGIBLE_RESPONSE:
            last_significant = t
        elif t - last_significant > max_lag:
            break
    return response[max_lag:]
