import numpy as np
import pytest
from statsmodels.tsa.statespace.mlemodel import MLEModel

from forecasting.models.dynamic.em import em_step, starting_values
from forecasting.models.dynamic.estimation import estimate, standard_errors
from forecasting.models.dynamic.kernels import kalman_smoother
from forecasting.models.dynamic.likelihood import DIFFUSE_VARIANCE, Likelihood
from forecasting.models.dynamic.process import FactorProcess
from forecasting.models.dynamic.structure import Structure, Unconstrained
from tests.support.simulated_factors import known_parameters, polynomials, simulated_panel

PAPERS = Structure(8, 2, (1, 0, 0), (1, 1, 0))
STEADY = [
    PAPERS,
    Structure(6, 1, (2, 1, 0)),
    Structure(8, 2, (1, 0, 1), (0, 1, 1), season=4),
    Structure(7, 3, (0, 0, 1), constant=False),
]
VARYING = [
    Structure(8, 2, (1, 0, 0), (1, 1, 0), volatility="garch"),
    Structure(6, 2, (1, 0, 1), volatility="arch"),
]


def case_of(structure, days, gaps=False):
    vector = known_parameters(structure)
    panel = simulated_panel(structure, vector, days)
    if gaps:
        panel[[3, 150, 151, days - 1], 2] = panel[[90, 220]] = np.nan
    return vector, panel


def dense_system(structure, vector):
    """Design, transition, intercept, selection and first covariance, with the shocks last."""
    parts, r = structure.split(vector), structure.factors
    ar, ma = polynomials(structure, parts)
    lags, shock_lags = max(max(ar), 1), max(max(ma), 1)
    transition = np.eye(r * (lags + shock_lags), k=-r)
    transition[r * lags : r * lags + r] = 0
    blocks = [-ar.get(k + 1, 0 * ar[0]) for k in range(lags)]
    transition[:r] = np.hstack(blocks + [ma.get(k + 1, 0 * ar[0]) for k in range(shock_lags)])
    size = len(transition)
    return (
        parts["loading"] @ np.eye(r, size),
        transition,
        np.eye(size, r) @ parts["constant"],
        np.eye(size, r) + np.eye(size, r, k=-r * lags),
        np.diag([DIFFUSE_VARIANCE] * r * lags + [1] * r * shock_lags),
    )


def peer_of(structure, vector, panel):
    design, transition, intercept, selection, first = dense_system(structure, vector)
    peer = MLEModel(panel, k_states=len(first), k_posdef=structure.factors)
    peer["design"], peer["transition"], peer["selection"] = design, transition, selection
    peer["state_intercept"], peer["state_cov"] = intercept, np.eye(structure.factors)
    peer["obs_cov"] = np.diag(structure.split(vector)["specific_variance"])
    peer.ssm.initialize_known(np.zeros(len(first)), first)
    peer.ssm.tolerance = 0
    return peer.ssm.smooth()


@pytest.mark.parametrize("structure", STEADY)
@pytest.mark.parametrize("gaps", [False, True])
def test_filter_and_smoother_equal_statsmodels(structure, gaps):
    vector, panel = case_of(structure, 400, gaps)
    likelihood, peer, r = (
        Likelihood(structure, panel),
        peer_of(structure, vector, panel),
        structure.factors,
    )
    assert likelihood.by_day(vector).sum() == pytest.approx(
        peer.llf_obs[likelihood.skipped_days :].sum(), rel=1e-10
    )
    system, _, run = likelihood.filter(vector)
    assert run.log_likelihood.sum() == pytest.approx(peer.llf, rel=1e-10)
    assert run.slot[-1] < 390  # The steady state was used.
    states, covariance, _ = kalman_smoother(system, run)
    np.testing.assert_allclose(states[:, :r], peer.smoothed_state[:r].T, atol=1e-6)
    np.testing.assert_allclose(covariance, peer.smoothed_state_cov[:r, :r].T, atol=1e-6)


