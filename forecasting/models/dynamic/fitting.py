"""The two stages of a fit: the factor model, then its specific components."""

from dataclasses import replace

import numpy as np

from forecasting.common.arrays import Floats
from forecasting.models.dynamic.estimation import estimate
from forecasting.models.dynamic.optimiser import Estimate
from forecasting.models.dynamic.process import FactorProcess
from forecasting.models.dynamic.specifics import fit_autoregressions
from forecasting.models.dynamic.structure import Structure


def fit_process(
    structure: Structure, panel: Floats, specific_lags: int = 0, most_steps: int = 600
) -> tuple[FactorProcess, Estimate]:
    found = estimate(structure, panel, most_steps)
    process = FactorProcess(structure, found.vector, panel, np.zeros((0, structure.series)))
    specific_ar = fit_autoregressions(process.specifics, specific_lags)
    return replace(process, specific_ar=specific_ar), found
