"""The dynamic factor models' speed beside statsmodels, and that of scenario reduction.

python -m benchmarks.factor_speed
"""

import warnings
from collections.abc import Callable
from datetime import timedelta
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from benchmarks.instances import Instance
from benchmarks.timing import print_row, race, seconds, timed
from cases.studies.year_ahead import PAPERS_ORDERS
from forecasting import GarchSeadfa, Periods, PriceHistory, Seadfa, working
from forecasting.common.arrays import Floats
from forecasting.models.dynamic.em import em_step
from forecasting.models.dynamic.estimation import estimate
from forecasting.models.dynamic.likelihood import Likelihood
from forecasting.models.dynamic.optimiser import least_variance
from forecasting.models.dynamic.structure import Structure
from scenarios import reduce_scenarios

DAYS = 2192
STRUCTURE = Structure(24, 2, (1, 0, 0), (1, 1, 0))


def made_up_panel(days: int) -> Floats:
    """Two seasonal factors with GARCH shocks, and hours with some memory of their own."""
    random = np.random.default_rng(0)
    factors, noise = random.standard_normal((days, 2)), 0.5 * random.standard_normal((days, 24))
    variance = np.ones(2)
    for day in range(1, days):
        variance = 0.05 + 0.1 * factors[day - 1] ** 2 + 0.85 * variance
        factors[day] *= np.sqrt(variance)
        noise[day] += 0.4 * noise[day - 1]
    for lag, coefficient in ((7, -0.45), (1, 0.5), (7, 1)):
        for day in range(lag, days):
            factors[day] += coefficient * factors[day - lag]
    hour = np.arange(24)
    return np.asarray(factors @ [1 + 0.3 * np.cos(hour / 4), np.sin(hour / 4)] + noise)


def history_of(panel: Floats) -> PriceHistory:
    periods = Periods.of_day("1990-01-01", days=len(panel))
    return PriceHistory(periods, panel.ravel(), periods.first_day + timedelta(days=len(panel)))


def beside_statsmodels() -> None:
    from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

    panel = made_up_panel(DAYS)
    vector, floor = estimate(STRUCTURE, panel).vector, least_variance(panel)
    likelihood = Likelihood(STRUCTURE, panel)
    peer = DynamicFactorMQ(
        panel, factors=2, factor_orders=STRUCTURE.ar_lags, idiosyncratic_ar1=False
    )
    with warnings.catch_warnings(action="ignore"):
        start = peer.start_params
        races: dict[str, tuple[Callable[[], object], Callable[[], object]]] = {
            "likelihood": (partial(likelihood.by_day, vector), partial(peer.loglike, start)),
            "EM step": (
                partial(em_step, likelihood, vector, floor),
                partial(peer._em_iteration, start),
            ),
        }
        print_row(
            f"{DAYS:,} days, {peer.k_states} states",
            "gencobid, ms",
            "statsmodels, ms",
            "times ours",
        )
        print("|---|--:|--:|--:|")
        for name, (own, other) in races.items():
            ours, theirs = race(own, other, 7, 7)
            print_row(name, f"{1000 * ours:.2f}", f"{1000 * theirs:.0f}", f"{theirs / ours:.0f}")


def fits() -> None:
    print_row("fit", f"{DAYS:,} days, s", f"{10 * DAYS:,} days, s")
    print("|---|--:|--:|")
    histories = [history_of(made_up_panel(days)) for days in (DAYS, 10 * DAYS)]
    variants: dict[str, dict[str, Any]] = {
        "": {"covariates": ()},
        ", the papers' orders and constant": PAPERS_ORDERS | {"constant": True},
    }
    for (label, options), kind in product(variants.items(), (Seadfa, GarchSeadfa)):
        model = kind(window_days=10 * DAYS, transform="none", **options)
        times = (f"{seconds(partial(model.fit, each), 3):.2f}" for each in histories)
        print_row(f"`{model.model}`{label}", *times)
    with working(jobs=1):
        bootstrap = partial(
            Seadfa(covariates=(), replicates=500, transform="none").fit, histories[0]
        )
        print_row("`seadfa` with 500 replicates, on one core", f"{seconds(bootstrap, 1):.1f}", "")


def reduction(instance: Instance) -> Callable[[], str]:
    scenarios = instance.prices()
    return lambda: f"{reduce_scenarios(scenarios, 100).distance_lost:.2f}"


if __name__ == "__main__":
    run = timed(reduction, Instance(0, 96, 10_000), repeats=3)
    print(f"10,000 paths of 96 periods to 100: {run.seconds:.1f} s, {run.megabytes:.0f} MB\n")
    beside_statsmodels()
    print()
    fits()
