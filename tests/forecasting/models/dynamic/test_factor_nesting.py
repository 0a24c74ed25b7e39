"""No factor model ends below one that is nested in it, and none stops where it could climb."""

from dataclasses import replace

import numpy as np
import pytest

from forecasting.models.dynamic import estimation
from forecasting.models.dynamic.estimation import estimate
from forecasting.models.dynamic.likelihood import Likelihood
from forecasting.models.dynamic.nesting import embedded
from forecasting.models.dynamic.optimiser import maximise
from forecasting.models.dynamic.structure import Structure
from tests.support.simulated_factors import known_parameters, simulated_panel

LARGEST = Structure(5, 2, (1, 0, 1), (0, 0, 0), constant=True, volatility="garch")
STEPS_DOWN = [
    {"factors": 1},
    {"order": (1, 0, 0)},
    {"constant": False},
    {"volatility": "arch"},
    {"volatility": "constant"},
]


def spiky_panel(seed):
    """One plain factor and a few wild days, so that the further terms have little to find."""
    plain, random = Structure(5, 1, constant=False), np.random.default_rng(seed)
    panel = simulated_panel(plain, known_parameters(plain, seed), 80, seed)
    panel[random.integers(80, size=3)] *= 5
    return panel


@pytest.mark.parametrize("seed", range(4))
def test_no_fit_ends_below_a_special_case(seed):
    panel, structure = spiky_panel(seed), LARGEST
    height = estimate(structure, panel, 100).log_likelihood
    for step in np.random.default_rng(seed).permutation(len(STEPS_DOWN)):
        if (change := STEPS_DOWN[step]).get("volatility") and structure.volatility == "constant":
            continue
        structure = replace(structure, **change)
        above, height = height, estimate(structure, panel, 100).log_likelihood
        assert height < above + 1e-6, structure


@pytest.mark.parametrize("change", STEPS_DOWN)
def test_a_special_case_has_the_same_likelihood_within_the_larger_model(change):
    smaller, panel = replace(LARGEST, **change), spiky_panel(0)
    vector = known_parameters(smaller)
    within = Likelihood(LARGEST, panel).by_day(embedded(vector, smaller, LARGEST))
    np.testing.assert_allclose(within, Likelihood(smaller, panel).by_day(vector), atol=1e-8)


def test_a_search_that_goes_astray_is_caught_by_the_special_case(monkeypatch):
    """Every search of the model with two factors is made to end at a poor point."""
    two, panel = Structure(5, 2, constant=False), spiky_panel(0)

    def astray(likelihood, *arguments, **keywords):
        found = maximise(likelihood, *arguments, **keywords)
        if likelihood.structure.factors == 1:
            return found
        return replace(found, log_likelihood=found.log_likelihood - 500, converged=False)

    monkeypatch.setattr(estimation, "maximise", astray)
    found, one = estimate(two, panel), estimate(replace(two, factors=1), panel)
    assert not found.converged
    assert Likelihood(two, panel).by_day(found.vector).sum() == pytest.approx(one.log_likelihood)


@pytest.mark.parametrize("block", ["garch", "specific_variance"])
def test_a_search_leaves_a_limit_that_the_likelihood_falls_towards(block):
    structure = Structure(5, 1, constant=False, volatility="garch")
    panel = simulated_panel(structure, known_parameters(structure), 400)
    best = estimate(structure, panel)
    start = best.vector.copy()
    structure.split(start)[block][0] = 0
    found = maximise(Likelihood(structure, panel), start, negligible_gain=0.01)
    assert found.converged
    assert found.log_likelihood == pytest.approx(best.log_likelihood, abs=0.1)
