"""Section 4 of Alonso et al. (2011): do the bootstrap's 95% intervals cover 95%?"""

from functools import partial
from itertools import product
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from cases.report.table_report import ReportTable, TableReport
from cases.studies import alonso_figures as papers
from forecasting.common.arrays import Floats
from forecasting.common.settings import Settings, Whole
from forecasting.common.work import each_done
from forecasting.models.dynamic.bootstrap import replicate
from forecasting.models.dynamic.fitting import fit_process
from forecasting.models.dynamic.structure import Structure

_LENGTHS, _HORIZONS, _FUTURES, _PATHS = (50, 200), (1, 10), 1000, 500
_STRUCTURES = {
    1: Structure(20, 1, (0, 1, 0)),
    2: Structure(25, 2, (1, 0, 0), (1, 1, 0), constant=False),
}
_SEASONAL_AR = np.diag([0.1, -0.15])
# This matrix is illegible in our copy of the paper, so a stable one stands in.
_REGULAR_AR = np.diag([0.35, 0.4])


class MonteCarlo(Settings):
    realisations: Annotated[Whole, Field(ge=2)] = 100
    """The number of simulated panels for each model and sample length."""
    replicates: Annotated[Whole, Field(ge=1)] = 100
    """The number of bootstrap replicates for each panel."""
    seed: Annotated[Whole, Field(ge=0)] = 0
    """The seed of the simulations."""

    def run(self, _: Path | None = None) -> TableReport:
        tasks = list(product(_STRUCTURES, _LENGTHS, range(self.realisations)))
        rows = pd.concat(each_done(partial(_realisation, self), tasks, "Monte Carlo"))
        keys = ["model", "T", "h"]
        groups = rows.groupby([*keys, "realisation"]).mean().drop(columns="series").groupby(keys)
        table = groups.mean()
        table.insert(1, "standard_error", groups["coverage"].sem())
        table.insert(2, "paper", papers.COVERAGE["coverage"].groupby(keys).mean().round(2))
        each_series = rows.drop(columns=["realisation", "cheap"]).groupby([*keys, "series"])
        by_series = each_series.mean().assign(standard_error=each_series["coverage"].sem())
        by_series = by_series.join(papers.COVERAGE.add_prefix("paper's "), how="inner")
        note = (
            "Means over all series, and the paper's over the five that it shows. `below` and "
            "`above` are the two tails. `cheap` does not estimate the parameters again."
        )
        return TableReport(
            "Alonso et al. (2011): coverage of the bootstrap's forecast intervals",
            f"{self.realisations} simulated panels of each of its two models, with "
            f"{self.replicates} replicates and {_PATHS} paths each, judged on {_FUTURES:,} true "
            "futures. The paper has 100 and 500.",
            [
                ReportTable(
                    "coverage",
                    "Coverage of the 95% intervals, in percent",
                    table.reset_index(),
                    note,
                ),
                ReportTable(
                    "coverage_by_series",
                    "Coverage and tails of the series in the paper's Table 1, in percent",
                    by_series.reset_index(),
                    detail=True,
                ),
            ],
            facts={"study": "alonso-monte-carlo"},
        )


def _realisation(study: MonteCarlo, task: tuple[int, int, int]) -> pd.DataFrame:
    model, length, number = task
    random = np.random.default_rng([study.seed, *task])
    panel, futures = _simulated(model, length, random)
    process, _found = fit_process(_STRUCTURES[model], panel)
    replicates = replicate(process, study.replicates, int(random.integers(2**31)))
    ends, at = [0.025, 0.975], np.array(_HORIZONS) - 1
    full, cheap = (
        np.quantile(process.simulate(max(_HORIZONS), _PATHS, random, vectors), ends, axis=0)
        for vectors in (replicates, None)
    )
    below, above = (100 * each.mean(axis=0) for each in (futures < full[0], futures > full[1]))
    columns = {  # Each is [day, series].
        "coverage": 100 - below - above,
        "cheap": 100 * ((cheap[0] <= futures) & (futures <= cheap[1])).mean(axis=0),
        "true_length": np.ptp(np.quantile(futures, ends, axis=0), axis=0),
        "length": np.ptp(full, axis=0),
        "below": below,
        "above": above,
    }
    index = pd.MultiIndex.from_product(
        [_HORIZONS, range(1, panel.shape[1] + 1)], names=["h", "series"]
    )
    table = pd.DataFrame({name: each[at].ravel() for name, each in columns.items()}, index)
    return table.reset_index().assign(model=model, T=length, realisation=number)


def _simulated(model: int, length: int, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Simulate a panel, and futures [future, day, series] that all continue its factors."""
    structure, ahead = _STRUCTURES[model], max(_HORIZONS)
    loading = np.ones((structure.series, structure.factors))
    loading[[4, 9], 0] = 2, -0.5
    shocks = random.standard_normal((_FUTURES, length + ahead, structure.factors))
    shocks[:, :length] = shocks[0, :length]
    if model == 1:
        factors = (3 + shocks).cumsum(axis=1)
    else:
        loading[:, 1] = 0.3 * np.r_[0, np.ones(structure.series - 2), 3]
        factors = shocks
        for lag, matrix in ((7, _SEASONAL_AR), (1, _REGULAR_AR), (7, np.eye(2))):
            for day in range(lag, length + ahead):
                factors[:, day] += factors[:, day - lag] @ matrix.T

    def seen(factors: Floats) -> Floats:
        common = factors @ loading.T
        return np.asarray(common + np.sqrt(0.1) * random.standard_normal(common.shape))

    return seen(factors[0, :length]), seen(factors[:, length:])
