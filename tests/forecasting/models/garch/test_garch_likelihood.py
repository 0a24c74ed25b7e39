"""The likelihood and its maximum, against published values, plain equations and `arch`."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats

from forecasting.models.garch.estimation import estimate, standard_errors
from forecasting.models.garch.innovations import DISTRIBUTIONS
from forecasting.models.garch.likelihood import Likelihood
from forecasting.models.garch.mean import Mean
from forecasting.models.garch.process import Process, Sample
from forecasting.models.garch.variance import EQUATIONS, Variance
from tests.support.simulated_garch import SHAPES, VARIANCES, run, simulated, unit_law

VARIANTS = list(product(EQUATIONS, [False, True], DISTRIBUTIONS))
SEASONAL = Mean((1, 3), (3, 6), (1, 2), (2, 5), (1, 4), covariates=("a", "b"))


def sample_of(values, mean):
    return Sample(np.array(values), np.zeros((len(values), 0)), mean.max_lag)


def test_the_published_garch_benchmark(reference):
    """Fiorentini, Calzolari and Panattoni (1996)."""
    returns = pd.read_csv(reference / "data/dem2gbp.csv")["return_pct"]
    found = estimate(Process(Mean(), Variance("sgarch", 1, 1)), sample_of(returns, Mean()))
    assert found.point.vector == pytest.approx([-0.00619041, 0.0107613, 0.153134, 0.805974], 1e-5)
    assert found.point.log_likelihood == pytest.approx(-1106.608, abs=5e-4)


def awkward_point(equation, in_mean, law):
    """Lags that collide when multiplied, differences, covariates and second orders."""
    random = np.random.default_rng(1)
    process = Process(SEASONAL, Variance(equation, 2, 2, in_mean), law)
    sample = Sample(random.normal(size=300), random.normal(size=(300, 2)), SEASONAL.max_lag)
    given = process.named(random.uniform(-0.2, 0.2, len(process.names))) | SHAPES[law]
    given |= VARIANCES[equation] | {"arch[2]": -0.02, "asymmetry[2]": 0.01, "garch[2]": 0.05}
    return Likelihood(process, sample).at(process.vector(given)), process, sample


@pytest.mark.parametrize(("equation", "in_mean", "law"), VARIANTS)
def test_the_likelihood_is_that_of_the_equations_as_written(equation, in_mean, law):
    point, process, sample = awkward_point(equation, in_mean, law)
    given = process.named(point.vector)
    values = np.diff(sample.values - sample.covariates @ [given["effect[a]"], given["effect[b]"]])
    data = {"values": values[4:] - values[:-4], "start": 9}
    plain = run(equation, given | {"in_mean": 0}, 1.0, **data)[1]
    _, shocks, variances = run(equation, given, np.mean(plain**2), **data)
    densities = unit_law(law, given.get("shape")).logpdf(shocks / np.sqrt(variances))
    assert point.log_likelihood == pytest.approx(np.sum(densities - np.log(variances) / 2), 1e-11)


def assert_exact_gradient(likelihood, vector, step=1e-6):
    numerical = [
        (likelihood.at(vector + move).value - likelihood.at(vector - move).value) / (2 * step)
        for move in step * np.eye(len(vector))
    ]
    np.testing.assert_allclose(likelihood.at(vector).gradient(), numerical, rtol=2e-5, atol=1e-4)


@pytest.mark.parametrize(("equation", "in_mean", "law"), VARIANTS)
def test_the_gradient_matches_a_numerical_one(equation, in_mean, law):
    point, process, sample = awkward_point(equation, in_mean, law)
    assert_exact_gradient(Likelihood(process, sample), point.vector)


@pytest.mark.parametrize(("equation", "in_mean", "law"), VARIANTS)
def test_each_step_s_scores_match_numerical_ones(equation, in_mean, law):
    point, process, sample = awkward_point(equation, in_mean, law)

    def densities(vector):
        there = Likelihood(process, sample).at(vector)
        return process.distribution.log_density(there.z, process.shape(vector)) - np.log(there.sd)

    moves = 1e-6 * np.eye(len(point.vector))
    scores = np.array([densities(point.vector + m) - densities(point.vector - m) for m in moves])
    np.testing.assert_allclose(point.score_products(), scores @ scores.T / 4e-12, 1e-4, 1e-2)


@pytest.mark.parametrize(
    "given",
    [
        {"ma[1]": -0.99, "seasonal_ma[4]": -0.97, "omega": 1, "arch[1]": 0.01, "garch[1]": 0.99},
        {"ma[1]": 0.1, "omega": 1e-5, "arch[1]": 0.9, "garch[1]": 0.1},
    ],
)
def test_the_gradient_holds_where_a_penalty_applies(given):
    process = Process(Mean(ma=(1,), seasonal_ma=(4,), constant=False), Variance("sgarch", 1, 1))
    values = np.random.default_rng(0).normal(size=200) * (np.arange(200) < 170)
    likelihood = Likelihood(process, sample_of(values, process.mean))
    point = likelihood.at(process.vector(given))
    assert point.value < point.log_likelihood - 1
    assert_exact_gradient(likelihood, point.vector, 1e-8)


@pytest.mark.parametrize(("equation", "in_mean", "law"), VARIANTS)
def test_known_parameters_are_recovered(equation, in_mean, law):
    true = {"constant": 1.0, "ar[1]": 0.5, "ar[24]": 0.2, "ma[1]": 0.3}
    true |= {"in_mean": -0.4} if in_mean else {}
    true |= VARIANCES[equation] | SHAPES[law]
    process = Process(Mean(ar=(1, 24), ma=(1,)), Variance(equation, 1, 1, in_mean), law)
    sample = sample_of(simulated(equation, true, 12_000, law), process.mean)
    found = estimate(process, sample)
    errors = standard_errors(process, sample, found.point.vector)
    assert found.converged
    assert (np.abs(found.point.vector - process.vector(true)) < 3.5 * errors).all()
    assert (errors < 0.35 * np.abs(process.vector(true))).all()


def test_a_seasonal_model_with_negative_coefficients_is_recovered():
    true = {"ar[1]": 0.6, "seasonal_ar[24]": 0.2, "ma[1]": -0.2, "seasonal_ma[24]": -0.8}
    true |= {"omega": 0.01, "arch[1]": 0.3, "arch[2]": -0.28, "garch[1]": 1.4, "garch[2]": -0.425}
    mean = Mean((1,), (24,), (1,), (24,), (24,), constant=False)
    values = simulated("sgarch", true, 24_000).reshape(-1, 24).cumsum(axis=0).ravel()
    found = estimate(Process(mean, Variance("sgarch", 2, 2)), sample_of(values, mean))
    assert found.parameters == pytest.approx(true, abs=0.04)


@pytest.mark.parametrize("law", DISTRIBUTIONS)
@pytest.mark.parametrize("equation", ["sgarch", "gjr", "egarch"])
def test_arch_finds_the_same_maximum_and_standard_errors(equation, law):
    true = {"constant": 1.0, "ar[1]": 0.5} | VARIANCES[equation]
    values = simulated(equation, true | SHAPES["t"], 3000, "t")
    process = Process(Mean(ar=(1,)), Variance(equation, 1, 1), law)
    sample = sample_of(values, process.mean)
    found = estimate(process, sample)
    kind = "EGARCH" if equation == "egarch" else "GARCH"
    peer = arch_model(values, mean="AR", lags=1, vol=kind, o=int(equation != "sgarch"), dist=law)
    theirs = peer.fit(disp="off", backcast=found.point.mean_square, tol=1e-10)
    assert found.point.log_likelihood == pytest.approx(theirs.loglikelihood, abs=2e-3)
    np.testing.assert_allclose(found.point.vector, theirs.params, rtol=0.01, atol=0.002)
    if equation != "egarch" and law != "ged":  # At a kink, its tiny steps give noise.
        errors = standard_errors(process, sample, found.point.vector)
        np.testing.assert_allclose(errors, theirs.std_err, rtol=0.03)


@pytest.mark.parametrize(("law", "shape"), [("normal", 0), ("t", 3.5), ("ged", 0.7), ("ged", 3)])
def test_each_law_s_quantiles_and_draws_are_scipy_s(law, shape):
    levels, peer = np.linspace(0.001, 0.999, 21), unit_law(law, shape)
    np.testing.assert_allclose(
        DISTRIBUTIONS[law].quantile(levels, shape), peer.ppf(levels), atol=1e-8
    )
    drawn = DISTRIBUTIONS[law].draw((20_000,), shape, np.random.default_rng(0))
    assert stats.kstest(drawn, peer.cdf).pvalue > 0.01


def test_a_ged_with_a_cusp_is_recovered():
    true = {"constant": 1.0, "ar[1]": 0.5, "shape": 0.75} | VARIANCES["sgarch"]
    process = Process(Mean(ar=(1,)), Variance("sgarch", 1, 1), "ged")
    found = estimate(process, sample_of(simulated("sgarch", true, 20_000, "ged"), process.mean))
    assert found.converged
    assert found.parameters == pytest.approx(true, abs=0.04)


def test_a_shape_at_its_bound_converges_and_has_no_standard_error():
    process = Process(Mean(), Variance(), "t")
    sample = sample_of(np.random.default_rng(0).uniform(size=2000), process.mean)
    found = estimate(process, sample)
    assert (found.converged, found.parameters["shape"]) == (True, 1e6)
    errors = standard_errors(process, sample, found.point.vector)
    assert np.isnan(errors).tolist() == [False, False, True]


def test_runs_of_equal_prices_do_not_draw_the_variance_to_zero():
    moves = np.random.default_rng(0).normal(size=(200, 24)) * (np.arange(24) < 14)
    process = Process(Mean(differences=(1,), constant=False), Variance("sgarch", 1, 1))
    found = estimate(process, sample_of(moves.cumsum(), process.mean))
    assert found.converged
    assert found.point.variances.min() > 1e-6 * found.point.mean_square
