"""Ordinary tables in their many shapes, and the options that settle an ambiguous one."""

import bz2
import io
import lzma
import tarfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bidding import Unit, read_contracts, read_units
from forecasting import GencobidWarning, InputError, read_prices
from scenarios import read_scenarios
from tests.support import price_files as files
from tests.support.made_up import flat_scenarios, times_of, wavy_prices
from tests.support.price_files import AUTUMN, MADRID, SAMPLES, SPRING, assert_holds, lines, saved

EARLY = wavy_prices(times_of("2025-02-01", 3))


@pytest.fixture
def read(tmp_path):
    return lambda content, **options: read_prices(saved(tmp_path / "p.csv", content), **options)


def stamped(prices, spell, header="time;price"):
    spelt = spell if callable(spell) else lambda time: time.strftime(spell)
    return lines(header, *(f"{spelt(time)};{price}" for time, price in prices.items()))


def ends(prices):
    return prices.set_axis(prices.index + files.step_of(prices))


def serial(time):
    return (time.tz_localize(None) - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)


def ending(time, step):
    minutes = time.hour * 60 + time.minute + step.seconds // 60
    return f"{time:%F};{minutes // 60:02}:{minutes % 60:02}"


def parquet(frame):
    frame.to_parquet(stream := io.BytesIO())
    return stream.getvalue()


def tarred(text):
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w:gz") as archive:
        (member := tarfile.TarInfo("in/p.csv")).size = len(text)
        archive.addfile(member, io.BytesIO(text.encode()))
    return stream.getvalue()


def with_numbers(prices, header, row):
    return lines(header, *(row.format(t=t, n=n, p=p) for t, n, p in files.numbered(prices)))


SHAPES = {
    "month names": lambda p: stamped(p, "%d-%b-%y %H:%M"),
    "weekday and month": lambda p: stamped(p, "%A, %B %d, %Y %I:%M %p"),
    "Spanish months": lambda p: (
        stamped(p, "%d de %B de %Y %H:%M", "Fecha;Precio (€/MWh)")
        .replace("March", "marzo")
        .replace("October", "octubre")
    ),
    "compact": lambda p: stamped(p, "%Y%m%d%H%M"),
    "excel serials": lambda p: stamped(p, lambda t: f"{serial(t):.5f}"),
    "unix seconds": lambda p: stamped(p, lambda t: int(t.timestamp()), "timestamp;price"),
    "unix milliseconds": lambda p: stamped(p, lambda t: int(t.timestamp()) * 1000),
    "utc by heading": lambda p: stamped(p.tz_convert("UTC"), "%F %R", "Time (UTC);Spot price"),
    "lisbon by heading": lambda p: stamped(
        p.tz_convert("Europe/Lisbon"), "%F %R", "MTU (WET);price"
    ),
    "clock names": lambda p: stamped(p, "%F %T %Z"),
    "intervals": lambda p: stamped(p, lambda t: f"{t:%F %R}-{t + files.step_of(p):%R}"),
    "ends with offsets": lambda p: stamped(ends(p), "%FT%T%z", "Interval end;price"),
    "ends on the wall clock": lambda p: stamped(ends(p), "%F %R", "hour_ending;price"),
    "ends up to 24:00": lambda p: stamped(
        p, lambda t: ending(t, files.step_of(p)), "day;time;price"
    ),
    "ends up to 00:00": lambda p: stamped(
        p, lambda t: ending(t, files.step_of(p)).replace(";24:", ";00:"), "day;hour ending;price"
    ),
    "date and time": lambda p: stamped(p, "%d/%m/%Y;%H:%M", "DATE;TIME;PRICE"),
    "hour and minute": lambda p: stamped(p, "%F;%H;%M", "date;hour;minute;price"),
    "unknown names": lambda p: stamped(p, "%F;%R", "wann;um;Börsenpreis"),
    "period numbers": lambda p: with_numbers(p, "Price,Period,Day", "{p},{n},{t:%d.%m.%Y}"),
    "year month day": lambda p: with_numbers(p, "Año;Mes;Día;Hora;Precio", "{t:%Y;%m;%d};{n};{p}"),
    "dates as digits": lambda p: with_numbers(p, "date,hour,price", "{t:%Y%m%d},H{n:02},{p}"),
    "wide by plain numbers": lambda p: "Precios\n\n" + files.wide(p, str),
    "cents": lambda p: stamped((p / 10).round(3), "%F %R", "time;price [ct/kWh]"),
    "pandas export": lambda p: p.rename("price").to_csv(),
    "json records": lambda p: (
        p.rename("price").reset_index().to_json(orient="records", date_format="iso")
    ),
    "excel times": lambda p: files.workbook(
        Data=[["Prices"], [], ["time", "price"], *zip(p.index.tz_localize(None), p, strict=True)]
    ),
    "excel dates and times": lambda p: files.workbook(
        Data=[["date", "hour", "price"], *([t.date(), t.time(), x] for t, x in p.items())]
    ),
    "a sheet a day": lambda p: files.workbook(
        **{
            f"d{n}": [["time", "price"], *([t.isoformat(), x] for t, x in day.items())]
            for n, day in enumerate(files.by_day(p))
        }
    ),
    "parquet": lambda p: parquet(p.astype("float32").to_frame("price")),
    "bzip2": lambda p: bz2.compress(stamped(p, "%F %R").encode()),
    "xz": lambda p: lzma.compress(stamped(p, "%F %R").encode("utf-16-le")),
    "tar": lambda p: tarred(stamped(p, "%F %R")),
}


