"""The compiled recursions: shocks and variances, their derivatives, and paths.

Arrays of shocks and variances start with `pad` rows from before the sample, in which shocks are
zero for the mean, and of the usual size for the variance.
"""

import numpy as np

from forecasting.common.arrays import Floats, Ints
from forecasting.common.compiling import compiled
from forecasting.models.garch.process import Coefficients
from forecasting.models.garch.variance import EGARCH, GJR, NGARCH, QGARCH

_MEAN_SIZE = np.sqrt(2 / np.pi)  # of a standard normal
_BEYOND_ANY_PRICE = 1e100
_DEAD = 1e-12


@compiled
def news(
    equation: int, arch: float, asymmetry: float, shock: float, variance: float
) -> tuple[float, float, float, float, float]:
    """A shock's term in the variance equation, and then its derivatives: by the shock, the log of
    its variance, `arch` and `asymmetry`."""
    if equation == EGARCH:
        sd = np.sqrt(variance)
        z = shock / sd
        by_z, excess = arch * np.sign(z) + asymmetry, abs(z) - _MEAN_SIZE
        return arch * excess + asymmetry * z, by_z / sd, -by_z * z / 2, excess, z
    if equation == NGARCH:
        sd = np.sqrt(variance)
        moved = shock - asymmetry * sd
        by_shock = 2 * arch * moved
        return arch * moved**2, by_shock, -by_shock * asymmetry * sd / 2, moved**2, -by_shock * sd
    square = shock**2
    if equation == QGARCH:
        return arch * square + asymmetry * shock, 2 * arch * shock + asymmetry, 0.0, square, shock
    falls = 1.0 if equation == GJR and shock < 0 else 0.0
    weight = arch + asymmetry * falls
    return weight * square, 2 * weight * shock, 0.0, square, square * falls


@compiled
def usual_news(
    equation: int, arch: float, asymmetry: float, variance: float
) -> tuple[float, float, float, float, float]:
    """As `news`, for a shock before the sample."""
    if equation == EGARCH:
        return 0.0, 0.0, 0.0, 0.0, 0.0
    falls = 0.5 if equation == GJR else 0.0
    term = (arch + asymmetry * falls) * variance
    return term, 0.0, term, variance, variance * falls


@compiled
def autoregression_errors(c: Coefficients, series: Floats, start: int) -> Floats:
    errors = series[start:] - c.constant
    for i, lag in enumerate(c.ar_lags):
        weight, earlier = c.ar[i], series[start - lag :]
        for t in range(len(errors)):
            errors[t] -= weight * earlier[t]
    return errors


@compiled
def recurse(
    c: Coefficients, errors: Floats, pad: int, least: float, first_variance: float, most: float
) -> tuple[Floats, Floats]:
    """Shocks, and variances that are kept from `least` to `most`."""
    shocks, variances = np.zeros(pad + len(errors)), np.full(pad + len(errors), first_variance)
    arch, asymmetry, garch, ma, ma_lags = c.arch, c.asymmetry, c.garch, c.ma, c.ma_lags
    states = np.full(len(shocks), state_of(c.equation, first_variance))
    least, most = state_of(c.equation, least), state_of(c.equation, most)
    for t in range(pad, len(shocks)):
        total = c.omega
        for i in range(len(arch)):
            s = t - 1 - i
            if s < pad:
                total += usual_news(c.equation, arch[i], asymmetry[i], first_variance)[0]
            else:
                total += news(c.equation, arch[i], asymmetry[i], shocks[s], variances[s])[0]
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
def state_of(equation: int, variance: float) -> float:
    """What the equation is linear in."""
    return np.log(variance) if equation == EGARCH else variance


