import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forecasting import GencobidWarning, InputError, read_prices
from tests.support.made_up import history_of, times_of, wavy_prices, write_prices

MADRID = "Europe/Madrid"
AUTUMN = wavy_prices(times_of("2024-10-26", 3, MADRID)) - 60


def table(time_format=None, separator=",", number="{:.2f}".format, header=("time", "price")):
    stamps = [t.strftime(time_format) if time_format else t.isoformat() for t in AUTUMN.index]
    rows = [header, *zip(stamps, map(number, AUTUMN), strict=True)]
    return [separator.join(row) for row in rows]


def read(folder, content, **options):
    if isinstance(content, list):
        content = "\n".join(content).encode()
    (folder / "p.csv").write_bytes(content)
    return read_prices(folder / "p.csv", **options)


SAME_PRICES = {
    "plain": table(),
    "gzip": gzip.compress("\n".join(table()).encode()),
    "windows": "\r\n".join(table()).encode("utf-8-sig"),
    "utf-16 tabs": "\n".join(table(separator="\t")).encode("utf-16"),
    "latin-1 title": "\n".join(["Precios de España", "", *table(), "", "# end, at last"]).encode(
        "latin-1"
    ),
    "decimal commas": table(separator=";", number=lambda x: f"{x:.2f}".replace(".", ",")),
    "quoted commas": table(number=lambda x: f'"{x:.2f}"'.replace(".", ",")),
    "true minus": table(number=lambda x: f"{x:.2f}".replace("-", "\N{MINUS SIGN}")),
    "header spelling": table(header=(" Timestamp", "Price (EUR/MWh)")),
    "wall clock": table("%Y-%m-%d %H:%M"),
    "wall clock, newest first": ["time,price", *table("%Y-%m-%d %H:%M")[:0:-1]],
    "day first": table("%d/%m/%Y %H:%M"),
    "month first": table("%m/%d/%Y %I:%M %p"),
    "unsorted": ["time,price", *sorted(table()[1:], key=lambda row: row[::-1])],
    "utc": [
        "time,price",
        *(f"{t.tz_convert('UTC'):%FT%TZ},{p}" for t, p in AUTUMN.round(2).items()),
    ],
}


@pytest.mark.parametrize("content", SAME_PRICES.values(), ids=SAME_PRICES)
def test_spellings_give_the_same_prices(tmp_path, content):
    frame = read(tmp_path, content, zone="ES").to_frame()
    assert (frame.index == AUTUMN.index).all()
    assert frame["price"].tolist() == AUTUMN.round(2).tolist()


@given(st.lists(st.integers(-(10**7), 10**7), min_size=24, max_size=24), st.booleans())
def test_numbers_survive_either_decimal_mark_with_thousands(tmp_path_factory, cents, european):
    spell = str.maketrans(",.", ".,") if european else {}
    rows = [f"2025-01-01 {h:02}:00;{c / 100:,.2f}".translate(spell) for h, c in enumerate(cents)]
    history = read(tmp_path_factory.mktemp("p"), ["time;price", *rows])
    assert history.prices.tolist() == [c / 100 for c in cents]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "holds no table"),
        (["time,price"], "no rows below the header"),
        (["time,prise,x", "2025-01-01,1,2"], "if 'prise' holds the price.*--read column="),
        (["time,price,price", "2025-01-01,1,2"], "two columns are named 'price'"),
        (["time,price", "2025-01-01,1", "2025-01-02,x"], "line 3, column price: 'x' is not a num"),
        (["time,price", "2025-01-01,inf"], "line 2, column price: 'inf' is too large"),
        (["time,price", "2025-01-01,1_0"], "'1_0' is not a number"),
        (["time,price", "2025-01-01,"], "the price column is empty"),
        (["time,price,x", "2025-01-01 01:00,,1", "2025-01-01 02:00,,1"], "price column is empty"),
        (["time,price", "2025-01-01,4,5"], "line 2: 3 cells, but the header has 2"),
        (["time,price", '2025-01-01,"4'], "line 2: broken quoting"),
        (["time;price", "2025-01-01;1,234"], "decimal comma or a thousands comma"),
        (["time;price", "2025-01-01;1,5", "2025-01-02;2,5", "2025-01-03;3.5"], "line 4.*mark ','"),
        (["time,price", "2025-02-30,1"], "line 2, column time: '2025-02-30' is not a time"),
        (["time,price", "01/02/2025 00:00,1"], "day first or month first"),
        (["time,price", "2025-01-01 00:07,1"], "does not start a period"),
        (["time,price", "2025-03-30 02:00,1"], "does not exist in ES.*--holidays"),
        ([*table(), table()[5]], r"2024-10-26T04:00:00\+02:00 is on lines 6 and 75"),
        (gzip.compress(b"time,price")[:-4], "damaged or cut short"),
        (b"PK\x03\x04", "Excel workbook"),
        (b"\x00\x01\x02", "not a text file"),
    ],
)
def test_bad_files_name_the_place_and_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"(?s)p\.csv.*{message}"):
        read(tmp_path, content, zone="ES")


