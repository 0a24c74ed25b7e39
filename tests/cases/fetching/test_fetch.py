"""What `gencobid fetch` asks for, and what it writes."""

import hashlib
import json
import threading
from datetime import date, datetime, timedelta

import pandas as pd
import pytest

from cases import load_case
from forecasting import read_prices
from forecasting.common.locking import claimed
from tests.support.command import checked_summary, gencobid
from tests.support.fetched_case import DAY, FetchedCase
from tests.support.price_files import saved
from tests.support.services import MADRID, TOKENS, gas_price, made_up, marginalpdbc, over

pytestmark = pytest.mark.usefixtures("services")


def assert_column(table, name, expected):
    """An hourly value holds for each of its quarter-hours."""
    column = table[name].dropna()
    assert column.index[0] == expected.index[0]
    assert column.index[-1].date() == expected.index[-1].date()
    assert column.tolist() == expected.reindex(column.index, method="ffill").tolist()


def test_a_user_goes_from_nothing_to_offers_on_the_day_of_25_hours(tmp_path):
    case, out = tmp_path / "case.toml", tmp_path / "offers"
    assert "ENTSOE_API_KEY" in gencobid("new", tmp_path, "--zone", "es", "--real").stdout
    assert "first run: gencobid fetch" in gencobid("bid", case, "--out", out, code=2).stderr
    gencobid("fetch", case, "--day", DAY, "--set", "fetch.first_day=2025-10-10")
    quick = ["model=naive", "risk.frontier_points=0", "scenarios.count=3"]
    quick.append("fuels.gas.price_eur_mwh=data/gas.csv")
    gencobid("bid", case, "--out", out, *(f"--set={each}" for each in quick))
    assert checked_summary(out)["status"] == "optimal"
    assert pd.read_csv(out / "schedule.csv")["time"].nunique() == 100
    (gas,) = load_case(out / "resolved-case.json").fuels
    assert gas.price_eur_mwh == {date(2025, 10, 26): gas_price(date(2025, 10, 24))}


def test_the_table_holds_what_each_service_published(tmp_path, services):
    services.at("2025-10-02 11:00")
    case = FetchedCase(tmp_path, first_day="2025-09-29")
    case.fetch(day="2025-10-03")
    table = case.table()
    assert len(table) == 2 * 24 + 3 * 96
    assert table["price"].dropna().equals(over("ES", "price", "2025-09-29", "2025-10-02"))
    for area, prefix, wind in (("ES", "", "wind"), ("FR", "fr_", "wind_onshore")):
        for kind, name in (("load", "load"), ("solar", "solar"), ("wind", wind)):
            expected = over(area, kind, "2025-09-29", "2025-10-03")
            assert_column(table, f"{prefix}{name}_forecast", expected)
    assert_column(table, "pt_price", over("PT", "price", "2025-09-29", "2025-10-02"))
    assert set(table.loc["2025-10-01", "gas_price"]) == {gas_price(date(2025, 10, 1))}
    assert table.loc["2025-10-02", "gas_price"].isna().all()
    history = read_prices(case.data / "prices.csv", zone="ES")
    assert history.next_day == date(2025, 10, 3)
    pd.testing.assert_frame_equal(
        history.to_frame(), table, check_names=False, check_index_type=False, check_freq=False
    )
    kept = case.data / "downloads" / "omie" / "marginalpdbc_20251001.1"
    assert kept.read_bytes() == marginalpdbc(date(2025, 10, 1)).encode()


@pytest.mark.parametrize(("zone", "area"), [("BE", "BE"), ("DE", "DE-LU"), ("PT", "PT")])
def test_other_zones_get_their_own_prices_and_their_neighbours(tmp_path, services, zone, area):
    services.at("2025-03-30 11:00")
    case = FetchedCase(tmp_path, zone, first_day="2025-03-29")
    case.fetch(day="2025-03-31")
    table = read_prices(case.data / "prices.csv", zone=zone).to_frame()
    assert (
        table["price"].dropna().tolist() == over(area, "price", "2025-03-29", "2025-03-30").tolist()
    )
    assert_column(table, "load_forecast", over(area, "load", "2025-03-29", "2025-03-31"))
    neighbour, prefix = {"BE": ("DE-LU", "de_lu"), "DE": ("FR", "fr"), "PT": ("ES", "es")}[zone]
    assert_column(
        table, f"{prefix}_load_forecast", over(neighbour, "load", "2025-03-29", "2025-03-31")
    )
    assert_column(table, f"{prefix}_price", over(neighbour, "price", "2025-03-29", "2025-03-30"))