@pytest.mark.parametrize("prices", SAMPLES.values(), ids=SAMPLES)
@pytest.mark.parametrize("write", SHAPES.values(), ids=SHAPES)
def test_every_shape_gives_the_same_history(read, write, prices):
    history = read(write(prices), zone="ES")
    assert_holds(history, prices)
    assert not history.covariates


@pytest.mark.parametrize(
    ("prices", "labels"),
    [
        (SPRING, [0, 1, *range(3, 24)]),
        (SPRING, [1, 2, *range(4, 25)]),
        (SPRING, [1, *range(3, 25)]),
        (AUTUMN, [0, 1, 2, *range(2, 24)]),
        (AUTUMN, [1, 2, "3A", "3B", *range(4, 25)]),
        (AUTUMN, [1, 2, "02X", *range(3, 25)]),
    ],
)
def test_hours_that_follow_the_clock_on_its_change(read, prices, labels):
    day = files.by_day(prices)[1]
    rows = [f"{t:%F},{label},{p}" for label, (t, p) in zip(labels, day.items(), strict=True)]
    rows = rows if len(set(labels)) < len(labels) else rows[::-1]
    assert_holds(read(lines("date,hour,price", *rows), zone="ES"), day)


@given(
    day=st.dates(pd.Timestamp("2001-01-01").date(), pd.Timestamp("2035-01-01").date()),
    minutes=st.sampled_from([15, 30, 60]),
    separator=st.sampled_from(";\t|"),
    spelling=st.sampled_from(["%F", "%d.%m.%Y", "%d %b %Y", "%Y/%m/%d", "%Y%m%d"]),
    encoding=st.sampled_from(["utf-8-sig", "cp1252", "utf-16"]),
    random=st.randoms(),
)
def test_any_numbered_table_in_any_order(
    tmp_path_factory, day, minutes, separator, spelling, encoding, random
):
    prices = wavy_prices(times_of(day, 9, MADRID, minutes))
    rows = [[t.strftime(spelling), str(n), files.comma(p)] for t, n, p in files.numbered(prices)]
    rows += [[], ["", "", ""]]
    rows = [rows[n] for n in np.random.default_rng(random.getrandbits(9)).permutation(len(rows))]
    text = lines(*map(separator.join, [["España"], ["FECHA", "Período", "precio"], *rows]))
    path = saved(tmp_path_factory.getbasetemp() / "any.csv", text.encode(encoding))
    assert_holds(read_prices(path, zone="ES"), prices)


