"""Scores, against plain sums, closed forms and scikit-learn."""

from itertools import combinations

import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import mean_pinball_loss

from forecasting import rolling_forecasts, scores
from forecasting.evaluation.path_scores import crps, energy_score, pit, variogram_score
from tests.support.simulated_factors import as_history


@pytest.mark.parametrize("count", [1, 2, 230])
def test_path_scores_equal_their_definitions(count):
    random = np.random.default_rng(count)
    paths, real = random.normal(50, 9, (count, 5)).round(), random.normal(50, 9, 5)
    apart = paths[:, None] - paths
    expected = np.abs(paths - real).mean(axis=0) - np.abs(apart).mean(axis=(0, 1)) / 2
    np.testing.assert_allclose(crps(paths, real), expected)
    norms = np.linalg.norm(paths - real, axis=1).mean(), np.linalg.norm(apart, axis=2).mean()
    assert energy_score(paths, real) == pytest.approx(norms[0] - norms[1] / 2)
    misses = [
        abs(real[i] - real[j]) ** 0.5 - np.mean(abs(paths[:, i] - paths[:, j]) ** 0.5)
        for i, j in combinations(range(5), 2)
    ]
    assert variogram_score(paths, real) == pytest.approx(np.mean(np.square(misses)))


def test_ranks_are_uniform_even_where_prices_pile_up_at_zero():
    random = np.random.default_rng(0)
    real, *paths = random.standard_normal((20, 5000)).clip(min=0)
    assert stats.kstest(pit(np.array(paths), real, random), "uniform").pvalue > 0.01


class Truth:
    """Prices are 50, plus a shock for the day, plus one for each hour."""

    def __init__(self, keeps_dependence=True):
        self.shocks = 1 if keeps_dependence else 24

    def forecast(self, history, periods, paths, random):
        return 50 + random.normal(0, 4, (paths, self.shocks)) + random.normal(0, 3, (paths, 24))


def test_the_true_distribution_scores_as_theory_says_and_beats_independent_hours():
    history = as_history(Truth().forecast(None, None, 407, np.random.default_rng(0)))
    models = {"true": Truth(), "loose": Truth(keeps_dependence=False)}
    found = rolling_forecasts(history, models, "2001-01-08", "2002-02-11", paths=200)
    true, loose = (row for _, row in scores(found).iterrows())
    theory = {"mae": 5 * (2 / np.pi) ** 0.5, "crps": 5 / np.pi**0.5, "rmae": 0.5**0.5}
    theory |= {"coverage_50": 0.5, "coverage_80": 0.8, "coverage_90": 0.9, "coverage_mean_90": 0.9}
    assert true[list(theory)].to_dict() == pytest.approx(theory, rel=0.05)
    assert loose["coverage_mean_90"] < 0.4
    assert (loose[["energy", "variogram"]] > 1.02 * true[["energy", "variogram"]]).all()
    own = found[found["model"] == "true"]
    losses = [
        mean_pinball_loss(own["price"], own[f"q{n:02}"], alpha=n / 100) for n in range(5, 100, 5)
    ]
    assert true["pinball"] == pytest.approx(np.mean(losses))
