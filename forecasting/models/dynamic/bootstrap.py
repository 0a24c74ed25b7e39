"""The uncertainty of the parameters, from estimating them again on resampled panels."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import scipy

from forecasting.common.arrays import Floats
from forecasting.common.errors import InputError, warn
from forecasting.common.work import each_done
from forecasting.models.dynamic.estimation import with_signs
from forecasting.models.dynamic.likelihood import Likelihood
from forecasting.models.dynamic.optimiser import maximise, whitening_at
from forecasting.models.dynamic.process import FactorProcess
from forecasting.models.dynamic.structure import DYNAMICS, Structure

_REPLICATES_A_TASK = 10
# Stopping at this gain leaves the parameters a seventh of a standard error from their optimum.
_NEGLIGIBLE_GAIN = 0.01


def replicate(process: FactorProcess, count: int, seed: int) -> Floats:
    """Return `count` bootstrap estimates [replicate, parameter].

    Each replicate has its own seed, so the result does not depend on the number of workers.
    """
    whitening = whitening_at(process.likelihood, process.vector)
    seeds = np.random.SeedSequence(seed).spawn(count)
    tasks = [
        seeds[start : start + _REPLICATES_A_TASK] for start in range(0, count, _REPLICATES_A_TASK)
    ]
    done = [
        each
        for task in each_done(partial(_refit, process, whitening), tasks, "Bootstrap")
        for each in task
    ]
    if failed := sum(not converged for _, converged in done):
        warn(f"{failed} of {count} bootstrap replicates did not converge; they count as they stood")
    return np.array([vector for vector, _ in done])


def _refit(
    process: FactorProcess, whitening: Floats, seeds: Sequence[np.random.SeedSequence]
) -> list[tuple[Floats, bool]]:
    structure, refits = process.structure, []
    for seed in seeds:
        likelihood = Likelihood(structure, process.resampled_panel(np.random.default_rng(seed)))
        found = maximise(
            likelihood, process.vector, whitening=whitening, negligible_gain=_NEGLIGIBLE_GAIN
        )
        agreement = (structure.split(found.vector)["loading"] * process.parts["loading"]).sum(
            axis=0
        )
        refits.append((with_signs(structure, found.vector, agreement), found.converged))
    return refits


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """Intervals and tests from the bootstrap replicates of a factor model's parameters."""

    _structure: Structure
    _estimate: Floats
    _replicates: Floats

    def __len__(self) -> int:
        return len(self._replicates)

    def intervals(self, coverage: float = 0.95) -> pd.DataFrame:
        """Compute percentile intervals of the estimated parameters.

        Parameters
        ----------
        coverage : float
            The probability that each interval should cover, between 0 and 1.

        Returns
        -------
        pandas.DataFrame
            The columns ``estimate``, ``low`` and ``high``, indexed by parameter name.
        """
        low, high = np.quantile(self._replicates, [(1 - coverage) / 2, (1 + coverage) / 2], axis=0)
        columns = {"estimate": self._estimate, "low": low, "high": high}
        return pd.DataFrame(columns, pd.Index(self._structure.names, name="parameter"))[
            self._structure.free
        ]

    def insignificant(self, coverage: float = 0.95) -> list[str]:
        """List the constants and VARMA coefficients whose interval contains zero.

        Parameters
        ----------
        coverage : float
            The probability that each interval should cover, between 0 and 1.

        Returns
        -------
        list of str
            Parameter names, as the option `zeros` takes them.
        """
        table = self.intervals(coverage).query("low <= 0 <= high")
        return [name for name in table.index if name.partition("[")[0] in ("constant", *DYNAMICS)]

    def equal_loadings_p(self, factor: int, hours: Sequence[int]) -> float:
        """Test whether several hours have the same loading on a factor.

        Two hours are tested by the percentile interval of their difference. More are tested by a
        Wald test with the replicates' covariance.

        Parameters
        ----------
        factor : int
            The factor's number, from 1.
        hours : sequence of int
            Two or more hours, from 1 to 24.

        Returns
        -------
        float
            The p-value.

        Raises
        ------
        InputError
            If there are fewer than two hours, or an hour or the factor does not exist.
        """
        names = [f"loading[{hour},{factor}]" for hour in dict.fromkeys(hours)]
        if len(names) < 2 or not set(names) <= set(self._structure.names):
            raise InputError(
                f"give two or more hours from 1 to {self._structure.series} and a factor from 1 "
                f"to {self._structure.factors}"
            )
        chosen = [self._structure.names.index(name) for name in names]
        differences, found = np.diff(self._replicates[:, chosen]), np.diff(self._estimate[chosen])
        if len(names) == 2:
            rarer = min((differences <= 0).sum(), (differences >= 0).sum())
            return float(min(2 * (rarer + 1) / (len(self) + 1), 1))
        return float(
            scipy.special.chdtrc(len(found), found @ np.linalg.pinv(np.cov(differences.T)) @ found)
        )