def test_a_repeated_hour_on_a_plain_clock_asks_for_the_zone(tmp_path):
    with pytest.raises(InputError, match=r"(?s)lines 28 and 29.*--zone"):
        read(tmp_path, table("%Y-%m-%d %H:%M"))


def test_offsets_without_a_zone_choose_a_clock_aloud(tmp_path):
    with pytest.warns(GencobidWarning, match="follow the clock of Europe/Brussels"):
        history = read(tmp_path, table())
    assert (history.periods.times == AUTUMN.index).all()
    assert history.calendar.holidays is None


def test_zero_is_a_price_and_an_empty_cell_is_not(tmp_path):
    history = read(tmp_path, ["time,price", "2025-01-01 00:00,0", "2025-01-01 01:00,"])
    np.testing.assert_array_equal(history.prices[:2], [0, np.nan])


def test_text_columns_are_left_out_aloud(tmp_path):
    rows = ["2025-01-01 00:00,ok,1,2", "2025-01-01 01:00,ok,1,2"]
    with pytest.warns(GencobidWarning, match="left out: remark"):
        history = read(tmp_path, ["time,remark,price,load", *rows])
    assert list(history.covariates) == ["load"]


def test_hours_and_quarter_hours_merge_on_the_finer_periods(tmp_path):
    quarters = wavy_prices(times_of("2025-10-01", 2, MADRID, 15))
    hours = pd.concat(
        [wavy_prices(times_of("2025-09-29", 2, MADRID)), quarters.resample("h").mean()]
    )
    write_prices(tmp_path / "a.csv", hours.round(2), load_forecast=7.0)
    write_prices(tmp_path / "b.csv.gz", quarters)
    history = read_prices(tmp_path, zone="ES")
    assert history.periods.minutes_by_day.tolist() == [60, 60, 15, 15]
    assert history.prices.tolist() == [*hours[:48], *quarters]
    assert set(history.covariates["load_forecast"]) == {7.0}


def test_files_that_disagree_are_named(tmp_path):
    other = AUTUMN.copy()
    other.iloc[3] += 0.01
    files = [write_prices(tmp_path / "a.csv", AUTUMN), write_prices(tmp_path / "b.csv", other)]
    with pytest.raises(InputError, match=r"a.csv and .*b.csv disagree.*2024-10-26T03:00:00\+02:00"):
        read_prices(files, zone="ES")


def test_known_for_cuts_each_column_at_its_own_time(tmp_path):
    prices = wavy_prices(times_of("2025-01-01", 10))
    path = write_prices(tmp_path / "p.csv", prices, wind_forecast=1.0, gas=2.0)
    known = read_prices(path).known_for("2025-01-06").to_frame()
    assert {name: str(column.last_valid_index()) for name, column in known.items()} == {
        "price": "2025-01-05 23:00:00",
        "wind_forecast": "2025-01-06 23:00:00",
        "gas": "2025-01-04 23:00:00",
    }


def test_covariates_may_run_past_the_last_price(tmp_path):
    prices = wavy_prices(times_of("2025-01-01", 3))
    prices["2025-01-03":] = np.nan
    history = read_prices(write_prices(tmp_path / "p.csv", prices, wind_forecast=1.0))
    assert str(history.next_day) == "2025-01-03"


def test_a_day_before_the_history_is_refused(tmp_path):
    with pytest.raises(InputError, match="no price comes before 2024-10-26"):
        history_of(tmp_path, AUTUMN, zone="ES").known_for("2024-10-26")


def test_real_prices_agree_with_pandas(reference):
    path = reference / "data/prices/ES_15min_2025_2026.csv.gz"
    expected = pd.read_csv(path)
    history = read_prices(path, zone="ES")
    assert history.prices.tolist() == expected["price"].tolist()
    assert [time.isoformat() for time in history.periods.times] == expected["time"].tolist()


def test_covariates_that_disagree_warn_and_keep_the_first_file(tmp_path):
    files = [write_prices(tmp_path / f"{load}.csv", AUTUMN, load=load) for load in (1, 2)]
    with pytest.warns(GencobidWarning, match=r"disagree on load.*values of .*1\.csv are kept"):
        assert set(read_prices(files, zone="ES").covariates["load"]) == {1}
