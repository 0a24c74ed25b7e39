"""The ARMA-GARCH equations as written, one step at a time, to simulate from and check against."""

import math

import numpy as np
from scipy import stats


def unit_law(name, shape=None):
    if name == "normal":
        return stats.norm()
    family = {"t": stats.t, "ged": stats.gennorm}[name]
    return family(shape, scale=1 / family(shape).std())


def terms(parameters, group):
    return {
        int(name[len(group) + 1 : -1]): value
        for name, value in parameters.items()
        if name.startswith(f"{group}[")
    }


def product(parameters, group, sign):
    regular, seasonal = (
        {0: 1} | {lag: sign * value for lag, value in terms(parameters, name).items()}
        for name in (group, f"seasonal_{group}")
    )
    return [(i + j, a * b) for i, a in regular.items() for j, b in seasonal.items() if i + j]


def run(equation, parameters, first_variance, *, z=None, values=None, start=0):
    """Values, shocks and variances, from standardised shocks or from values."""
    ar, ma = product(parameters, "ar", -1), product(parameters, "ma", 1)
    arch, asymmetry, garch = (terms(parameters, name) for name in ("arch", "asymmetry", "garch"))
    is_log = equation == "egarch"
    y = {} if values is None else dict(enumerate(values.tolist()))
    e, v = {}, {}

    def news(lag, t):
        a, g = arch[lag], asymmetry.get(lag, 0)
        if t not in e:
            return 0 if is_log else (a + g / 2 * (equation == "gjr")) * first_variance
        shock, sd = e[t], math.sqrt(v[t])
        if is_log:
            return a * (abs(shock / sd) - math.sqrt(2 / math.pi)) + g * shock / sd
        if equation == "ngarch":
            return a * (shock - g * sd) ** 2
        return a * shock**2 + g * (shock if equation == "qgarch" else shock**2 * (shock < 0))

    for t in range(start, len(z if values is None else values)):
        total = parameters["omega"] + sum(news(lag, t - lag) for lag in arch)
        for lag, weight in garch.items():
            earlier = v.get(t - lag, first_variance)
            total += weight * (math.log(earlier) if is_log else earlier)
        v[t] = math.exp(total) if is_log else total
        mean = parameters.get("constant", 0) + parameters.get("in_mean", 0) * math.sqrt(v[t])
        mean += sum(w * e.get(t - lag, 0) for lag, w in ma)
        mean -= sum(w * y.get(t - lag, 0) for lag, w in ar)
        e[t] = z[t] * math.sqrt(v[t]) if values is None else y[t] - mean
        y[t] = mean + e[t]
    return [np.array(list(each.values())) for each in (y, e, v)]


VARIANCES = {
    "sgarch": {"omega": 0.2, "arch[1]": 0.15, "garch[1]": 0.75},
    "qgarch": {"omega": 0.3, "arch[1]": 0.15, "asymmetry[1]": 0.15, "garch[1]": 0.7},
    "gjr": {"omega": 0.2, "arch[1]": 0.22, "asymmetry[1]": -0.15, "garch[1]": 0.75},
    "egarch": {"omega": 0.08, "arch[1]": 0.3, "asymmetry[1]": 0.1, "garch[1]": 0.88},
    "ngarch": {"omega": 0.2, "arch[1]": 0.12, "asymmetry[1]": -0.5, "garch[1]": 0.72},
}
SHAPES = {"normal": {}, "t": {"shape": 6.0}, "ged": {"shape": 1.3}}


def simulated(equation, parameters, steps, law="normal", seed=0):
    z = unit_law(law, parameters.get("shape")).rvs(steps + 480, np.random.default_rng(seed))
    return run(equation, parameters, 1.0, z=z.tolist())[0][480:]