@pytest.mark.parametrize("structure", VARYING)
def test_the_augmented_filter_equals_a_plain_one(structure):
    vector, panel = case_of(structure, 250, gaps=True)
    parts, r = structure.split(vector), structure.factors
    design, transition, intercept, selection, covariance = dense_system(structure, vector)
    state, variance, total = np.zeros(len(intercept)), np.ones(r), 0
    shocks = np.flatnonzero(selection.any(axis=1))[r:]
    for day in panel:
        seen = np.isfinite(day)
        rows = design[seen]
        error, spread = (
            day[seen] - rows @ state,
            rows @ covariance @ rows.T + np.diag(parts["specific_variance"][seen]),
        )
        total -= (
            np.linalg.slogdet(2 * np.pi * spread)[1] + error @ np.linalg.solve(spread, error)
        ) / 2
        gain = np.linalg.solve(spread, rows @ covariance).T
        state, covariance = state + gain @ error, covariance - gain @ spread @ gain.T
        square = state[shocks] ** 2 + covariance[shocks, shocks]
        variance = 1 + parts["arch"] * (square - 1) + parts["garch"] * (variance - 1)
        state = intercept + transition @ state
        covariance = (
            transition @ (covariance + covariance.T) / 2 @ transition.T
            + selection * variance @ selection.T
        )
    run = Likelihood(structure, panel).filter(vector)[2]
    assert run.log_likelihood.sum() == pytest.approx(total, rel=1e-9)
    np.testing.assert_allclose(run.variance[-1], variance, rtol=1e-7)


@pytest.mark.parametrize("structure", STEADY + VARYING)
def test_the_gradient_equals_finite_differences(structure):
    vector, panel = case_of(structure, 300, gaps=True)
    likelihood, space = Likelihood(structure, panel), Unconstrained(structure, 1e-3)
    point = space.of(vector)
    np.testing.assert_allclose(space.vector(point), vector, atol=1e-9)
    numerical = [
        (
            likelihood.by_day(space.vector(point + step))
            - likelihood.by_day(space.vector(point - step))
        ).sum()
        / 2e-5
        for step in 1e-5 * np.eye(len(point))
    ]
    exact = space.slope(vector, likelihood.with_gradient(vector)[1])
    np.testing.assert_allclose(exact, numerical, rtol=1e-5, atol=2e-3)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "structure", [PAPERS, Structure(6, 2, (2, 1, 0), zeros=("ar[1,2,1]", "loading[4,1]"))]
)
def test_em_never_lowers_the_likelihood(structure, seed):
    _, panel = case_of(structure, 250, gaps=seed % 2)
    likelihood, trace = Likelihood(structure, panel), []
    vector = starting_values(likelihood, 1e-4) * np.random.default_rng(seed).uniform(
        0.3, 1.7, len(structure.names)
    )
    for _ in range(40):
        vector, value = em_step(likelihood, vector, 1e-4)
        trace.append(value)
    assert np.diff(trace).min() > -1e-7
    assert trace[-1] > trace[0] + 100
    assert not vector[~structure.free].any()


@pytest.mark.parametrize("structure", STEADY + VARYING)
def test_known_parameters_are_recovered_within_their_standard_errors(structure):
    truth, panel = case_of(structure, 4000, gaps=True)
    found = estimate(structure, panel)
    errors = standard_errors(Likelihood(structure, panel), found.vector)[structure.free]
    misses = (found.vector - truth)[structure.free]
    assert found.converged
    assert np.abs(misses).max() < 0.15
    assert np.abs(misses / errors).max() < 4
    assert 0.5 < np.sqrt(np.mean((misses / errors) ** 2)) < 1.6


@pytest.mark.parametrize("structure", STEADY[:3])
def test_paths_have_the_mean_and_variance_that_the_filter_forecasts(structure):
    vector, panel = case_of(structure, 3000)
    process = FactorProcess(structure, vector, panel, np.zeros((0, structure.series)))
    peer = peer_of(structure, vector, np.vstack([panel, np.full((12, structure.series), np.nan)]))
    mean, variance = peer.forecasts.T[-12:], np.einsum("iit->ti", peer.forecasts_error_cov)[-12:]
    np.testing.assert_allclose(process.expected(12)[0], mean, atol=1e-6)
    paths = process.simulate(12, 6000, np.random.default_rng(0))
    assert np.abs((paths.mean(axis=0) - mean) / np.sqrt(variance)).max() < 0.05
    np.testing.assert_allclose(paths.var(axis=0), variance, rtol=0.08)


def test_paths_follow_the_volatility_forecast():
    structure = Structure(6, 1, (0, 0, 0), constant=False, volatility="garch")
    vector, panel = case_of(structure, 3000)
    parts = structure.split(vector)
    panel[-1] = 6 * parts["loading"][:, 0]
    process = FactorProcess(structure, vector, panel, np.zeros((0, 6)))
    expected = process.variance_ahead(8) * parts["loading"][0] ** 2 + parts["specific_variance"][0]
    assert expected[0] > 2 * expected[-1]
    paths = process.simulate(8, 30_000, np.random.default_rng(0))
    np.testing.assert_allclose(paths[..., :1].var(axis=0), expected, rtol=0.1)
