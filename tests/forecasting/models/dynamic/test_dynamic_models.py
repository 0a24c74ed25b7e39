from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import adfuller

from cases.studies.monte_carlo import MonteCarlo
from forecasting import Dfa, GarchSeadfa, GencobidWarning, InputError, Seadfa, working
from forecasting.common.autocorrelation import ljung_box
from forecasting.evaluation.path_scores import crps
from forecasting.models.dynamic.moving_level import MovingLevel
from forecasting.models.dynamic.selection import dickey_fuller, factors_by_test, pena_poncela
from forecasting.models.dynamic.specifics import (
    filled_and_residuals,
    fit_autoregressions,
    run_autoregressions,
)
from forecasting.models.dynamic.structure import Structure
from tests.support.simulated_factors import as_history, known_parameters, simulated_panel

# The simulated factors wander like no price.
pytestmark = pytest.mark.filterwarnings("ignore:.*far outside the earlier range")
PAPERS = Structure(24, 2, (1, 0, 0), (1, 1, 0), constant=False)
AS_IN_THE_PAPERS = {"order": (1, 0, 0), "seasonal_order": (1, 1, 0), "constant": True}


def history_from(structure=PAPERS, days=400, vector=None):
    vector = known_parameters(structure) if vector is None else vector
    return as_history(simulated_panel(structure, vector, days))


def test_garch_parameters_come_back_under_their_names():
    fitted = GarchSeadfa(window_days=4000, transform="none", **AS_IN_THE_PAPERS).fit(
        history_from(replace(PAPERS, volatility="garch"), 4000)
    )
    for name, truth in {"arch[1]": 0.25, "arch[2]": 0.25, "garch[1]": 0.6, "garch[2]": 0.6}.items():
        assert abs(fitted.parameters[name] - truth) < 3 * fitted.standard_errors[name] < 0.12
    ahead = fitted.volatility_forecast(60)
    np.testing.assert_allclose(ahead.iloc[-1], 1, atol=0.01)
    assert (fitted.shocks / fitted.volatility).std().tolist() == pytest.approx([1, 1], abs=0.05)


def test_the_fit_does_not_depend_on_the_price_s_scale():
    history = history_from()
    small, large = (
        Seadfa().fit(replace(history, prices=scale * history.prices + 7)) for scale in (0.01, 1e4)
    )
    np.testing.assert_allclose(
        (small.forecast().median - 7) * 1e6, large.forecast().median - 7, rtol=1e-3, atol=10
    )


def test_the_bootstrap_finds_zeros_and_equal_loadings_on_any_number_of_workers():
    vector = known_parameters(PAPERS)
    parts = PAPERS.split(vector)
    parts["ar"][0], parts["seasonal_ar"][0] = [[0.5, 0.3], [0, 0.4]], -0.4 * np.eye(2)
    parts["loading"][[4, 5, 6, 7], 0] = 0.8, 0.8, 0.8, 0.4
    history = history_from(days=600, vector=vector)
    model = Seadfa(replicates=60, transform="none", **AS_IN_THE_PAPERS)
    fitted = model.fit(history)
    with working(jobs=2):
        np.testing.assert_allclose(
            model.fit(history).bootstrap.intervals(), fitted.bootstrap.intervals(), atol=1e-6
        )
    bootstrap, table = fitted.bootstrap, fitted.bootstrap.intervals()
    widths = (
        (table["high"] - table["low"])
        / 3.92
        / [fitted.standard_errors[name] for name in table.index]
    )
    assert 0.8 < widths.median() < 1.2
    assert min(bootstrap.equal_loadings_p(1, hours) for hours in ([5, 6], [5, 6, 7])) > 0.05
    assert max(bootstrap.equal_loadings_p(1, hours) for hours in ([5, 8], [5, 6, 8])) < 0.04
    with pytest.raises(InputError, match="two or more hours"):
        bootstrap.equal_loadings_p(3, [1, 2])

    pruned = model.model_copy(update={"prune": True}).fit(history)
    zeros = {name for name, value in pruned.parameters.items() if value == 0}
    assert zeros >= {"constant[1]", "constant[2]", "ar[1,2,1]"}
    assert not zeros & {"ar[1,1,1]", "ar[1,1,2]", "seasonal_ar[1,2,2]"}
    assert pruned.bootstrap.insignificant() == []


def test_replicates_centre_on_the_estimate_where_one_hour_is_nearly_all_factor():
    vector = known_parameters(PAPERS)
    PAPERS.split(vector)["specific_variance"][:4] = 0.02, 0.02, 0.005, 0.002
    model = Seadfa(replicates=40, transform="none", **AS_IN_THE_PAPERS)
    fitted = model.fit(history_from(days=500, vector=vector))
    table = fitted.bootstrap.intervals().filter(like="specific", axis=0)
    assert table["estimate"].between(table["low"], table["high"]).all()


