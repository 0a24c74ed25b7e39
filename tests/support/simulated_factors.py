"""Panels from known factor models, by the equations as written rather than by a state space."""

from datetime import timedelta

import numpy as np

from forecasting import Periods, PriceHistory


def lag_polynomial(regular, seasonal, season, unit_roots=()):
    """{lag: matrix} of (1 - B^k)... (I - regular B...)(I - seasonal B^s...)."""
    eye = np.eye(regular.shape[-1])
    sides = [{0: eye, lag: -eye} for lag in unit_roots]
    sides.append({0: eye} | {i + 1: -m for i, m in enumerate(regular)})
    sides.append({0: eye} | {season * (i + 1): -m for i, m in enumerate(seasonal)})
    total = {0: eye}
    for side in sides:
        terms, total = total, {}
        for lag, left in terms.items():
            for more, right in side.items():
                total[lag + more] = total.get(lag + more, 0) + left @ right
    return total


def polynomials(structure, parts):
    roots = [1] * structure.order[1] + [structure.season] * structure.seasonal_order[1]
    return (
        lag_polynomial(parts["ar"], parts["seasonal_ar"], structure.season, roots),
        lag_polynomial(parts["ma"], parts["seasonal_ma"], structure.season),
    )


def known_parameters(structure, seed=0):
    random, vector = np.random.default_rng(seed), np.zeros(len(structure.names))
    parts, eye = structure.split(vector), np.eye(structure.factors)
    parts["loading"][:] = random.uniform(-0.3, 1, parts["loading"].shape)
    np.fill_diagonal(parts["loading"], 1.5)
    parts["specific_variance"][:] = random.uniform(0.1, 0.4, structure.series)
    parts["constant"][:] = 0.2
    for name, own in {"ar": 0.5, "seasonal_ar": -0.3, "ma": -0.3, "seasonal_ma": 0.4}.items():
        parts[name][:1] = own * eye + random.uniform(-0.1, 0.1, eye.shape)
    parts["arch"][:], parts["garch"][:] = 0.25, 0.6
    return vector * structure.free


def simulated_panel(structure, vector, days, seed=0):
    random, parts = np.random.default_rng(seed), structure.split(vector)
    ar, ma = polynomials(structure, parts)
    factors, shocks = np.zeros((2, days + 50, structure.factors))
    variance, (arch, garch) = 1.0, (parts["arch"], parts["garch"])
    for t in range(50, days + 50):
        variance = 1 - arch - garch + arch * shocks[t - 1] ** 2 + garch * variance
        shocks[t] = np.sqrt(variance) * random.standard_normal(structure.factors)
        factors[t] = parts["constant"] + sum(m @ shocks[t - lag] for lag, m in ma.items())
        factors[t] -= sum(m @ factors[t - lag] for lag, m in ar.items() if lag)
    noise = np.sqrt(parts["specific_variance"]) * random.standard_normal((days, structure.series))
    return factors[50:] @ parts["loading"].T + noise


def as_history(panel):
    periods = Periods.of_day("2001-01-01", days=len(panel))
    return PriceHistory(periods, panel.ravel(), periods.first_day + timedelta(days=len(panel)))
