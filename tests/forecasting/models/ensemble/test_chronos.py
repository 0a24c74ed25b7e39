"""What is asked of Chronos-2, and what is made of its answer."""

import sys

import numpy as np
import pytest

from forecasting import AutoChronos, Chronos, InputError
from tests.forecasting.models.ensemble.test_auto import RIDGES, known, market


def test_it_is_shown_the_past_and_only_the_covariates_known_for_the_day(stand_in_chronos):
    history = market(110)[0]
    forecast = Chronos(context_h=200).fit(known(history, 100)).forecast()
    (task,) = stand_in_chronos.tasks
    assert (task["target"] == history.prices[2200:2400]).all()
    wind, gas = history.covariates["wind_forecast"], history.covariates["gas"]
    assert (task["past_covariates"]["wind_forecast"] == wind[2200:2400]).all()
    assert (task["future_covariates"]["wind_forecast"] == wind[2400:2424]).all()
    assert (task["future_covariates"]["gas"] == gas[2352:2376]).all()
    np.testing.assert_allclose(
        forecast.quantile(stand_in_chronos.quantiles).T, stand_in_chronos.answer, atol=0.1
    )


def test_together_they_average_their_quantiles(stand_in_chronos):
    history = known(market(110)[0], 100)
    ours, theirs, both = (
        model.fit(history).forecast().quantile([0.1, 0.5, 0.9])
        for model in (RIDGES, Chronos(), AutoChronos(members=RIDGES.members))
    )
    np.testing.assert_allclose(both, (ours + theirs) / 2, atol=0.01)


@pytest.mark.parametrize("model", [Chronos(), AutoChronos()])
def test_without_the_extra_it_says_what_to_install(model, monkeypatch):
    monkeypatch.setitem(sys.modules, "chronos", None)
    with pytest.raises(InputError, match=r"pip install .*\[chronos\]"):
        model.fit(market(110)[0])


def test_the_real_one_uses_the_wind(tmp_path, capfd):
    pytest.importorskip("chronos", reason="the extra `chronos` is not installed")
    history, expected = market(110)
    told, blind = (
        np.abs(Chronos(covariates=names).fit(known(history, 100)).forecast().median - expected[100])
        for names in (None, [])
    )
    assert told.mean() < min(blind.mean(), 3)
    assert "Loading" not in capfd.readouterr().err
    with pytest.raises(InputError, match="is not a folder with Chronos-2"):
        Chronos(checkpoint=str(tmp_path)).fit(known(history, 100)).forecast()
