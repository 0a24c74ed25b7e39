"""The operator's programme and other corrections: settled, kept with the day, and withdrawn."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from cases import settle_offers
from tests.cases.desk.test_settle import FLAT, ON_PAPER, settled
from tests.support.command import gencobid
from tests.support.three_units import at, replace_in, write_case

TRIP = "--set", "units.cycler.outages=[{start=16:00:00}]"
PENALTY = "--set", "market.imbalance_price_eur_mwh=25"
# At the real prices, this is what each unit sells.
SOLD = {
    "base": [120] * 6 + [400] * 6 + [250] * 2 + [400] * 4 + [120] * 6,
    "cycler": [0] * 6 + [150] * 12 + [0] * 6,
    "slow": [200] * 24,
}
CUT = SOLD | {"base": [*SOLD["base"][:8], 300.5, *SOLD["base"][9:]]}
CUT_EUR = -99.5 * (90 - 40)
CODES = {"base": "BAS1", "cycler": "CYC1", "slow": "SLO1"}


@pytest.fixture(scope="module")
def two_days(tmp_path_factory):
    folder = tmp_path_factory.mktemp("corrections")
    for day, out in [("2025-02-12", "next"), ("2025-02-11", "out")]:
        gencobid("bid", write_case(folder, FLAT, day), "--out", folder / out)
    return folder


@pytest.fixture(autouse=True)
def desk(two_days, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(two_days, tmp_path / "desk"))


def table(sold):
    rows = [(unit, at(h), mw) for unit, day in sold.items() for h, mw in enumerate(day) if mw]
    pd.DataFrame(rows, columns=["unit", "time", "power_mw"]).to_csv("m.csv", index=False)
    return "--matched", "m.csv"


def pdbc(sold, *more):
    rows = [
        f"2025;02;11;{period};{CODES.get(unit, unit)};{mw:.1f};0;1;{9000 + number};"
        for number, (unit, day) in enumerate(sold.items())
        for period, mw in enumerate(day, start=1)
        if mw
    ]
    buyer = "2025;02;11;1;RETAIL;-512.3;0;8;77;"
    Path("pdbc_20250211.1").write_text("\r\n".join(["PDBC;", buyer, *rows, *more, "*", ""]))
    return "--matched", "pdbc_20250211.1"


def settle(*arguments, code=0):
    return gencobid("settle", "case.toml", "out", "--prices", "real.csv", *arguments, code=code)


def give_codes():
    for name, code in CODES.items():
        replace_in(
            Path("case.toml"), f'name = "{name}"', f'name = "{name}"\nmarket_code = "{code}"'
        )


def test_the_programme_is_settled_and_its_differences_are_listed():
    assert "agrees with our clearing" in settle(*table(SOLD)).stdout
    table(CUT)
    replace_in(Path("m.csv"), "base", "BASE")
    said = settle("--matched", "m.csv").stdout
    assert "differs from our clearing, by -4,975.00 EUR" in said
    assert pd.read_csv("out/exceptions.csv").to_numpy().tolist() == [
        ["base", at(8), "programme", "the operator matched 300.5 MW, and our clearing 400 MW"]
    ]
    assert settled()["profit_eur"] == ON_PAPER + CUT_EUR


def test_a_programme_beyond_the_offers_runs_the_unit_into_the_next_day():
    summary = settled(*table(SOLD | {"cycler": [0] * 6 + [150] * 18}))
    assert summary["profit_eur"] == ON_PAPER + 6 * 150 * (20 - 60)
    assert "offer only 0 MW" in pd.read_csv("out/exceptions.csv")["detail"][0]
    state = json.loads(Path("out/state.json").read_text())["units"]["cycler"]
    assert state == {"on": True, "for_h": 18, "output_mw": 150}


def test_omies_file_is_read_by_the_units_codes_and_adds_up_their_offers():
    futures = [f"2025;02;11;{period};BAS1;120.0;0;10;5;" for period in range(1, 25)]
    matched = pdbc(CUT | {"base": [mw - 120 for mw in CUT["base"]]}, *futures)
    assert "Give it a market_code" in settle(*matched, code=2).stderr
    give_codes()
    assert settled(*matched)["profit_eur"] == ON_PAPER + CUT_EUR
    summary = settled(*pdbc({"base": SOLD["base"], "slow": SOLD["slow"]}))
    assert "does not list CYC1" in summary["warnings"][-1]
    assert summary["sales_eur"] == settled("--withdraw", "all")["sales_eur"] - 12 * 150 * 90


@pytest.mark.parametrize(
    ("write", "old", "new", "message"),
    [
        (pdbc, "*", "", "is cut short"),
        (pdbc, "PDBC", "PDBF", "is OMIE's PDBF"),
        (pdbc, "11;2;BAS1", "11;25;BAS1", "line 4: has period 25"),
        (pdbc, "11;2;BAS1", "11;1;BAS1", "line 4: repeats line 3"),
        (pdbc, "120.0", "much", "line 3: '2025;02;11;1;BAS1;much"),
        (pdbc, "2025;02;11", "2025;02;13", "has no rows for 2025-02-11"),
        (table, "T01:00", "T01:30", "starts none of the offers'"),
        (table, "T01:00", "T00:00", "lines 2 and 3"),
        (table, ",120", ",-120", "base has a negative power"),
        (table, ",120", ",", "line 2, column power_mw"),
        (table, "cycler", "cyclr", "did you mean 'cyclr'?"),
    ],
)
def test_a_faulty_programme_is_refused(write, old, new, message):
    if write is pdbc:
        give_codes()
    option, file = write(SOLD)
    replace_in(Path(file), old, new, count=-1)
    assert message in settle(option, file, code=2).stderr
    assert not Path("out/settlement.json").exists()


def test_corrections_stay_with_their_day_and_reach_the_month():
    second = settled(folders=["next"])["profit_eur"]
    settled(*TRIP)
    settled(*PENALTY, *table(CUT))
    Path("m.csv").unlink()
    first = ON_PAPER + CUT_EUR - 300 * (90 + 25 - 60)
    said = settle("next", "--out", "month").stdout
    assert "2025-02-11: market.imbalance_price_eur_mwh = 25" in said
    assert f"{first + second:,.2f} EUR" in said
    daily = pd.read_csv("month/daily-totals.csv", keep_default_na=False)
    assert daily["profit_eur"].tolist() == [first, second]
    assert daily.filter(like="_eur").iloc[:, 1:].sum(axis=1).tolist() == [first, second]
    assert ["matched = m.csv" in text for text in daily["corrections"]] == [True, False]

    assert settled("--withdraw", "matched")["profit_eur"] == first - CUT_EUR
    assert "choose from units.cycler.outages" in settle("--withdraw", "matched", code=2).stderr
    assert settled("--withdraw", "units.cycler.outages")["profit_eur"] == ON_PAPER
    assert settled("--withdraw", "all")["corrections"] == settled()["corrections"] == {}


def test_a_marginal_share_is_kept():
    replace_in(Path("real.csv"), f"{at(8)},90.0", f"{at(8)},40.0")
    whole = settled()["sales_eur"]
    settled("--marginal-share", "0.25")
    assert settled()["sales_eur"] == whole - 0.75 * 280 * 40
    assert settled("--withdraw", "marginal-share")["sales_eur"] == whole


def test_corrections_for_a_statement_elsewhere_are_not_kept_and_it_says_so():
    assert "hold for trial only" in settle(*TRIP, "--out", "trial").stderr
    assert settled()["profit_eur"] == ON_PAPER


def test_a_new_bid_drops_the_corrections_of_the_offers_that_it_replaces():
    settled(*TRIP)
    gencobid("bid", "case.toml", "--out", "out")
    assert settled()["profit_eur"] == ON_PAPER


def test_the_first_releases_overrides_count_as_corrections():
    overrides = {"units.cycler.outages": [{"start": "16:00"}]}
    record = {"format": 1, "marginal_share": 1.0, "overrides": overrides}
    Path("out/settlement.json").write_text(json.dumps(record))
    assert settle_offers("case.toml", "out", "real.csv").profit_eur == ON_PAPER - 300 * (90 - 60)
    assert settled("--withdraw", "all")["profit_eur"] == settled()["profit_eur"] == ON_PAPER
