"""What the first release stored for zones whose calendar or rules it did not know.

It began Britain's days at midnight, and outside Iberia it had no dated limits or period length.
Germany's result is for a day with a lower floor now, and France's for half-hours that never traded.
"""

import gzip
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from forecasting import GencobidWarning, load_model, read_prices
from tests.support.command import gencobid

STORED = Path(__file__).with_name("stored") / "1-zones"


@pytest.fixture(autouse=True)
def _in_a_copy(zone, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED / zone, tmp_path / zone))
    for packed in Path().glob("*.gz"):
        packed.with_suffix("").write_bytes(gzip.decompress(packed.read_bytes()))


def read(name):
    return json.loads(Path(name).read_text())


@pytest.mark.parametrize("zone", ["GB", "DE", "FR"])
@pytest.mark.parametrize("case", ["case.toml", "result/resolved-case.json"])
def test_a_result_is_checked_and_settled_as_it_was(zone, case):
    checked = gencobid("check", case, "result", "--json")
    assert json.loads(checked.stdout)["valid"]
    assert not checked.stderr
    gencobid("settle", case, "result", "--prices", "prices.csv", "--out", "again")
    was, now = (read(f"{folder}/settlement.json") for folder in ("result", "again"))
    assert now["profit_eur"] == was["profit_eur"]


@pytest.mark.parametrize("zone", ["GB", "DE", "FR"])
def test_a_resolved_case_gives_the_offers_that_it_did(zone):
    said = gencobid("bid", "result/resolved-case.json", "--out", "again").stderr
    assert ("from midnight to midnight" in said) == (zone == "GB")
    assert Path("again/offers.csv").read_text() == Path("result/offers.csv").read_text()
    gencobid("check", "result/resolved-case.json", "again")


@pytest.mark.parametrize("zone", ["DE"])
def test_a_limit_that_the_case_states_still_counts(zone):
    lower = "market.price_cap_eur_mwh=50"
    assert (
        "above the cap" in gencobid("check", "case.toml", "result", "--set", lower, code=5).stderr
    )


@pytest.mark.parametrize("zone", ["GB"])
def test_a_british_case_is_bid_anew_from_23_hours(zone):
    said = gencobid("bid", "case.toml", "--out", "result").stderr
    assert "not compared" in said
    assert "2025-07-08T23:00:00+01:00" in Path("result/schedule.csv").read_text()


@pytest.mark.parametrize("zone", ["GB"])
def test_a_saved_british_model_keeps_its_days(zone):
    saved = load_model("model.json")
    with pytest.warns(GencobidWarning, match="begin at another hour"):
        updated = saved.update(read_prices("prices.csv", zone=zone))
    for model, name, day in ((saved, "saved", "09"), (updated, "updated", "10")):
        forecast = model.forecast()
        assert forecast.periods.label(0) == f"2025-07-{day}T00:00:00+01:00"
        assert np.mean(np.abs(forecast.median - read("medians.json")[name]) / forecast.sd) < 0.06
