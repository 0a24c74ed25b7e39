from datetime import date

import pandas as pd
import pytest

from cases import load_case
from cases.result_files import SCENARIOS_FILE
from forecasting import InputError
from tests.support.command import checked_summary, files_of, gencobid
from tests.support.made_up import scenarios_of

FILES = {
    "case.toml": 'units = "fleet.csv"\n'
    'contracts = ["sold.csv", '
    '{ name = "hedge", kind = "financial", power_mw = 9, price_eur_mwh = 70 }]\n'
    'scenarios.file = "s.csv"\nmarket.look_ahead_h = 6\nrisk.frontier_points = 0\n'
    '[[fuels]]\nname = "gas"\nprice_eur_mwh = "gas.csv"\nco2_t_mwh = 0.2\nco2_price_eur_t = 50\n',
    "fleet.csv": "name,p_min_mw,p_max_mw,fuel,heat_rate,start_cost_eur,initial_mw,ramp_up_mw_h\n"
    "A,100,400,gas,1.5,900,0,100\nB,50,200,gas,2,900,80,100\n",
    "sold.csv": "name,power_mw,price_eur_mwh,profile,kind\nmill,60,70,peak,bilateral\n",
    "gas.csv": "day,price\n2025-02-11,30\n2025-02-12,3000\n",
}


@pytest.fixture
def case(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    scenarios_of([50] * 8 + [90] * 40, [40, 75] * 24).write(tmp_path / "s.csv")
    return tmp_path / "case.toml"


@pytest.mark.parametrize("setting", ["risk.cvar_weight=0.5", "market.imbalance_price_eur_mwh=9"])
def test_a_result_holds_all_that_its_files_gave_and_bids_again_without_them(
    case, tmp_path, setting
):
    gencobid("bid", case, "--set", setting, "--out", tmp_path / "first")
    assert checked_summary(tmp_path / "first")["look_ahead_h"] == 6
    for name in [*FILES, "s.csv"]:
        (tmp_path / name).unlink()
    gencobid("bid", tmp_path / "first/resolved-case.json", "--out", tmp_path / "again")
    first, again = files_of(tmp_path / "first"), files_of(tmp_path / "again")
    differing = {name for name in first if first[name] != again[name]}
    assert differing <= {"summary.json", "report.html", "audit.json"}


def test_overrides_reach_rows_of_tables_and_every_entry(case):
    loaded = load_case(
        case, {"units.B.heat_rate": 3, "units.*.min_up_h": 2, "fuels.gas.price_eur_mwh": 9}
    )
    assert [(unit.heat_rate, unit.min_up_h) for unit in loaded.units] == [(1.5, 2), (3, 2)]
    assert loaded.fuels[0].price_eur_mwh == 9


def test_errors_name_the_key_and_the_file(case):
    with pytest.raises(
        InputError, match=r"(?s)2 errors.*units: .*a\.csv: no such.*contracts: .*b\.csv"
    ):
        load_case(case, {"units": "a.csv", "contracts": "b.csv"})
    with pytest.raises(InputError, match=r"(?s)1 error.*fuels\.gas\.co2_price_eur_t: .*c\.csv"):
        load_case(case, {"fuels.gas.co2_price_eur_t": "c.csv"})


def test_a_result_never_replaces_a_table(case, tmp_path):
    (tmp_path / "fleet.csv").rename(tmp_path / "schedule.csv")
    result = gencobid("bid", case, "--set", "units=schedule.csv", "--out", tmp_path, code=2)
    assert "is an input of this run" in result.stderr


def test_a_stored_fuel_price_is_not_used_for_another_day_in_silence(case, tmp_path):
    gencobid("bid", case, "--out", tmp_path / "first")
    stored = tmp_path / "first/resolved-case.json"
    result = gencobid("bid", stored, "--day", "2025-02-12", "--out", tmp_path / "next")
    assert "so that of 2025-02-11 is used" in result.stderr


def test_a_file_may_be_named_with_its_options(case, tmp_path):
    (tmp_path / "gas.csv").write_text("day,ttf,pvb\n2025-02-09,9,10\n")
    link = {"file": "gas.csv", "column": "pvb", "unit": "EUR/GJ", "dated_by": "trading"}
    loaded = load_case(case, {"fuels.gas.price_eur_mwh": link, "units": {"file": "fleet.csv"}})
    assert loaded.fuels[0].price_eur_mwh == {date(2025, 2, 11): 36}
    assert [unit.name for unit in loaded.units] == ["A", "B"]
    with pytest.raises(InputError, match=r"price_eur_mwh: colum = .* did you mean 'column'"):
        load_case(case, {"fuels.gas.price_eur_mwh": {"file": "gas.csv", "colum": "pvb"}})


def test_a_scenario_file_takes_options_from_its_section(case, tmp_path):
    scenarios_of([5] * 48).write(tmp_path / "s.csv")
    gencobid("bid", case, "--set", "scenarios.unit=cent/kWh", "--out", tmp_path / "day")
    assert set(pd.read_csv(tmp_path / "day" / SCENARIOS_FILE)["price"]) == {50}
