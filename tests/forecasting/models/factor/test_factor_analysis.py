import numpy as np
import pytest
from scipy.linalg import orthogonal_procrustes
from scipy.stats import multivariate_normal
from statsmodels.multivariate.factor import Factor
from statsmodels.multivariate.factor_rotation import rotate_factors

from forecasting import Tsfa, read_prices
from forecasting.history.panel import to_panel
from forecasting.models.factor.analysis import analyse_factors

HOURS = np.arange(24)
LOADINGS = np.column_stack([3 * np.exp(-(((HOURS - peak) / 5) ** 2)) for peak in (3, 12, 20)])
SPECIFIC_SD = np.linspace(0.6, 1.2, 24)


def simulated(days, seed=0):
    """Random-walk factors, and the series that they drive."""
    random = np.random.default_rng(seed)
    factors = random.standard_normal((days, 3)).cumsum(axis=0)
    # Differencing doubles the variance of independent noise.
    noise = SPECIFIC_SD / np.sqrt(2) * random.standard_normal((days, 24))
    return factors, factors @ LOADINGS.T + noise


def aligned(loadings, target):
    return loadings @ orthogonal_procrustes(loadings, target)[0]


def test_known_loadings_and_scores_are_recovered():
    factors, series = simulated(6000)
    analysis = analyse_factors(np.diff(series, axis=0))
    assert analysis.factors == 3
    assert analysis.converged
    np.testing.assert_allclose(aligned(analysis.loadings, LOADINGS), LOADINGS, atol=0.12)
    np.testing.assert_allclose(np.sqrt(analysis.specific_variances), SPECIFIC_SD, rtol=0.05)
    scores = aligned(series @ analysis.score_weights, factors)
    assert min(np.corrcoef(scores[:, k], factors[:, k])[0, 1] for k in range(3)) > 0.999


def test_loadings_equal_those_of_statsmodels():
    changes = np.diff(simulated(500)[1], axis=0)
    ours = analyse_factors(changes, 3).loadings / changes.std(axis=0)[:, None]
    theirs = np.real(Factor(changes, 3, method="ml").fit().loadings)
    np.testing.assert_allclose(aligned(ours, theirs), theirs, atol=1e-3)
    np.testing.assert_allclose(rotate_factors(ours, "varimax")[0], ours, atol=1e-4)


def test_the_likelihood_is_that_of_the_fitted_normal():
    changes = np.diff(simulated(300)[1], axis=0)
    analysis = analyse_factors(changes, 2)
    covariance = analysis.loadings @ analysis.loadings.T + np.diag(analysis.specific_variances)
    expected = multivariate_normal(changes.mean(axis=0), covariance).logpdf(changes).sum()
    assert analysis.log_likelihood == pytest.approx(expected, rel=1e-10)
    np.testing.assert_allclose(analysis.score_weights.T @ analysis.loadings, np.eye(2), atol=1e-10)


def test_constant_and_identical_hours_do_no_harm():
    changes = np.diff(simulated(300)[1], axis=0)
    changes[:, 12] = 0
    changes[:, 13] = changes[:, 14]
    analysis = analyse_factors(changes)
    assert analysis.converged
    assert not analysis.loadings[12].any()
    np.testing.assert_allclose(analysis.loadings[13], analysis.loadings[14], atol=1e-6)


def test_loadings_on_spanish_prices_equal_those_of_statsmodels(reference):
    history = read_prices(reference / "data/prices/ES_2008_2013.csv.gz", zone="ES")
    model = Tsfa(factors=3, plain=True, working_days_only=True, window_days=455)
    ours = model.fit(history.known_for("2009-03-31")).loadings.to_numpy()

    days = history.periods.days[:455]
    periods, prices = history.prices_on(days[history.calendar.is_working_day(days)])
    changes = np.diff(to_panel(periods, prices, 60), axis=0)
    theirs = np.real(Factor(changes, 3, method="ml").fit().loadings) * changes.std(axis=0)[:, None]
    ours = ours * np.linalg.norm(theirs) / np.linalg.norm(ours)
    np.testing.assert_allclose(aligned(ours, theirs), theirs, atol=0.01)