def test_only_what_is_missing_is_asked_for(tmp_path, services):
    case = FetchedCase(tmp_path, neighbours=["FR"])
    services.at("2025-10-25 14:00")
    case.fetch()
    before = case.files()
    services.requests.clear()
    assert case.summary()["written"] == []
    assert case.files() == before
    # All that is left to ask for is OMIE's corrections.
    assert {r.query.get("filename", "")[-2:] for r in services.requests} == {".2"}

    services.requests.clear()
    services.at("2025-10-26 14:00")
    assert {feed["new_days"] for feed in case.summary(day="2025-10-27")["feeds"]} == {1}
    assert {r.query["start_date"] for r in services.asked("esios")} == {"2025-10-27T00:00:00"}
    forecasts = [r.query for r in services.asked("entsoe") if r.query["documentType"] != "A44"]
    assert {(q["periodStart"], q["periodEnd"]) for q in forecasts} == {
        ("202510262300", "202510272300")
    }
    assert len(list((case.data / "downloads" / "mibgas").iterdir())) == 1
    assert_column(case.table(), "price", over("ES", "price", "2025-10-22", "2025-10-27"))


def test_the_last_day_is_tomorrow_at_the_latest(tmp_path, services):
    today = datetime.now(MADRID).date()
    services.at(today)
    case = FetchedCase(tmp_path, first_day=str(today), services=["omie"])
    for more in ([], ["--day", "2099-01-01"]):
        day = json.loads(gencobid("fetch", case.file, "--json", *more).stdout)["day"]
        assert today < date.fromisoformat(day) <= datetime.now(MADRID).date() + timedelta(days=1)


def test_without_tokens_spain_still_gets_prices_and_keeps_earlier_forecasts(
    tmp_path, services, monkeypatch
):
    case = FetchedCase(tmp_path, neighbours=[])
    case.fetch()
    for variable in TOKENS:
        monkeypatch.delenv(variable)
    services.requests.clear()
    services.at("2025-10-26 11:00")
    assert "skipped, because ESIOS_API_KEY holds no token" in case.fetch(day="2025-10-27").stdout
    assert {request.service for request in services.requests} == {"omie", "mibgas"}
    assert_column(case.table(), "price", over("ES", "price", "2025-10-22", DAY))
    assert_column(case.table(), "wind_forecast", over("ES", "wind", "2025-10-22", DAY))


def test_without_esios_spain_s_forecasts_come_from_entsoe(tmp_path, monkeypatch):
    monkeypatch.delenv("ESIOS_API_KEY")
    case = FetchedCase(tmp_path, neighbours=[])
    case.fetch()
    assert_column(case.table(), "wind_onshore_forecast", over("ES", "wind", "2025-10-22", DAY))


def test_long_spans_are_asked_for_in_ranges_that_the_services_allow(tmp_path, services):
    services.at("2025-09-29 11:00")
    case = FetchedCase(
        tmp_path, first_day="2025-03-25", services=["entsoe", "esios"], neighbours=[]
    )
    case.fetch(day="2025-09-30")
    assert_column(case.table(), "price", over("ES", "price", "2025-03-25", "2025-09-29"))
    assert_column(case.table(), "load_forecast", over("ES", "load", "2025-03-25", "2025-09-30"))


def test_entsoe_s_pages_are_followed_also_within_a_day(tmp_path, services):
    services.entsoe_copies, services.entsoe_no_data_status = 7, 400
    services.at("2025-09-29 11:00")
    case = FetchedCase(tmp_path, "NL", first_day="2025-09-10", neighbours=[])
    case.fetch(day="2025-09-30")
    assert [r.query["offset"] for r in services.requests if "offset" in r.query] == ["0", "100"]
    assert_column(case.table(), "price", over("NL", "price", "2025-09-10", "2025-09-29"))


def test_omie_s_latest_version_counts(tmp_path, services):
    first, second, third = (date(2025, 10, day) for day in (22, 23, 24))
    services.omie_versions = {first: {2: 10}, second: {1: 0, 2: 20}}
    case = FetchedCase(tmp_path, services=["omie"])
    case.fetch()
    services.omie_versions[third] = {1: 0, 2: 5, 3: 30}
    assert case.summary()["feeds"][0]["revised"] == [str(third)]
    for day, more in ((first, 10), (second, 20), (third, 30)):
        expected = made_up("ES", "price", day) + more
        assert case.table().loc[str(day), "price"].tolist() == pytest.approx(expected.tolist())


def test_old_years_come_from_omie_s_archive_and_each_year_has_its_gas(tmp_path, services):
    services.omie_archived_years = {2022}
    services.at("2023-01-03 11:00")
    case = FetchedCase(tmp_path, first_day="2022-12-01", services=["omie", "mibgas"])
    case.fetch(day="2023-01-04")
    assert_column(case.table(), "price", over("ES", "price", "2022-12-01", "2023-01-03"))
    assert sum("_2022" in r.query["filename"] for r in services.asked("omie")) == 4
    gas = pd.read_csv(case.data / "gas.csv", index_col="delivery_day")["price"]
    assert gas["2023-01-02":].tolist() == [
        gas_price(date(2022, 12, 31) + timedelta(days=n)) for n in range(3)
    ]