@compiled
def differentiate(
    c: Coefficients,
    series: Floats,
    covariates: Floats,
    pad: int,
    shocks: Floats,
    variances: Floats,
    of_shocks: Floats,
    of_variances: Floats,
    does_mean: bool,
    does_variance: bool,
) -> None:
    """Fills in the derivatives [step, coefficient] of the shocks and of the log variances."""
    arch, asymmetry, garch, ma, ma_lags = c.arch, c.asymmetry, c.garch, c.ma, c.ma_lags
    ar, ar_lags, width = c.ar, c.ar_lags, of_shocks.shape[1]
    ar_at = 1 + len(c.effects)
    ma_at = ar_at + len(ar)
    in_mean_at = ma_at + len(ma)
    arch_at = in_mean_at + 2
    garch_at = arch_at + 2 * len(arch)
    row = np.empty(width)
    for t in range(pad, len(shocks)):
        if does_variance:
            row[:] = 0
            row[arch_at - 1] = 1
            for i in range(len(arch)):
                s = t - 1 - i
                if s < pad:
                    term = usual_news(c.equation, arch[i], asymmetry[i], variances[s])
                else:
                    term = news(c.equation, arch[i], asymmetry[i], shocks[s], variances[s])
                for k in range(width):
                    row[k] += term[1] * of_shocks[s, k] + term[2] * of_variances[s, k]
                row[arch_at + i] += term[3]
                row[arch_at + len(arch) + i] += term[4]
            for j in range(len(garch)):
                s = t - 1 - j
                weight = garch[j] if c.equation == EGARCH else garch[j] * variances[s]
                for k in range(width):
                    row[k] += weight * of_variances[s, k]
                row[garch_at + j] += state_of(c.equation, variances[s])
            weight = 1.0 if c.equation == EGARCH else 1 / variances[t]
            for k in range(width):
                of_variances[t, k] = weight * row[k]
        if does_mean:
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
                    row[k] -= weight * of_shocks[s, k]
                row[ma_at + j] -= shocks[s]
            if does_variance:
                sd = np.sqrt(variances[t])
                for k in range(width):
                    row[k] -= c.in_mean * sd / 2 * of_variances[t, k]
                row[in_mean_at] -= sd
            for k in range(width):
                of_shocks[t, k] = row[k]


@compiled
def variance_paths(
    c: Coefficients, shocks: Floats, variances: Floats, z: Floats, least: float, most: float
) -> Floats:
    """The variances [path, step] after these last shocks and variances, given standardised ones."""
    arch, asymmetry, garch, pad = c.arch, c.asymmetry, c.garch, len(shocks)
    paths, room = np.empty(z.shape), np.ones(z.shape[1])
    shocks, variances = np.concatenate((shocks, room)), np.concatenate((variances, room))
    states = np.array([state_of(c.equation, each) for each in variances])
    least, most = state_of(c.equation, least), state_of(c.equation, most)
    for path in range(len(z)):
        for t in range(pad, len(shocks)):
            total = c.omega
            for i in range(len(arch)):
                s = t - 1 - i
                total += news(c.equation, arch[i], asymmetry[i], shocks[s], variances[s])[0]
            for j in range(len(garch)):
                total += garch[j] * states[t - 1 - j]
            states[t] = min(max(total, least), most)
            variances[t] = np.exp(states[t]) if c.equation == EGARCH else states[t]
            shocks[t] = z[path, t - pad] * np.sqrt(variances[t])
            paths[path, t - pad] = variances[t]
    return paths


@compiled
def filtered_paths(
    past: Floats, lags: Ints, weights: Floats, inputs: Floats, feeds: bool
) -> Floats:
    """Each input [path, step] plus weighted earlier inputs, or outputs if it `feeds` back."""
    paths, line = np.empty(inputs.shape), np.concatenate((past, np.zeros(inputs.shape[1])))
    for path in range(len(inputs)):
        for step in range(inputs.shape[1]):
            t, total = len(past) + step, inputs[path, step]
            for i in range(len(lags)):
                total += weights[i] * line[t - lags[i]]
            paths[path, step] = min(max(total, -_BEYOND_ANY_PRICE), _BEYOND_ANY_PRICE)
            line[t] = paths[path, step] if feeds else inputs[path, step]
    return paths


@compiled
def impulse_response(lags: Ints, weights: Floats, steps: int) -> Floats:
    """Of an autoregression; exactly zero once it has died away."""
    reach = lags.max()
    response, last_alive = np.zeros(reach + steps), reach
    response[reach] = 1
    for t in range(reach + 1, len(response)):
        for i in range(len(lags)):
            response[t] += weights[i] * response[t - lags[i]]
        if abs(response[t]) > _DEAD:
            last_alive = t
        elif t - last_alive > reach:
            break
    return response[reach:]
