"""No fit ends below a model that is nested in it, and a stationary variance keeps its limit."""

from itertools import permutations, product

import numpy as np
import pytest
from arch import arch_model
from scipy.optimize import minimize

from forecasting import ArmaGarch, SarmaGarch, read_prices
from forecasting.models.garch.estimation import Estimator, estimate, standard_errors
from forecasting.models.garch.innovations import DISTRIBUTIONS
from forecasting.models.garch.likelihood import Likelihood
from forecasting.models.garch.mean import Mean
from forecasting.models.garch.process import Process, Sample
from forecasting.models.garch.variance import EQUATIONS, Variance
from tests.support.simulated_factors import as_history
from tests.support.simulated_garch import VARIANCES, simulated

MEAN = Mean(ar=(1,), ma=(1,))
ROUNDING = 0.02


def sample_of(values):
    return Sample(values, np.zeros((len(values), 0)), 1)


def spiky(seed, steps=600):
    """A slow wave of volatility with bursts of spikes, whose likelihood has several maxima."""
    random = np.random.default_rng(seed)
    shocks = random.normal(size=steps) * np.exp(np.sin(np.arange(steps) / 40))
    for start in random.integers(steps - 3, size=6):
        shocks[start : start + 3] *= random.uniform(3, 12)
    return sample_of(np.convolve(shocks, 0.6 ** np.arange(20))[:steps])


def is_special_case(small, large):
    ours, theirs = small.variance, large.variance
    is_simpler = ours.equation == "sgarch" and (theirs.equation != "egarch" or not ours.arch_order)
    return (
        small.innovations in ("normal", large.innovations)
        and (ours.equation == theirs.equation or is_simpler)
        and ours.arch_order <= theirs.arch_order
        and ours.garch_order <= theirs.garch_order
        and ours.in_mean <= theirs.in_mean
    )