def test_a_weekday_without_prices_is_refused_and_an_update_is_named():
    history = history_from()
    sundays = history.periods.times.day_of_week == 6
    with pytest.raises(InputError, match="fewer than 3 Sundays"):
        Dfa().fit(
            replace(history, prices=np.where(sundays, np.nan, history.prices)).known_for(
                "2002-02-01"
            )
        )
    updated = Seadfa().fit(history.known_for("2001-12-01")).update(history)
    assert "of 2001-01-01 to 2001-11-30; the errors and checks below are on" in updated.summary()


def test_forecast_errors_are_the_paths_less_one_forecast():
    fitted = Seadfa().fit(history_from())
    errors, forecast = fitted.forecast_errors(3), fitted.forecast(3)
    assert np.ptp(forecast.paths - errors.paths, axis=0).max() < 1e-9
    assert np.abs(errors.median / errors.sd).max() < 0.2


def test_the_monte_carlo_covers_about_95_percent():
    table, by_series = (
        each.table for each in MonteCarlo(realisations=4, replicates=8).run().tables
    )
    assert len(table) == 8
    assert 90 < table["coverage"].mean() < 96
    assert table["true_length"][0] == pytest.approx(4.2, abs=0.1)
    assert len(by_series) == 40
    assert by_series["paper's coverage"][0] == 93.742
    assert by_series[["below", "above"]].mean().between(1, 6).all()


@pytest.mark.parametrize("count", [1, 2, 3])
def test_both_methods_find_the_number_of_factors(count):
    structure = Structure(24, count, (1, 0, 0), constant=False)
    vector = known_parameters(structure)
    structure.split(vector)["loading"][:] = np.cos(np.outer(np.arange(24) / 4, range(count)))
    panel = simulated_panel(structure, vector, 2000)
    assert factors_by_test(pena_poncela(panel))[0] == count
    assert Dfa(factors="auto", order=(1, 0, 0)).fit(as_history(panel)).loadings.shape == (24, count)


def test_specific_components_are_correlated_only_while_a_factor_is_missing():
    structure = Structure(24, 3, (1, 0, 0), constant=False)
    vector = known_parameters(structure)
    structure.split(vector)["loading"][:] = np.cos(np.outer(np.arange(24) / 4, range(3)))
    history = history_from(structure, 600, vector)
    options = {"order": (1, 0, 0), "transform": "none", "level_days": 0}
    too_few, enough = (Dfa(factors=count, **options).fit(history) for count in (2, 3))
    assert too_few._process.cross_correlation.significant_share > 0.5
    assert enough._process.cross_correlation.significant_share == pytest.approx(0.05, abs=0.04)
    assert "Pairs of specific components that are correlated" in enough.summary()


def test_unit_roots_are_added_while_the_specific_components_wander():
    random, model = (
        np.random.default_rng(0),
        Dfa(order=(1, 0, 0), choose_unit_roots=True, transform="none"),
    )
    assert "VARIMA(1, 0, 0)" in model.fit(history_from(Structure(24, 2, (1, 0, 0)))).summary()
    wandering = as_history(random.standard_normal((400, 24)).cumsum(axis=0))
    assert "VARIMA(1, 2, 0)" in model.fit(wandering).summary()


@pytest.mark.filterwarnings("ignore:adfuller")
def test_the_residual_tests_equal_statsmodels():
    series = lfilter([1], [1, -0.9], np.random.default_rng(0).standard_normal(300))
    assert dickey_fuller(series, 7) == pytest.approx(adfuller(series, 7, autolag=None)[0])
    changes = np.diff(series)
    assert ljung_box(changes, 14)[1] == pytest.approx(
        acorr_ljungbox(changes, [14])["lb_pvalue"].item()
    )


def test_specific_components_get_their_own_orders_and_run_on():
    noise, truth = (
        np.random.default_rng(0).standard_normal((5000, 3)),
        [[0, 0], [0.6, 0], [0.3, -0.4]],
    )
    specifics = np.transpose(
        [lfilter([1], [1, -a, -b], e) for (a, b), e in zip(truth, noise.T, strict=True)]
    )
    coefficients = fit_autoregressions(specifics, 14)
    np.testing.assert_allclose(coefficients[:2].T, truth, atol=0.04)
    assert np.count_nonzero(coefficients, axis=0).tolist() == [0, 1, 2]
    past, _ = filled_and_residuals(specifics[:-5], coefficients)
    shocks = filled_and_residuals(specifics, coefficients)[1][None, -5:]
    np.testing.assert_allclose(run_autoregressions(past, coefficients, shocks)[0], specifics[-5:])


