import numpy as np
import pytest

from tests.support.case_with_history import some_prices, table
from tests.support.command import gencobid
from tests.support.made_up import write_prices

SMALL = "--set", "counts=[2,50]", "--set", "repeats=6", "--set", "test_days=5", "--jobs", 1


def test_the_bidding_paper_s_tables(tmp_path):
    prices, out = (
        write_prices(tmp_path / "p.csv", some_prices(100, "Europe/Madrid")),
        tmp_path / "out",
    )
    assert (
        "needs prices from"
        in gencobid("study", "munoz", "--data", prices, "--out", out, code=2).stderr
    )

    hourly = some_prices(470, "Europe/Madrid")
    gencobid("study", "munoz", "--data", write_prices(prices, hourly), *SMALL, "--out", out)
    assert table(out, "loadings").shape == (24, 4)
    # The prices' level has shocks of variance 36, and each hour a noise of variance 4.
    assert table(out, "fit_by_hour")["mse"].between(30, 70).all()
    assert table(out, "tsfa_against_arima")["model"].tolist() == ["tsfa", "arima", "naive"]
    curves = table(out, "bid_curves").groupby("unit")
    assert curves["total_mw"].max().sum() == 3550
    assert all((np.diff(steps) > 0).all() for _, steps in curves["price_eur_mwh"])

    rows = table(out, "stability").set_index(["commitment", "method", "scenarios"])
    assert rows["lost_eur"].min() > -1
    assert rows["lost_eur"]["given"].max() == pytest.approx(0, abs=0.01)
    few, many = (rows.loc["optimised", "bootstrap", count] for count in (2, 50))
    assert many["lost_eur"] < few["lost_eur"]
    assert many["in_sample_sd_eur"] < few["in_sample_sd_eur"]