@pytest.mark.parametrize(
    ("seed", "equation", "law"),
    [(0, "gjr", "normal"), (1, "qgarch", "t"), (2, "ngarch", "ged"), (3, "egarch", "normal")],
)
def test_no_fit_ends_below_a_special_case(seed, equation, law):
    forms = product(dict.fromkeys(["sgarch", equation]), (1, 2), (0, 1, 2), (False, True))
    variances = [Variance(), *(Variance(*form) for form in forms)]
    processes = [Process(MEAN, *each) for each in product(variances, {"normal": 0, law: 0})]
    estimator = Estimator(spiky(seed), 100)
    heights = {each: estimator.estimate(each).point.log_likelihood for each in processes}
    for small, large in permutations(processes, 2):
        if is_special_case(small, large):
            assert heights[large] > heights[small] - ROUNDING, (small, large)
    # What the estimator remembers from other fits does not change a result.
    alone = estimate(processes[7], spiky(seed), 100)
    assert alone.point.log_likelihood == pytest.approx(heights[processes[7]], abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_no_fit_ends_below_one_with_fewer_lags(seed):
    """Noise has nothing to find, so each pair of roots can cancel anywhere."""
    values = np.random.default_rng(seed).standard_t(4, size=300)
    sample = Sample(values, np.zeros((300, 0)), 4)
    for variance, fewest in ((Variance(), 1), (Variance("sgarch", 1, 1), 2)):
        means = [
            Mean(ar=lags, ma=lags) for lags in (tuple(range(1, n + 1)) for n in range(fewest, 5))
        ]
        heights = [
            estimate(Process(mean, variance), sample, 100).point.log_likelihood for mean in means
        ]
        assert (np.diff(heights) > -ROUNDING).all()


@pytest.mark.parametrize("law", ["t", "ged"])
def test_a_law_with_a_shape_is_not_below_the_normal_on_light_tails(law):
    sample = sample_of(np.random.default_rng(0).uniform(size=3000))
    normal, other = (
        estimate(Process(Mean(), Variance(), each), sample) for each in ("normal", law)
    )
    assert other.point.log_likelihood > normal.point.log_likelihood - ROUNDING


@pytest.mark.parametrize("law", ["t", "ged"])
def test_each_law_is_normal_at_its_normal_shape(law):
    z, own = np.linspace(-4, 4, 9), DISTRIBUTIONS[law]
    normal = DISTRIBUTIONS["normal"].log_density(z, np.nan)
    np.testing.assert_allclose(own.log_density(z, own.normal_shape), normal, atol=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_another_optimiser_gains_nothing_from_a_converged_fit(seed):
    process = Process(MEAN, Variance(("gjr", "ngarch")[seed % 2], 1, 1, True))
    found, likelihood = estimate(process, spiky(seed)), Likelihood(process, spiky(seed))
    other = minimize(lambda x: -max(likelihood.at(x).value, -1e9), found.point.vector)
    assert found.converged
    assert -other.fun < found.point.value + 0.05


def test_the_higher_of_nord_pool_s_two_maxima_is_found(reference):
    """A search from one guess ended at a slow variance, 440 points lower."""
    history = read_prices(reference / "data/prices/NP.csv.gz").known_for("2017-09-29")
    plain, gjr = (
        ArmaGarch(model=name, covariates=()).fit(history) for name in ("arma-sgarch", "arma-gjr")
    )
    assert plain.parameters["garch[1]"] < 0.5
    assert "several maxima; the next found is 44" in plain.summary()
    assert gjr.log_likelihood > plain.log_likelihood


def explosive(equation):
    true = VARIANCES[equation] | {"garch[1]": 0.8}
    return simulated(equation, true, 1500) * np.exp(np.arange(1500) / 300)


@pytest.mark.parametrize("equation", ["sgarch", "gjr"])
def test_a_stationary_variance_has_the_maximum_that_arch_finds(equation):
    values = explosive(equation)[:700]
    process = Process(Mean(ar=(1,)), Variance(equation, 1, 1, stationary=True))
    found = estimate(process, sample_of(values))
    peer = arch_model(values, mean="AR", lags=1, o=int(equation == "gjr"), rescale=False)
    theirs = peer.fit(disp="off", backcast=found.point.mean_square, tol=1e-10)
    assert found.converged
    assert process.persistence(found.point.vector)[0] == pytest.approx(1 - 1e-6, abs=1e-9)
    assert found.point.log_likelihood == pytest.approx(theirs.loglikelihood, abs=0.02)
    errors = process.named(standard_errors(process, sample_of(values), found.point.vector))
    if equation == "sgarch":  # Their sum is fixed.
        assert errors["arch[1]"] == pytest.approx(errors["garch[1]"])


@pytest.mark.parametrize("equation", EQUATIONS)
def test_the_option_holds_the_persistence_below_one(equation):
    history = as_history(explosive(equation)[: 60 * 24].reshape(-1, 24))
    lags = {"seasonal_ar_lags_h": [], "seasonal_ma_lags_h": [], "differences_h": []}
    options = lags | {"ar_lags_h": [], "ma_lags_h": [], "transform": "none", "covariates": ()}
    free, held = (
        SarmaGarch(
            variance=equation, arch_order=1, garch_order=1, stationary_variance=each, **options
        ).fit(history)
        for each in (False, True)
    )
    alpha, beta = held.parameters["arch[1]"], held.parameters["garch[1]"]
    gamma = held.parameters.get("asymmetry[1]", 0)
    news = {"gjr": alpha + gamma / 2, "ngarch": alpha * (1 + gamma**2), "egarch": 0}
    assert held.diagnostics["persistence"] == pytest.approx(beta + news.get(equation, alpha))
    assert held.diagnostics["persistence"] < 1
    assert equation == "egarch" or free.diagnostics["persistence"] > 1
    assert held.log_likelihood < free.log_likelihood + ROUNDING