def test_quarter_hours_cut_short_do_not_pass_for_hours(read):
    prices = wavy_prices(times_of("2025-11-03", 2, MADRID, 15))[: 96 + 24]
    frame = read(with_numbers(prices, "date,period,price", "{t:%F},{n},{p}"), zone="ES").to_frame()
    assert frame["price"].dropna().to_dict() == prices.to_dict()


def test_numbers_beyond_24_without_a_zone_ask_for_it(read):
    for prices in (SPRING, AUTUMN):
        with pytest.raises(InputError, match=r"line 3: .* periods.*--zone"):
            read(files.wide(prices))


@pytest.mark.parametrize(
    ("content", "named", "options"),
    [
        (stamped(EARLY, "%d/%m/%Y %R"), "date_order=", {"date_order": "day-first"}),
        (stamped(EARLY, "%m/%d/%Y %R"), "date_order=", {"date_order": "month-first"}),
        (
            stamped(EARLY.map("{:.3f}".format), "%F %R").replace(".", ","),
            "decimal=",
            {"decimal": "comma"},
        ),
        (stamped(EARLY, "%F %R;1", "time;price A;price B"), "column=", {"column": "Price B"}),
        (stamped(EARLY, "%F %R;1", "time;x;y2"), "column=", {"column": "y2"}),
        (
            stamped(EARLY, "2020-01-01 09:00;%F %R", "a;b;price"),
            "time_column=",
            {"time_column": "b"},
        ),
        (stamped(ends(EARLY), "%F %R"), "time_marks=", {"time_marks": "end"}),
        (
            files.workbook(
                **{
                    name: [["time", "price"], *(EARLY + more).items()]
                    for name, more in (("Old", 1), ("New", 0))
                }
            ),
            "sheet=",
            {"sheet": "new"},
        ),
    ],
    ids=lambda value: value if len(value) < 15 and isinstance(value, str) else "",
)
def test_an_ambiguous_file_names_the_option_that_settles_it(read, content, named, options):
    with pytest.raises(InputError, match=f"--read {named}"):
        read(content)
    assert_holds(read(content, **options), EARLY)


def test_a_clock_and_a_unit_can_be_given(read):
    text = stamped((AUTUMN / 1000).round(5).tz_convert("Europe/Lisbon"), "%F %R")
    assert_holds(read(text, zone="PT", clock="Europe/Lisbon", unit="EUR/kWh"), AUTUMN)


def test_an_option_that_fits_no_file_is_refused(read):
    with pytest.raises(InputError, match="has no column 'spain'"):
        read(stamped(EARLY, "%F %R"), column="spain")
    with pytest.raises(InputError, match="did you mean 'column'"):
        read(stamped(EARLY, "%F %R"), colum="price")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (stamped(EARLY, "%F %R", "time;value"), "'value' is taken for it"),
        (stamped(EARLY, "%F %R", "time;clearing"), "'clearing' is taken for it"),
        ("Intraday auction 1\n" + stamped(EARLY, "%F %R"), "another market"),
        (stamped(EARLY, "%F %R", ""), "'column_2' is taken for it"),
        (stamped(EARLY, "%F %R") + "Average;60\nSource: us\n", "line 74.*left out: 'Average'"),
        (stamped(EARLY, "%F"), "rows count in order"),
        (stamped(EARLY, "%F %R", "time;price (NOK/MWh)"), "in NOK, and are not converted"),
    ],
    ids=range(7),
)
def test_what_is_assumed_is_said(read, content, message):
    with pytest.warns(GencobidWarning, match=message):
        assert_holds(read(content), EARLY)


def test_pandas_series_and_frames():
    assert_holds(read_prices(AUTUMN, zone="ES"), AUTUMN)
    assert_holds(read_prices(AUTUMN.tz_convert("UTC").rename("omie"), zone="ES"), AUTUMN)
    assert_holds(
        read_prices(pd.read_csv(io.StringIO(files.wide(AUTUMN)), index_col=0), zone="ES"), AUTUMN
    )
    history = read_prices([EARLY, (EARLY / 7).rename("wind_forecast")])
    assert history.covariates["wind_forecast"].tolist() == (EARLY / 7).tolist()
    again = read_prices(history.to_frame().reset_index())
    pd.testing.assert_frame_equal(again.to_frame(), history.to_frame())
    with pytest.raises(InputError, match=r"pandas table, row 2, column price: 'x'"):
        read_prices(pd.DataFrame({"time": EARLY.index[:2], "price": [1, "x"]}))