def test_an_old_gap_is_given_up_in_forecasts_but_not_in_prices(tmp_path, services):
    for kind in ("price", "load"):
        services.delay("ES", kind, "2025-10-15", until="2025-10-25 11:30")
    case = FetchedCase(tmp_path, first_day="2025-10-14", services=["omie", "esios"])
    assert case.fetch().stdout.count("the service has none for 2025-10-15") == 2
    services.at("2025-10-25 11:40")
    case.fetch()
    assert case.table().loc["2025-10-15"].isna().any().to_dict() == {
        "price": False,
        "load_forecast": True,
        "wind_forecast": False,
        "solar_forecast": False,
    }


def test_a_changed_download_is_refused_and_a_deleted_one_is_fetched_again(tmp_path):
    case = FetchedCase(tmp_path, services=["omie"])
    case.fetch()
    table, file = case.table(), case.data / "downloads" / "omie" / "marginalpdbc_20251023.1"
    file.write_text(marginalpdbc(date(2025, 10, 23), more=1))
    assert f"{file}: has changed since it was downloaded" in case.fetch(code=2).stderr
    file.unlink()
    assert case.summary()["feeds"][0]["new_days"] == 1
    assert case.table().equals(table)


@pytest.mark.parametrize(
    ("index", "message"),
    [
        ("[", "is damaged"),
        ('{"format": 2}', "has format 2; this version reads 1"),
        ('{"format": 1, "zone": "PT"}', "holds the downloads of PT, not of ES"),
    ],
)
def test_an_unusable_index_is_refused(tmp_path, index, message):
    case = FetchedCase(tmp_path)
    (case.data / "downloads").mkdir(parents=True)
    (case.data / "downloads" / "index.json").write_text(index)
    assert message in case.fetch(code=2).stderr


def test_downloads_stored_in_format_1_still_open(tmp_path):
    case, name = (
        FetchedCase(tmp_path, first_day="2025-10-25", services=["omie"]),
        "marginalpdbc_20251025.1",
    )
    content = saved(
        case.data / "downloads/omie" / name, marginalpdbc(date(2025, 10, 25), 7)
    ).read_bytes()
    download = {
        "feed": "omie ES prices",
        "arrived": "2025-10-24T12:00:00Z",
        "files": {f"omie/{name}": hashlib.sha256(content).hexdigest()},
        "columns": {"price": [["2025-10-25", "2025-10-25"]]},
    }
    lacked = {"omie ES prices": {DAY: "2025-10-24T12:00:00Z"}}
    index = {"format": 1, "zone": "ES", "downloads": [download], "lacked": lacked}
    saved(case.data / "downloads/index.json", json.dumps(index))
    case.fetch()
    expected = made_up("ES", "price", date(2025, 10, 25)) + 7
    assert case.table()["price"].tolist() == pytest.approx(expected.tolist())


def test_a_user_s_own_prices_are_not_overwritten(tmp_path):
    case = FetchedCase(tmp_path)
    case.data.mkdir()
    (case.data / "prices.csv").write_text("mine")
    before = case.files()
    assert "would be overwritten" in case.fetch(code=2).stderr
    assert case.files() == before


def test_a_second_fetch_into_the_same_folder_is_refused(tmp_path):
    case, errors = FetchedCase(tmp_path), []
    with claimed(case.data / "downloads"):
        other = threading.Thread(target=lambda: errors.append(case.fetch(code=2).stderr))
        other.start()
        other.join()
    assert "another gencobid run" in errors[0]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("fetch.services=[omei]", "did you mean 'omie'?"),
        ("fetch.services=[mibgas]", 'none of them has the prices of ES; add "omie" or "entsoe"'),
        ("fetch.neighbours=[SE]", "SE has several bidding zones; name one of SE1"),
        ("fetch.first_day=2008-01-01", "should be 2015-01-01 or later"),
        ("fetch.first_day=2025-11-01", "should come after the first, 2025-11-01"),
        ("fetch.gate_closure=noon", "should be a time on the market's clock"),
        ("fetch.folder=other", 'prices.files: lacks "other/prices.csv"'),
        ("fecth.folder=data", "did you mean 'fetch'?"),
        ("market.zone=GB", "fetch knows no service for GB"),
    ],
)
def test_wrong_settings_are_refused_before_any_request(tmp_path, services, setting, message):
    case = FetchedCase(tmp_path)
    assert message in case.fetch("--set", setting, code=2).stderr
    assert services.requests == []
    assert not case.data.exists()


def test_a_case_with_its_own_files_is_told_what_to_add(example):
    assert 'lacks "data/prices.csv"' in gencobid("fetch", example, code=2).stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--real"], "go together"),
        (["--zone", "ES"], "go together"),
        (["--real", "--zone", "NO"], "name one of NO1"),
        (["--real", "--zone", "IT"], "name one of IT-CALABRIA"),
        (["--real", "--zone", "Europe/Madrid"], "knows no service"),
    ],
)
def test_new_refuses_a_case_that_could_not_be_fetched(tmp_path, options, message):
    assert message in gencobid("new", tmp_path / "desk", *options, code=2).stderr
    assert not (tmp_path / "desk").exists()