def test_a_yearly_wave_is_carried_forward():
    wave = 20 * np.sin(2 * np.pi * np.arange(1000) / 365.2425)[:, None]
    panel = wave + np.random.default_rng(0).standard_normal((1000, 24))
    fitted = Dfa(factors=1, order=(1, 0, 0), harmonics=1, transform="none").fit(
        as_history(panel[:800])
    )
    np.testing.assert_allclose(fitted.forecast(200).mean, wave[800:].repeat(24), atol=0.5)


@pytest.mark.parametrize("season", [1, 7])
def test_the_level_is_the_weighted_mean_of_earlier_days_and_moves_with_a_path(season):
    panel, level = np.random.default_rng(0).normal(5, 1, (200, 3)), MovingLevel(35, season)
    panel[:3, 1] = panel[100:110, 0] = np.nan
    places = pd.DataFrame(panel).groupby(np.arange(200) % season)
    means = places.transform(lambda days: days.ewm(alpha=season / 35).mean().shift())
    np.testing.assert_allclose(level.departures(panel), (panel - means)[season:])
    later = level.departures(panel)[None, -20:]
    np.testing.assert_allclose(level.add_level(panel[:180], later)[0], panel[180:])


def test_a_year_ahead_keeps_the_latest_level_and_the_week_s_shape():
    random, days = np.random.default_rng(0), np.arange(1100)
    weather = lfilter([1], [1, -0.7], random.normal(0, 4, (2, 1100))).T
    usual = np.where(days < 300, 90, 50) - 12 * (days % 7 > 4)
    shapes = [np.ones(24), np.cos(np.arange(24) / 4)]
    panel = usual[:, None] + weather @ shapes + random.normal(0, 2, (1100, 24))
    forecast, papers = (
        model.fit(as_history(panel[:735])).forecast(365, paths=100)
        for model in (Seadfa(), Seadfa(**AS_IN_THE_PAPERS))
    )
    assert np.abs(forecast.median - usual[735:].repeat(24)).mean() < 3
    low, high = np.quantile(forecast.paths.mean(axis=1), [0.05, 0.95])
    assert low < panel[735:].mean() < high
    prices = panel[735:].ravel()
    assert crps(forecast.paths, prices).mean() < crps(papers.paths, prices).mean()


def test_a_unit_root_takes_the_moving_level_s_place_unless_both_are_asked_for():
    history = history_from(days=100)
    assert "Level: fixed" in Seadfa(**AS_IN_THE_PAPERS).fit(history).summary()
    assert "mean age of 90 days" in Seadfa(level_days=90, **AS_IN_THE_PAPERS).fit(history).summary()


def test_explosive_factors_are_warned_of_for_months_ahead():
    panel = 1.03 ** np.arange(150)[:, None] + np.random.default_rng(0).normal(0, 0.3, (150, 24))
    fitted = Dfa(factors=1, order=(1, 0, 0), transform="none").fit(as_history(panel))
    fitted.forecast(7, paths=10)
    with pytest.warns(GencobidWarning, match=r"explosive \(root 1\.03"):
        fitted.forecast(60, paths=10)


def test_gaps_are_named_and_bridged():
    history = history_from()
    prices = history.prices.copy()
    prices[5000:5060] = prices[-30:-26] = np.nan
    with pytest.warns(GencobidWarning, match="2 gaps that seadfa treats as missing"):
        gappy = Seadfa().fit(replace(history, prices=prices)).forecast()
    whole = Seadfa().fit(history).forecast()
    assert np.abs((gappy.median - whole.median) / whole.sd).max() < 0.25


def test_a_fit_that_does_not_converge_says_so():
    with pytest.warns(GencobidWarning, match="did not converge within most_steps = 1"):
        fitted = GarchSeadfa(most_steps=1).fit(history_from())
    assert not fitted.converged
    assert "NOT converged" in fitted.summary()


@pytest.mark.parametrize(
    ("model", "needed"),
    [(Seadfa(), 45), (Seadfa(**AS_IN_THE_PAPERS), 43), (Dfa(), 38), (Seadfa(harmonics=1), 365)],
)
def test_too_short_a_history_is_refused_with_the_length_needed(model, needed):
    with pytest.raises(InputError, match=f"needs {needed} days of prices .* has {needed - 1}"):
        model.fit(history_from(days=needed - 1))
    assert np.isfinite(model.fit(history_from(days=needed)).forecast().sd).all()


def test_wrong_options_are_named():
    with pytest.raises(InputError, match=r"no 'ar\[4,1,1\]' to hold at zero"):
        Seadfa(zeros=["ar[4,1,1]"]).fit(history_from())
    with pytest.raises(ValueError, match="needs 20 or more replicates"):
        Seadfa(prune=True)
    with pytest.raises(ValueError, match="28 or more, or 0 for a fixed level"):
        Seadfa(level_days=7)