def test_covariate_files_follow_the_periods_of_the_prices(tmp_path):
    quarters = times_of("2025-02-01", 4, minutes=15)
    saved(tmp_path / "p.csv", stamped(EARLY, "%F %R"))
    load = pd.Series(np.arange(384.0), index=quarters)
    for name, part in (("a.csv", load[:200]), ("b.csv", load[96:])):
        saved(tmp_path / name, stamped(part, "%F %R", "time;Load forecast (MW)"))
    saved(tmp_path / "gas.csv", "day,gas_price\n2025-02-01,30\n2025-02-03,32\n")
    history = read_prices(tmp_path)
    assert (str(history.next_day), len(history.periods)) == ("2025-02-04", 96)
    assert history.covariates["load_forecast"].tolist() == load.resample("h").mean().tolist()
    gas = np.repeat([30, np.nan, 32, np.nan], 24)
    np.testing.assert_array_equal(history.covariates["gas_price"], gas)


def test_hourly_prices_beside_quarter_hours_have_no_gaps():
    frame = pd.DataFrame(
        {"price": EARLY, "solar": pd.Series(1.0, times_of("2025-02-01", 3, minutes=15))}
    )
    assert_holds(read_prices(frame), EARLY)


def test_files_of_different_zones_are_not_merged(tmp_path):
    saved(tmp_path / "a.csv", files.entsoe_old(AUTUMN))
    saved(tmp_path / "b.csv", files.energy_charts(SPRING))
    with pytest.raises(InputError, match=r"different zones: .*a.csv is of ES; .*b.csv is of NL"):
        read_prices(tmp_path)


def test_other_tables_take_the_same_spellings_and_options(tmp_path):
    units = pd.DataFrame(
        {"name": ["A"], "p_min_mw": [1.125], "p_max_mw": 9, "linear_cost_eur_mwh": 4}
    )
    expected = [Unit(name="A", p_min_mw=1.125, p_max_mw=9, linear_cost_eur_mwh=4)]
    assert read_units(units) == read_units(saved(tmp_path / "u", parquet(units))) == expected

    header = "name;power_mw;price_eur_mwh;first_day;last_day"
    text = lines(header, ";MW;€/MWh;;", "q;1,500;60;01/02/2026;1 Mar 2026")
    path = saved(tmp_path / "c.csv", text)
    with pytest.raises(InputError, match=r'line 3.*decimal = "comma'):
        read_contracts(path)
    (sold,) = read_contracts(path, decimal="comma", date_order="day-first")
    assert (sold.power_mw, str(sold.first_day), str(sold.last_day)) == (
        1.5,
        "2026-02-01",
        "2026-03-01",
    )

    frame = flat_scenarios(10, 20).to_frame()
    frame["time"] = frame["time"].dt.strftime("%m/%d/%Y %I:%M %p")
    assert str(read_scenarios(frame, date_order="month-first").periods.first_day) == "2025-02-11"


def test_text_in_a_sheet_of_prices_has_its_own_decimal_mark(read):
    rows = ([time.isoformat(), price, "25.100"] for time, price in AUTUMN.items())
    book = files.workbook(Data=[["time", "price", "load"], *rows])
    with pytest.warns(GencobidWarning, match="load: '25.100' is read with a decimal point"):
        read(book, zone="ES")
    history = read(book, zone="ES", decimal="comma")
    assert_holds(history, AUTUMN)
    assert set(history.covariates["load"]) == {25100}


def test_text_that_no_stored_number_gives_settles_the_decimal_mark():
    frame = pd.DataFrame({"time": EARLY.index[:24], "price": "45.125", "load": "25,000"})
    frame.loc[3, "price"] = "50.10"
    history = read_prices(frame)
    assert (history.prices[0], history.covariates["load"][0]) == (45.125, 25_000)
