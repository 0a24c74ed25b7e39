"""The ARMA-GARCH and SARMA models as users meet them."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from statsmodels.api import OLS, add_constant
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.stattools import pacf

from forecasting import (
    ArmaGarch,
    GencobidWarning,
    InputError,
    Sarma,
    SarmaGarch,
    load_model,
    read_prices,
)
from forecasting.registry import MODELS, make_model
from tests.support.made_up import history_of, times_of, wavy_prices, write_prices
from tests.support.simulated_factors import as_history
from tests.support.simulated_garch import VARIANCES, run, simulated

NAMES = [name for name in MODELS if "arma" in name]
SMALL = {"ar_lags_h": [1, 24], "ma_lags_h": [], "transform": "none"}
MEAN = {"constant": 15.0, "ar[1]": 0.5, "ar[24]": 0.2}


def history_from(equation="sgarch", days=300, **more):
    values = simulated(equation, MEAN | VARIANCES[equation] | more, 24 * days)
    return as_history(values.reshape(days, 24))


@pytest.mark.parametrize("transform", ["none", "asinh", "log"])
@pytest.mark.parametrize("name", ["arma-qgarch-m", "arma-egarch", "sarma-garch"])
def test_the_price_s_scale_changes_nothing(name, transform):
    history = history_from("qgarch", 150)
    model = make_model({"model": name, "transform": transform, "ar_lags_h": [1], "ma_lags_h": [2]})
    plain = model.fit(history)
    for scale in (1e-3, 1e4):
        scaled = model.fit(replace(history, prices=scale * history.prices))
        shift = plain.estimates["observations"] * np.log(scale)
        assert scaled.log_likelihood + shift == pytest.approx(plain.log_likelihood, abs=0.01)
        np.testing.assert_allclose(scaled.forecast().paths / scale, plain.forecast().paths, 1e-3)


def test_the_likelihood_is_of_the_prices_whatever_the_transform():
    history = history_from()
    logged = ArmaGarch(**SMALL | {"transform": "log"}).fit(history)
    of_logs = ArmaGarch(**SMALL).fit(replace(history, prices=np.log(history.prices)))
    jacobian = np.log(history.prices[24:]).sum()
    assert logged.log_likelihood == pytest.approx(of_logs.log_likelihood - jacobian)


def test_the_diagnostics_are_those_of_statsmodels():
    history = history_from()
    fitted = Sarma(
        **SMALL, seasonal_ar_lags_h=[], seasonal_ma_lags_h=[], differences_h=[], constant=True
    ).fit(history)
    y = history.prices
    peer = OLS(y[24:], add_constant(np.column_stack([y[23:-1], y[:-24]]))).fit()
    expected = {
        "aic": peer.aic + 2,  # It does not count the variance.
        "bic": peer.bic + np.log(peer.nobs),
        "adjusted_r2": peer.rsquared_adj,
        "f": peer.fvalue,
        "ljung_box": acorr_ljungbox(peer.resid, [24])["lb_stat"].item(),
        "ljung_box_squares": acorr_ljungbox(peer.resid**2, [24])["lb_stat"].item(),
        "arch_lm": het_arch(peer.resid, 24)[0],
    }
    assert {name: fitted.diagnostics[name] for name in expected} == pytest.approx(expected)
    robust = peer.get_robustcov_results("HC0").bse
    np.testing.assert_allclose(list(fitted.standard_errors.values())[:3], robust, rtol=0.01)
    drawn = next(chart for chart in fitted.charts() if chart.bars).data["PACF"]
    np.testing.assert_allclose(drawn, pacf(peer.resid, 192, "ywm")[1:], atol=1e-6)
    assert fitted.diagnostics["arch_lm_p"] < 1e-6
    assert ArmaGarch(**SMALL).fit(history).diagnostics["arch_lm_p"] > 0.01


def test_a_seasonal_forecast_is_that_of_statsmodels():
    lags = {f"{group}_lags_h": [1] for group in ("ar", "ma")}
    lags |= {f"seasonal_{group}_lags_h": [24] for group in ("ar", "ma")}
    true = {
        "ar[1]": 0.5,
        "seasonal_ar[24]": 0.2,
        "ma[1]": -0.8,
        "seasonal_ma[24]": -0.6,
        "omega": 1,
    }
    values = simulated("sgarch", true, 24 * 80).reshape(-1, 24).cumsum(axis=0).cumsum()
    fitted = Sarma(transform="none", **lags).fit(as_history(values.reshape(-1, 24)))
    order = ["ar[1]", "ma[1]", "seasonal_ar[24]", "seasonal_ma[24]", "omega"]
    peer = SARIMAX(values, order=(1, 1, 1), seasonal_order=(1, 1, 1, 24))
    theirs = peer.filter([fitted.parameters[name] for name in order]).forecast(48)
    ours = fitted._hourly_centre(fitted._coming_days(2)).ravel()
    np.testing.assert_allclose(ours, theirs, atol=1e-3)


@pytest.mark.parametrize("draws", ["bootstrap", "simulation"])
def test_the_volatility_forecast_follows_the_closed_form(draws):
    fitted = ArmaGarch(**SMALL, draws=draws).fit(history_from(days=700))
    _, ar, _, omega, arch, garch = fitted.parameters.values()
    last = fitted.residuals.iloc[-1]
    first, lasting = omega + arch * last.shock**2 + garch * last.volatility**2, arch + garch
    variances = omega / (1 - lasting) + lasting ** np.arange(24) * (first - omega / (1 - lasting))
    forecast = fitted.volatility_forecast(paths=20_000)
    tolerance = 0.03 if draws == "simulation" else 0.15
    np.testing.assert_allclose(forecast["shock_sd"] ** 2, variances, 2 * tolerance)
    of_prices = np.convolve(variances, ar ** (2 * np.arange(24)))[:24]
    np.testing.assert_allclose(forecast["price_sd"], np.sqrt(of_prices), tolerance)


@pytest.mark.parametrize("equation", VARIANCES)
def test_static_forecasts_and_paths_follow_the_equations(equation):
    history = history_from(equation, in_mean=0.3, **{"ma[1]": 0.3})
    model = ArmaGarch(model=f"arma-{equation}-m", **SMALL | {"ma_lags_h": [1]})
    fitted = model.fit(history.known_for(history.next_day - timedelta(days=3)))
    _, shocks, variances = run(equation, fitted.parameters, 1.0, values=history.prices, start=24)
    static = fitted.static_forecast(history)
    np.testing.assert_allclose(static.median, history.prices[-72:] - shocks[-72:])
    np.testing.assert_allclose(static.sd, np.sqrt(variances[-72:]), rtol=0.003)
    z = (shocks / np.sqrt(variances))[None, -72:]  # A path with the real shocks is the real one.
    sd = np.sqrt(fitted._filtered.variances_ahead(z))
    path = fitted._ahead(fitted._coming_days(3), z * sd, sd)
    np.testing.assert_allclose(path.ravel(), history.prices[-72:])


@pytest.mark.parametrize("equation", VARIANCES)
def test_the_news_impact_shows_inverse_leverage_where_there_is_one(equation):
    impact = ArmaGarch(model=f"arma-{equation}", **SMALL).fit(history_from(equation)).news_impact()
    assert impact[0.0] < 1 < impact[2.0]
    assert impact[2.0] == impact[-2.0] if equation == "sgarch" else impact[2.0] > 1.1 * impact[-2.0]


@pytest.mark.filterwarnings("ignore:.*outlier rule")
@pytest.mark.parametrize("outliers", [False, True])
def test_a_static_forecast_never_sees_its_own_hour(tmp_path, outliers):
    prices = wavy_prices(times_of("2024-12-01", 121, "Europe/Madrid"))
    history = history_of(tmp_path, prices, zone="ES")
    fitted = SarmaGarch(outliers=outliers).fit(history.known_for("2025-03-30"))
    plain = fitted.static_forecast(history).paths
    for hour in (2, 10):  # The first comes right after the skipped hour.
        changed = history.prices + 200 * (np.arange(len(prices)) >= len(prices) - 47 + hour)
        other = fitted.static_forecast(replace(history, prices=changed)).paths
        np.testing.assert_allclose(other[:, : hour + 1], plain[:, : hour + 1], atol=1e-9)
        assert np.median(other[:, hour + 1]) > np.median(plain[:, hour + 1]) + 20


def test_a_static_forecast_needs_a_history_that_continues_the_fitted_one(tmp_path):
    prices = wavy_prices(times_of("2025-01-01", 70, "Europe/Madrid"))
    history = history_of(tmp_path, prices, zone="ES")
    fitted = ArmaGarch(**SMALL).fit(history.known_for("2025-03-01"))
    for later, paths, message in [
        (fitted.history, 9, "has no prices from 2025-03-01 on"),
        (history_of(tmp_path, prices[48:], zone="ES"), 9, "reach back to .* 2025-01-01"),
        (history_of(tmp_path, prices, zone="PT"), 9, "in the zone of the fitted prices"),
        (history, 0, "paths must be 1 or more"),
    ]:
        with pytest.raises(InputError, match=message):
            fitted.static_forecast(later, paths=paths)


def test_the_outlier_rule_replaces_whole_days_and_says_so():
    panel = history_from(days=200).prices.reshape(-1, 24)
    spoilt, cleaned = panel.copy(), panel.copy()
    spoilt[[50, 51, 120], [5, 6, 7]] = 0, -3, 400
    cleaned[[50, 51, 120]] = panel[[49, 49, 119]]
    with pytest.raises(InputError, match="have no logarithm"):
        Sarma(transform="log").fit(as_history(spoilt))
    with pytest.warns(GencobidWarning, match=r"replaces \d days.*2001-05-01.*02-21, 2001-02-20"):
        fitted = Sarma(transform="log", outliers=True).fit(as_history(spoilt))
    values = fitted.residuals["value"].to_numpy().reshape(-1, 24)
    np.testing.assert_allclose(np.exp(values[[50, 51, 120]]), cleaned[[50, 51, 120]])
    assert np.isclose(np.exp(values), cleaned).all(axis=1).mean() > 0.97
    spoilt[:, 12] = 0
    with pytest.raises(InputError, match="would replace 200 of 200 days"):
        Sarma(transform="log", outliers=True).fit(as_history(spoilt))


def test_bic_finds_the_true_orders_and_aic_keeps_them():
    options = SMALL | {"ar_lags_h": [1, 2, 11, 24, 48], "ma_lags_h": [3], "arch_order": 2}
    true = {*MEAN, *VARIANCES["sgarch"]}
    by_bic = ArmaGarch(**options, choose_orders="bic").fit(history_from())
    assert set(by_bic.parameters) == true
    assert "Dropped ar[11]" in by_bic.summary()
    by_aic = ArmaGarch(**options, choose_orders="aic").fit(history_from())
    assert set(by_aic.parameters) >= true
    assert by_aic.diagnostics["aic"] < ArmaGarch(**options).fit(history_from()).diagnostics["aic"]


@pytest.fixture
def with_covariates(tmp_path):
    times, random = times_of("2025-01-01", 130, "Europe/Madrid"), np.random.default_rng(0)
    load = pd.Series(random.normal(30_000, 2000, len(times)), times)
    gas = pd.Series(random.normal(30, 4, 130)[pd.factorize(times.date)[0]], times)
    then = gas.groupby(times.date).first().shift(2).bfill()[times.date].to_numpy()
    prices = wavy_prices(times) + 0.004 * load + 2 * then
    return read_prices(
        write_prices(tmp_path / "p.csv", prices, load_forecast=load, gas=gas), zone="ES"
    )


def test_covariates_count_from_when_they_are_known(with_covariates, tmp_path):
    history, day = with_covariates, np.datetime64("2025-05-05")
    model = SarmaGarch(
        covariates=["load_forecast", "gas", "holiday"], transform="none", window_days=110
    )
    fitted = model.fit(history.known_for(day.item()))
    assert fitted.parameters["effect[load_forecast]"] == pytest.approx(0.004, rel=0.03)
    assert fitted.parameters["effect[gas]"] == pytest.approx(2, rel=0.1)
    paths = fitted.forecast(3).paths

    def moved(name, days_on):
        values = history.covariates[name] + 1 * (
            history.periods.day_of == day + np.timedelta64(days_on, "D")
        )
        other = replace(history, covariates=history.covariates | {name: values})
        return (fitted.update(other.known_for(day.item())).forecast(3).paths - paths).mean(axis=0)

    effects = fitted.parameters
    np.testing.assert_allclose(
        moved("load_forecast", 0)[:24], effects["effect[load_forecast]"], 0.02
    )
    np.testing.assert_allclose(moved("gas", -2)[:24], effects["effect[gas]"], 0.02)
    assert not moved("load_forecast", 1).any()
    assert not moved("gas", -1).any()
    fitted.save(tmp_path / "m.json")
    np.testing.assert_allclose(load_model(tmp_path / "m.json").forecast(3).paths, paths)


def test_a_missing_covariate_is_named(with_covariates):
    with pytest.raises(InputError, match="no covariate 'load'; did you mean 'load_forecast'"):
        Sarma(covariates=["load"]).fit(with_covariates)
    fitted = Sarma(covariates=["load_forecast"]).fit(with_covariates)
    with pytest.warns(GencobidWarning, match="load_forecast is missing for 2025-05-11"):
        fitted.forecast()
    with_covariates.covariates["gas"][480:490] = np.nan
    with pytest.warns(GencobidWarning, match=r"gas is missing on 1 day \(2025-01-21\)"):
        Sarma(covariates=["gas"]).fit(with_covariates)
    with_covariates.covariates["gas"][:2000] = np.nan
    with pytest.raises(InputError, match="leave it out of covariates"):
        Sarma(covariates=["gas"]).fit(with_covariates)


def test_lags_in_hours_hold_for_quarter_hours(tmp_path):
    true = {"constant": 10.0, "ar[1]": 0.5, "ar[96]": 0.3} | VARIANCES["sgarch"]
    quarters = times_of("2025-01-01", 100, minutes=15)
    prices = pd.concat(
        [
            wavy_prices(times_of("2024-12-01", 31)),
            pd.Series(simulated("sgarch", true, 9600), quarters),
        ]
    )
    history = history_of(tmp_path, prices)
    fitted = ArmaGarch(**SMALL | {"ar_lags_h": [0.25, 24]}, step_minutes=15).fit(history)
    assert [fitted.parameters[f"ar[{h}]"] for h in (0.25, 24)] == pytest.approx(
        [0.5, 0.3], abs=0.03
    )
    assert len(fitted.forecast().mean) == len(fitted.without_shocks().mean) == 96
    assert "2025-01-01 to 2025-04-10" in fitted.summary()
    with pytest.raises(InputError, match=r"63 quarter-hour days.*longer up to 2024-12-31"):
        ArmaGarch(step_minutes=15).fit(history.known_for("2025-02-15"))
    with pytest.raises(InputError, match="should be whole hours"):
        make_model({"model": "sarma", "ar_lags_h": [0.25]})


@pytest.mark.parametrize("draws", ["bootstrap", "simulation"])
def test_an_explosive_variance_with_heavy_tails_gives_tame_paths(draws):
    true = MEAN | {"omega": 0.1, "arch[1]": 0.7, "garch[1]": 0.5, "shape": 3.0}
    prices = np.exp(simulated("sgarch", true, 24 * 200, "t").clip(0, 100) / 12)
    model = ArmaGarch(**SMALL | {"transform": "log"}, innovations="t", draws=draws)
    fitted = model.fit(as_history(prices.reshape(-1, 24)))
    assert fitted.parameters["arch[1]"] + fitted.parameters["garch[1]"] > 1
    forecast = fitted.forecast(60)
    assert forecast.mean.reshape(6, -1).mean(axis=1) == pytest.approx([prices.mean()] * 6, rel=0.1)
    assert forecast.paths.max() < 1.5 * prices.max()


def test_a_forecast_that_drifts_to_its_bounds_says_so():
    rising = history_from(days=100).prices + np.arange(2400) / 24
    fitted = Sarma(transform="none").fit(as_history(rising.reshape(-1, 24)))
    fitted.forecast(14, paths=50)
    with pytest.warns(GencobidWarning, match="by 2001-0[5-8].* sarma has drifted out of the range"):
        fitted.forecast(200, paths=50)


@pytest.mark.filterwarnings("ignore:.*far outside")
@pytest.mark.parametrize("seed", range(4))
def test_a_fit_still_holds_when_its_window_moves(seed):
    """A fixed profile draws the moving averages to unit roots, and rising noise the variance."""
    noise = np.random.default_rng(seed).normal(size=(220, 24)) * np.geomspace(1, 5, 220)[:, None]
    history = as_history(50 + 20 * np.sin(np.arange(24) / 4) + noise)
    fitted = SarmaGarch(window_days=200, transform="none").fit(history.known_for("2001-07-20"))
    recent = fitted.update(history).residuals[-500:]
    assert [recent["shock"].std(), recent["volatility"].mean()] == pytest.approx([4.7] * 2, rel=0.2)


@pytest.mark.parametrize(("file", "zone"), [("NP", None), ("ES_2019_2023", "ES")])
def test_a_higher_order_fits_no_worse_than_one_that_it_contains(reference, file, zone):
    """These prices have a second, much lower maximum at the second order."""
    history = read_prices(reference / f"data/prices/{file}.csv.gz", zone=zone)
    models = [
        SarmaGarch(arch_order=p, garch_order=q, covariates=()) for p, q in ((1, 1), (2, 1), (2, 2))
    ]
    heights = [model.fit(history).log_likelihood for model in models]
    assert heights == sorted(heights)


def test_a_fit_that_is_cut_short_says_so():
    with pytest.warns(GencobidWarning, match="arma-sgarch did not converge"):
        fitted = ArmaGarch(most_steps=1).fit(history_from())
    assert "NOT converged" in fitted.summary()


@pytest.mark.filterwarnings("ignore::forecasting.GencobidWarning")
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("file", "first", "worst"),
    [("2019_2023", "2022-02-25", 80), ("15min_2025_2026", "2026-03-25", 30)],
)
def test_scenarios_stay_sane_in_crisis_and_at_zero(reference, name, file, first, worst):
    history = read_prices(reference / f"data/prices/ES_{file}.csv.gz", zone="ES")
    fitted, errors, inside = make_model({"model": name}).fit(history.known_for(first)), [], []
    for day in pd.date_range(first, periods=12, freq="3D").date:
        forecast = fitted.update(history.known_for(day)).forecast(paths=200)
        real = history.prices[history.periods.day_of == np.datetime64(day)]
        low, high = forecast.interval(0.9)
        errors.append(np.abs(forecast.mean - real).mean())
        inside.append(np.mean((low <= real) & (real <= high)))
        assert -40 < forecast.paths.min() < forecast.paths.max() < 1100
    assert fitted.converged
    assert np.mean(errors) < worst
    assert np.mean(inside) > 0.6


@pytest.mark.parametrize("days", [0, -1, 10**6])
def test_a_forecast_without_shocks_needs_a_possible_horizon(days):
    fitted = make_model({"model": "sarma"}).fit(history_from(days=70))
    with pytest.raises(InputError, match="days must be from 1"):
        fitted.without_shocks(days)
