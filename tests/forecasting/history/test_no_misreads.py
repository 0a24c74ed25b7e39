"""Files that could pass for something else: each is read rightly, or brings a question."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

from forecasting import GencobidWarning, InputError, read_prices
from tests.support import price_files as files
from tests.support.command import gencobid
from tests.support.price_files import AUTUMN, SPRING, assert_holds, lines, saved

DAY, NEXT_DAY = files.by_day(AUTUMN)[::2]
HOUR = pd.Timedelta(hours=1)
leaves_out_text = pytest.mark.filterwarnings("ignore:.*columns without numbers are left out")


@pytest.fixture
def read(tmp_path):
    def read_files(*contents, zone="ES", **options):
        paths = [saved(tmp_path / f"{n}.csv", content) for n, content in enumerate(contents)]
        return read_prices(paths, zone=zone, **options)

    return read_files


def table(header, row, prices=AUTUMN):
    return lines(header, *(row(time, price) for time, price in prices.items()))


@pytest.mark.parametrize("other", ["Price Version", "PriceFlag", "Congestion price", "Price cap"])
def test_a_column_about_the_price_is_not_the_price(read, other):
    text = table(f"time;{other};Zonal LBMP", lambda t, p: f"{t};1;{p}")
    assert_holds(read(text), AUTUMN)
    with pytest.raises(InputError, match="--read column="):
        read(text.replace("Zonal LBMP", "Result"))


@pytest.mark.parametrize("heading", ["Price revision", "value"])
@pytest.mark.parametrize(
    "number",
    [lambda t: 17, lambda t: t.hour % 3, lambda t: (t - AUTUMN.index[0]) // HOUR + 100],
    ids=["constant", "codes", "counter"],
)
def test_a_guessed_column_must_look_like_prices(read, heading, number):
    text = table(f"time;{heading};Result", lambda t, p: f"{t};{number(t)};{p}")
    with pytest.raises(InputError, match=f"{heading}' holds a constant.*--read column="):
        read(text)
    assert_holds(read(text, column="Result"), AUTUMN)


def test_a_lone_column_of_codes_is_refused_but_a_flat_price_is_read(read):
    with pytest.raises(InputError, match="--read column="):
        read(table("time;quality", lambda t, _: f"{t};{t.hour % 2}"))
    assert set(read(table("time;Spot price;load", lambda t, p: f"{t};5;{p}")).prices) == {5}


def tallinn(time):
    return f"{time.tz_convert('Europe/Tallinn'):%d.%m.%Y %H:%M}"


@pytest.mark.parametrize("prices", [AUTUMN, SPRING], ids=["autumn", "spring"])
@pytest.mark.parametrize("local", ["time", "Kuupäev"])
@pytest.mark.parametrize(
    ("heading", "spell"),
    [
        ("Ajatempel (UTC)", lambda t: int(t.timestamp())),
        ("stamp", lambda t: int(t.timestamp())),
        ("stamp", lambda t: f"{t.timestamp():,.0f}".replace(",", ".")),
        ("stamp", pd.Timestamp.timestamp),
        ("unix", lambda t: f"{t.timestamp():.9E}"),
        ("epoch", lambda t: 1000 * int(t.timestamp())),
        ("Aeg (UTC)", lambda t: f"{t.tz_convert('UTC'):%F %R}"),
        ("timestamp", pd.Timestamp.isoformat),
    ],
)
def test_of_two_clocks_the_unambiguous_one_counts(read, prices, local, heading, spell):
    text = table(f"{local};{heading};price", lambda t, p: f"{tallinn(t)};{spell(t)};{p}", prices)
    history = read(text, zone="EE")
    assert_holds(history, prices)
    assert not history.covariates


@pytest.mark.parametrize("spell", [lambda t: int(t.timestamp()), pd.Timestamp.isoformat])
def test_a_fault_in_the_unambiguous_column_does_not_hand_over_to_the_other(read, spell):
    text = table("time;Aeg (UTC);price", lambda t, p: f"{tallinn(t)};{spell(t)};{p}", DAY)
    with pytest.raises(InputError, match=r"(?s)line 3, column aeg_utc.*--read time_column="):
        read(text.replace(str(spell(DAY.index[1])), ""), zone="EE")


def test_large_or_long_numbers_are_not_taken_for_times(read):
    text = table("time;price;rate;watts", lambda t, p: f"{t};{p};1.085123456789;{10**9 + t.hour}")
    assert list(read(text).covariates) == ["rate", "watts"]


def test_a_row_of_dashes_is_not_the_header(read):
    assert_holds(read(table("Wann genau;LBMP\n;-", "{};{}".format)), AUTUMN)


def test_unix_times_count_before_hours_numbered_on_another_clock(read):
    def row(time, price):
        local = time.tz_convert("Europe/Tallinn")
        return f"{local:%F};{local.hour};{int(time.timestamp())};{price}"

    assert_holds(read(table("date;hour;unix;price", row, DAY), zone="EE"), DAY)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("time;timestamp", str, lambda t: t + HOUR),
        ("time;timestamp", str, lambda t: t + 48 * HOUR * int(t.hour == 7)),
        (
            "time (UTC);local time",
            lambda t: f"{t.tz_convert('UTC'):%F %R}",
            lambda t: f"{t + 30 * HOUR:%F %R}",
        ),
        ("time;local time", lambda t: f"{t:%F %R}", tallinn),
        ("time;valid", lambda t: f"{t:%F %R}", lambda t: t + HOUR),
    ],
)
def test_two_columns_of_times_must_agree(read, header, first, second):
    text = table(f"{header};price", lambda t, p: f"{first(t)};{second(t)};{p}", DAY)
    with pytest.raises(InputError, match=r"line \d+.*is not the time that.*--read time_column="):
        read(text)
    assert_holds(read(text, time_column=header.split(";")[0]), DAY)


@pytest.mark.parametrize("spell", ["{:%F}T11:00Z", "{:%F}T11:07:%SZ", "{:%FT%R}Z"])
def test_times_of_publication_are_passed_over(read, spell):
    def row(time, price):
        return f"{time:%F %R};{spell.format(time - 36 * HOUR).replace('%S', '09')};{price}"

    assert_holds(read(table("time;published;price", row, DAY)), DAY)


@pytest.mark.parametrize("keys", [("start_timestamp", "end_timestamp"), ("startTime", "endTime")])
def test_records_with_a_start_and_an_end_in_milliseconds(read, keys):
    records = [
        {keys[1]: (t + HOUR).value // 10**6, keys[0]: t.value // 10**6, "marketprice": p}
        for t, p in AUTUMN.items()
    ]
    history = read(json.dumps({"data": records}))
    assert_holds(history, AUTUMN)
    assert not history.covariates


def of_places(header, row, places):
    rows = (row(t, n, p + more, x) for t, n, p in files.numbered(AUTUMN) for more, x in places)
    return lines(header, *rows)


@leaves_out_text
@pytest.mark.parametrize("names", [("NORTH HUB", "SOUTH HUB"), ("4001", "4002")])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time;Knoten;kind;price", lambda t, n, p, x: f"{t};{x};HUB;{p}"),
        ("date;hour;Knoten;price", lambda t, n, p, x: f"{t:%F};{n};{x};{p}"),
    ],
)
def test_places_in_the_rows_are_named_and_can_be_picked(read, header, row, names):
    text = of_places(header, row, [(9, names[0]), (0, names[1])])
    with pytest.raises(InputError, match=f"column knoten: .*{names[0]}.*{names[1]}.*--read area="):
        read(text)
    assert_holds(read(text.replace("SOUTH", "South", 1), area=names[1].lower()), AUTUMN)
    with pytest.raises(InputError, match=f"{names[1]}', not of 'WEST'"):
        read(text, area="WEST")


def test_places_in_a_wide_table_or_under_an_unknown_heading(read):
    header, *days = files.wide(AUTUMN).splitlines()
    others = files.wide(AUTUMN + 9).splitlines()[1:]
    mark = next(mark for mark in ";," if mark in header)
    rows = [f"{x}{mark}{day}" for x, own in (("France", others), ("Spain", days)) for day in own]
    text = lines(f"Gebiet{mark}{header}", *rows)
    assert_holds(read(text), AUTUMN)
    assert_holds(read(text, zone="DE", area="ES"), AUTUMN)


def test_an_area_that_no_file_names_is_refused(read):
    with pytest.raises(InputError, match="has no area 'north'"):
        read(table("time;price", "{};{}".format), area="north")


def auction_as_xml(prices, number):
    tag = "classificationSequence_AttributeInstanceComponent.position"
    return files.entsoe_document(files.entsoe_series(prices, more=f"<{tag}>{number}</{tag}>"))


def auction_as_csv(prices, number):
    return files.entsoe_new(prices).replace("Without Sequence", f"Sequence {number}")


@pytest.mark.parametrize("write", [auction_as_xml, auction_as_csv])
def test_files_of_two_auctions_are_never_joined(read, write):
    first, second = write(DAY, 1), write(NEXT_DAY, 2)
    for options, expected in [({}, DAY), ({"auction": 1}, DAY), ({"auction": 2}, NEXT_DAY)]:
        with pytest.warns(GencobidWarning, match=r"holds auction \d, but not \d, and is left out"):
            assert_holds(read(first, second, **options), expected)
    with pytest.warns(GencobidWarning, match="1.csv: holds auction 2, but not 1"):
        assert_holds(read(table("time;price", "{};{}".format, DAY), second), DAY)
    with pytest.raises(InputError, match="but not 3"):
        read(first, second, auction=3)


def load_as_xml(load, code):
    domain = {"ES": "10YES-REE------0", "FR": "10YFR-RTE------C"}[code]
    series = files.entsoe_series(load, domain=domain).replace("price.amount", "quantity")
    kind = "<process.processType>A01</process.processType>"
    series = series.replace("in_Domain", "outBiddingZone_Domain")
    return files.entsoe_document(kind, series, kind="A65")


def load_as_csv(place):
    header = f"Time (UTC);Day-ahead Total Load Forecast [MW] - {place};MTU"
    names = {"ES": "Spain", "FR": "France"}
    return lambda load, code: table(
        header.format(code=code, name=names[code]), "{};{};".format, load
    )


@pytest.mark.parametrize(
    "write",
    [load_as_xml, *map(load_as_csv, ["BZN|{code}", "CTY|{name} ({code})", "{name} ({code})"])],
)
@pytest.mark.parametrize("zone", ["ES", None])
def test_a_covariate_of_another_zone_keeps_that_zones_name(read, write, zone):
    prices, french, own = files.entsoe_old(DAY), write(DAY + 5000, "FR"), write(DAY + 3000, "ES")
    with pytest.warns(GencobidWarning, match="is that of FR, so it is named fr_load_forecast"):
        assert list(read(prices, french, zone=zone).covariates) == ["fr_load_forecast"]
    with pytest.warns(GencobidWarning, match="is that of FR"):
        covariates = read(prices, french, own, zone=zone).covariates
    assert covariates["load_forecast"] == pytest.approx(DAY.to_numpy() + 3000)
    assert covariates["fr_load_forecast"] == pytest.approx(DAY.to_numpy() + 5000)


@pytest.mark.filterwarnings("ignore:.*is that of")
def test_two_zones_covariates_stay_apart_in_one_file_and_without_a_zone(read):
    prices = table("time;price", "{};{}".format, DAY)
    french, own = load_as_xml(DAY + 5000, "FR"), load_as_xml(DAY + 3000, "ES")
    series = own[own.index("<TimeSeries>") :]
    both = french[: french.rindex("</TimeSeries>")] + "</TimeSeries>" + series
    assert read(prices, both).covariates["load_forecast"][0] == pytest.approx(DAY.iloc[0] + 3000)
    names = list(read(prices, french, own, zone="Europe/Madrid").covariates)
    assert names == ["fr_load_forecast", "es_load_forecast"]
    spanish = files.esios_json(DAY, 1775)
    assert list(read(prices, spanish, zone="FR").covariates) == ["es_load_forecast"]


def test_a_covariate_of_another_zone_of_the_country_is_told_apart(read):
    prices, write = files.entsoe_new(DAY).replace("BZN|ES", "BZN|SE3"), load_as_csv("BZN|SE4")
    with pytest.warns(GencobidWarning, match="is that of SE4"):
        assert list(read(prices, write(DAY, "FR"), zone="SE").covariates) == ["se4_load_forecast"]


HUB = {"zone": "America/New_York", "column": "total_lmp_da", "area": "ALPHA HUB"}


@pytest.mark.parametrize(
    ("folder", "options", "first", "count", "total"),
    [
        ("version-column", {"zone": "America/New_York"}, "2024-06-13T04:00Z", 48, 2832.02),
        ("two-clocks", {"zone": "EE", "column": "NPS Eesti"}, "2024-01-14T22:00Z", 48, None),
        ("json-milliseconds", {"zone": "AT"}, "2025-03-11T23:00Z", 24, 1448.72),
        ("hubs-in-rows", HUB, "2025-05-14T04:00Z", 24, 1449.75),
        ("second-auction", {"auction": 1}, "2025-10-06T22:00Z", 96, 9360),
        ("second-auction", {}, "2025-10-06T22:00Z", 96, 9360),
    ],
)
def test_the_layouts_of_real_files(reference, folder, options, first, count, total):
    with warnings.catch_warnings(action="ignore", category=GencobidWarning):
        prices = read_prices(reference / "faults" / folder, **options).to_frame()["price"].dropna()
    assert (prices.index[0], len(prices)) == (pd.Timestamp(first), count)
    assert prices.sum() == pytest.approx(total) if total else prices.iloc[0] == 58.08


def test_a_forecast_warns_of_last_days_that_are_all_zero(tmp_path):
    times = pd.date_range("2025-01-01", periods=24 * 30, freq="h")
    prices = np.random.default_rng(0).normal(90, 9, len(times)) * (times.day < 29)
    path = saved(tmp_path / "p.csv", pd.Series(prices, times, name="price").to_csv())
    result = gencobid("forecast", path, "--model", "naive", "--out", tmp_path / "f.csv")
    assert "may stand for prices that are missing" in " ".join(result.stderr.split())
