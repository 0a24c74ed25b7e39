"""Filling for fitting, the data check, and the `prices` command."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cases.case_file.linked_files import LinkedFiles
from forecasting import GencobidWarning, InputError, Naive, Tsfa, read_prices, rolling_forecasts
from forecasting.history.checking import check_prices
from tests.support import price_files as files
from tests.support.command import gencobid
from tests.support.made_up import times_of, wavy_prices, write_prices
from tests.support.price_files import MADRID, saved
from tests.test_docs import ROOT, run_examples

PRICES = wavy_prices(times_of("2024-09-02", 70, MADRID))
HISTORY = read_prices(PRICES, zone="ES")


def without(*spans, history=HISTORY):
    prices = history.prices.copy()
    for first, count in spans:
        prices[first : first + count] = np.nan
    return replace(history, prices=prices)


def filled(history):
    return history.prices_on(history.past_days(), quietly=True)[1]


def test_an_hour_or_two_lie_on_a_line():
    expected = np.linspace(PRICES.iloc[100], PRICES.iloc[103], 4)
    assert filled(without((101, 2)))[100:104] == pytest.approx(expected)


def test_a_weekly_pattern_is_restored_exactly():
    times = times_of("2025-01-06", 28)
    weekly = pd.Series(50 + 9 * np.sin(times.hour) - 20 * (times.day_of_week > 4), index=times)
    gappy = without((24 * 12, 48), (24 * 16 + 5, 9), history=read_prices(weekly))
    assert filled(gappy) == pytest.approx(weekly.to_numpy())


@given(st.integers(300, 1500), st.integers(1, 49), st.integers(1, 4))
def test_stand_ins_never_depend_on_later_days(first, count, days_on):
    history = without((first, count))
    day = history.periods.day_of[first + count] + np.timedelta64(days_on, "D")
    early = filled(history.known_for(str(day)))
    later = history.periods.day_of > history.periods.day_of[first + count - 1]
    changed = filled(replace(history, prices=np.where(later, 900, history.prices)))
    assert np.isfinite(early).all()
    assert early.tolist() == filled(history)[: len(early)].tolist()
    assert changed[~later].tolist() == early[: (~later).sum()].tolist()


def test_long_gaps_and_many_gaps_are_refused():
    weekends = [(24 * day, 48) for day in range(5, 65, 7)]
    for gaps in ([(200, 50)], weekends):
        with pytest.raises(InputError, match="filled only up to 2 days long"):
            filled(without(*gaps))


@pytest.mark.parametrize("model", [Naive(), Tsfa()], ids=["naive", "tsfa"])
def test_filled_prices_are_named_and_never_scored(model):
    gappy = without((len(PRICES) - 60, 5))
    with pytest.warns(GencobidWarning, match=r"(?s)filled for fitting only.*2024-11-08T12:00"):
        scored = rolling_forecasts(gappy, {"m": model}, "2024-11-08", "2024-11-10")
    assert scored["price"].isna().sum() == np.isnan(gappy.prices).sum() == 5
    assert scored["median"].notna().all()


def test_clean_prices_raise_no_finding():
    facts = check_prices(HISTORY).summary
    assert facts["clock_changes"] == [{"day": "2024-10-27", "hours": 25}]
    assert (facts["first_day"], facts["last_day"], facts["prices"]) == (
        "2024-09-02",
        "2024-11-10",
        1681,
    )
    assert facts["mean_price"] == pytest.approx(PRICES.mean())
    assert not any(facts[key] for key in ("gaps", "stale_repeats", "likely_unit_errors"))


def edited(first, last, change):
    prices = PRICES.copy()
    prices[first:last] = change(prices[first:last])
    return prices


def slide_to_zero(prices):
    return prices * np.clip(np.abs(np.linspace(-2, 2, len(prices))) - 1, 0, 1)


@pytest.mark.parametrize(
    ("prices", "key", "findings"),
    [
        (
            edited("2024-09-11", "2024-09-11", lambda _: PRICES["2024-09-10"].to_numpy()),
            "stale_repeats",
            ["2024-09-11: every price repeats that of the day before"],
        ),
        (edited("2024-09-11", "2024-09-12", lambda _: 41.5), "stale_repeats", ["stays at 41.5"]),
        (edited("2024-11-09", "2024-11-10", lambda _: 0), "stale_repeats", ["may stand for"]),
        (edited("2024-09-02", "2024-09-02", lambda _: -999), "stale_repeats", ["may stand for"]),
        (edited("2024-09-11", "2024-09-11", lambda _: 0.01), "stale_repeats", ["may stand for"]),
        (edited("2024-09-10", "2024-09-13", slide_to_zero), "stale_repeats", []),
        (
            edited("2024-09-11", "2024-09-30", lambda p: p / 10),
            "likely_unit_errors",
            ["2024-09-11: prices are about", "2024-10-01: prices are about"],
        ),
        (
            edited("2024-09-11 19:00", "2024-09-11 21:00", lambda p: 20 * p),
            "likely_unit_errors",
            [],
        ),
        (PRICES / 1000, "likely_unit_errors", ["unit=EUR/kWh"]),
        (PRICES / 10, "likely_unit_errors", ["unit=cent/kWh"]),
        (PRICES * 100, "likely_unit_errors", ["in cents"]),
        (
            edited("2024-09-11 19:00", "2024-09-11 19:00", lambda _: 9999),
            "outside_limits",
            ["9999"],
        ),
    ],
    ids=range(12),
)
def test_findings(prices, key, findings):
    found = check_prices(read_prices(prices, zone="ES")).summary[key]
    assert len(found) == len(findings)
    assert all(part in text for part, text in zip(findings, found, strict=True))


def test_the_command_merges_reports_and_leaves_gaps_empty(tmp_path):
    hours = wavy_prices(times_of("2025-09-20", 11, MADRID))
    quarters = wavy_prices(times_of("2025-10-01", 2, MADRID, 15))
    saved(tmp_path / "in/a.csv", files.entsoe_old(hours.drop(hours.index[30])))
    saved(tmp_path / "in/b.zip", files.zipped({"marginalpdbc.1": files.marginalpdbc(quarters)}))
    arguments = ["prices", tmp_path / "in", "--zone", "ES"]
    report = gencobid(*arguments, "--out", tmp_path / "p.csv").stdout
    assert "hours from 2025-09-20, quarter-hours from 2025-10-01" in report
    assert "2025-09-21T06:00:00+02:00 (1 period): filled for fitting only" in report
    written, expected = pd.read_csv(tmp_path / "p.csv"), pd.concat([hours, quarters])
    expected.iloc[30] = np.nan
    assert written["time"].tolist() == [time.isoformat() for time in expected.index]
    np.testing.assert_array_equal(written["price"], expected)
    assert json.loads(gencobid(*arguments, "--json").stdout)["periods"] == len(expected)


def test_read_options_on_the_command_line(tmp_path):
    path = saved(tmp_path / "p.csv", PRICES.to_frame("omie_da").assign(x=1).to_csv())
    out = ["--zone", "ES", "--out", tmp_path / "out.csv"]
    assert "--read column=NAME" in gencobid("prices", path, *out, code=2).stderr
    assert "KEY=VALUE" in gencobid("prices", path, *out, "--read", "column", code=2).stderr
    assert not (tmp_path / "out.csv").exists()
    gencobid("forecast", path, *out, "--model", "naive", "--read", "column=omie_da")
    assert len(pd.read_csv(tmp_path / "out.csv")) == 24


def test_a_forecast_names_a_stale_eve_and_refuses_one_cut_short(tmp_path):
    stale = edited("2024-11-10", "2024-11-10", lambda _: PRICES["2024-11-09"].to_numpy())
    more = ["--zone", "ES", "--model", "naive", "--out", tmp_path / "f.csv"]
    result = gencobid("forecast", write_prices(tmp_path / "p.csv", stale), *more)
    assert "2024-11-10: every price repeats that of the day before" in result.stderr
    result = gencobid("forecast", write_prices(tmp_path / "p.csv", PRICES[:-22]), *more, code=2)
    assert "--day 2024-11-10" in result.stderr


def test_a_case_settles_its_linked_tables_under_prices(tmp_path):
    saved(tmp_path / "c.csv", "name;power_mw;price_eur_mwh\nq;1,500;60\n")
    document = {"contracts": "c.csv", "prices": {"decimal": "point"}}
    LinkedFiles(tmp_path).expand_tables(document, {"prices.decimal": "comma"})
    assert document["contracts"][0]["power_mw"] == 1.5


def test_real_prices_raise_a_false_alarm_on_one_stormy_day_only(reference):
    found = []
    for path in sorted((reference / "data/prices").glob("*.csv.gz")):
        facts = check_prices(read_prices(path, zone="ES" if "ES_" in path.name else None)).summary
        found += facts["stale_repeats"] + facts["likely_unit_errors"]
    assert {text[:10] for text in found} <= {"2019-12-21"}


def test_the_example_in_the_manual_runs():
    run_examples(ROOT / "docs/price-files.md", names := {})
    assert list(names["history"].covariates) == ["wind_forecast"]
