"""Each publisher's layout, and the faults that users of other readers have met."""

import csv
import json
import os
import re
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest

from forecasting import GencobidWarning, InputError, read_prices
from tests.support import price_files as files
from tests.support.made_up import times_of
from tests.support.price_files import (
    AUTUMN,
    LAYOUTS,
    MADRID,
    QUARTERS,
    SAMPLES,
    assert_holds,
    saved,
)

DAY = files.by_day(AUTUMN)[0]
OF_HOURS_ONLY = ("nord pool sheet", "nord pool from a mac", "nord pool page")


@pytest.fixture
def read(tmp_path):
    return lambda content, name="download", **more: read_prices(
        saved(tmp_path / name, content), **more
    )


def counting(day, count, minutes=15):
    return pd.Series(np.arange(1.0, count + 1), index=times_of(day, 2, MADRID, minutes)[:count])


def marginal_rows(day, count):
    rows = (f"{day.replace('-', ';')};{n};{n};{n};" for n in range(1, count + 1))
    return files.lines("MARGINALPDBC;", *rows, "*")


@pytest.mark.parametrize(
    ("layout", "sample"),
    [
        (layout, sample)
        for layout in LAYOUTS
        for sample in SAMPLES
        if sample != "quarters" or layout not in OF_HOURS_ONLY
    ],
)
def test_every_layout_gives_the_prices_written(read, layout, sample):
    write, zone = LAYOUTS[layout]
    history = read(write(SAMPLES[sample]), zone=zone)
    assert_holds(history, SAMPLES[sample])
    assert list(history.covariates) == ["nuclear"] * (layout == "energy-charts")


@pytest.mark.parametrize(
    "layout", ["marginalpdbc", "omie report", "omie table", "esios json", "ren"]
)
def test_portugal_is_read_when_asked_for_and_spain_otherwise_aloud(read, layout):
    content = LAYOUTS[layout][0](AUTUMN)
    assert read(content, zone="PT").prices == pytest.approx(AUTUMN.to_numpy() + 1)
    with pytest.warns(GencobidWarning, match="those of ES are taken.*--zone"):
        assert_holds(read(content), AUTUMN)


@pytest.mark.parametrize("layout", ["entsoe old", "entsoe new", "entsoe xml", "esios csv"])
def test_a_file_of_one_zone_names_it_and_refuses_another(read, layout):
    content = LAYOUTS[layout][0](AUTUMN)
    assert read(content).calendar.zone == "ES"
    with pytest.raises(InputError, match=r"prices of ES, not of FR.*--read area="):
        read(content, zone="FR")
    assert read(content, zone="FR", area="Spain").calendar.zone == "FR"
    assert read(content, zone="FR", column="ES").calendar.zone == "FR"


@pytest.mark.parametrize("layout", ["ember", "nord pool sheet", "nord pool json"])
def test_several_zones_need_one_named(read, layout):
    with pytest.raises(InputError, match=r"holds the prices of .*--zone"):
        read(LAYOUTS[layout][0](AUTUMN))


def test_germany_continues_across_its_split_from_austria(read):
    rows = [f"30.09.2018;{hour:02}:00;-;1,5" for hour in range(24)]
    rows += [f"01.10.2018;{hour:02}:00;2,5;-" for hour in range(24)]
    text = files.lines("Datum;Uhrzeit;Deutschland/Luxemburg[€/MWh];DE/AT/LU[€/MWh]", *rows)
    assert read(text, zone="DE").prices.tolist() == [1.5] * 24 + [2.5] * 24


def test_the_highest_version_of_a_day_wins_in_folders_and_zips(tmp_path):
    first, second, third = files.by_day(AUTUMN)
    year = {
        "marginalpdbc_20241026.1": files.marginalpdbc(first),
        "marginalpdbc_20241027.2": files.marginalpdbc(second + 7),
        "marginalpdbc_20241027.10": files.marginalpdbc(second),
        "marginalpdbc_20241028.1": files.marginalpdbc(third + 7),
        "__MACOSX/._marginalpdbc_20241026.1": b"\0\5\26\7",
    }
    saved(tmp_path / "omie/2024/year.zip", files.zipped(year))
    saved(tmp_path / "omie/marginalpdbc_20241028.2", files.marginalpdbc(third))
    assert_holds(read_prices(tmp_path / "omie", zone="ES"), AUTUMN)


def test_omie_files_of_one_day_and_version_must_agree(tmp_path):
    saved(tmp_path / "marginalpdbc_20241025.1", marginal_rows("2024-10-25", 24))
    saved(tmp_path / "marginalpdbc_20241026.1", files.marginalpdbc(DAY))
    saved(tmp_path / "report.txt", files.omie_report(DAY))
    assert read_prices(tmp_path, zone="ES").prices[24:].tolist() == DAY.tolist()
    saved(tmp_path / "report.txt", files.omie_report(DAY + 1))
    with pytest.raises(InputError, match=r"20241026.1 and .*report.txt disagree on price in 24"):
        read_prices(tmp_path, zone="ES")


def test_the_report_as_a_sheet_takes_its_day_from_the_name(read):
    rows = [["OMIE - Mercado de electricidad"], [], [], [None, *map(str, range(1, 25))]]
    book = files.workbook(Sheet1=[*rows, ["Precio marginal (Cent/kWh)", *(DAY / 10).round(3)]])
    assert_holds(read(book, "INT_PBC_EV_H_1_26_10_2024_26_10_2024.XLS"), DAY)
    with pytest.raises(InputError, match="does not hold its delivery day"):
        read(book)


def test_a03_fills_forward_across_a_change_of_resolution_and_a01_does_not(read):
    hours, quarters = counting("2025-09-30", 24, 60), counting("2025-10-01", 96).clip(5, 90)
    series = [files.entsoe_series(day) for day in (hours, quarters, quarters)]
    assert_holds(read(files.entsoe_document(*series)), pd.concat([hours, quarters]))
    assert np.isnan(read(files.entsoe_document(series[1].replace("A03", "A01"))).prices).sum() == 10


@pytest.mark.parametrize("is_numbered", [True, False])
def test_of_two_auctions_the_first_is_taken_aloud(read, is_numbered):
    tag = "classificationSequence_AttributeInstanceComponent.position"
    finer = counting("2024-10-26", 96)
    text = files.entsoe_document(
        *(
            files.entsoe_series(day, more=f"<{tag}>{number}</{tag}>" * is_numbered)
            for number, day in ((2, finer), (1, DAY))
        )
    )
    with pytest.warns(GencobidWarning, match="holds auction 1 and 2, and 1 is taken"):
        assert_holds(read(text), DAY)
    assert_holds(read(text, auction=2), finer)


def test_two_auctions_in_a_csv_export(read):
    first, second = (
        files.entsoe_new(AUTUMN + more).replace("Without Sequence", f"Sequence {more + 1}")
        for more in (0, 1)
    )
    assert_holds(read(second + first, auction=1), AUTUMN)


@pytest.mark.parametrize(
    "write", [files.esios_csv, lambda prices: prices.rename("price").to_csv()], ids=["ESIOS", "CSV"]
)
def test_the_summed_autumn_hour_is_never_a_price(read, write):
    true = (AUTUMN + 100).round(2)
    summed = true.drop(true.index[27])
    summed.iloc[26] += true.iloc[27]
    with pytest.warns(GencobidWarning, match=r"2024-10-27T02:00.*the sum of its two prices"):
        prices = read(write(summed), zone="ES").prices
    assert np.flatnonzero(prices != true).tolist() == np.flatnonzero(np.isnan(prices)).tolist()
    assert np.flatnonzero(np.isnan(prices)).tolist() == [26, 27]


def test_esios_hours_in_a_market_of_quarter_hours_are_doubted(read):
    with pytest.warns(GencobidWarning, match="may have added the four prices"):
        read(files.esios_csv(QUARTERS.resample("h").sum()))


CURVE = files.lines(
    "OMEL - Mercado de electricidad;Fecha Emisión :01/01/2009;;02/01/2009;Mercado diario - Hora 1;",
    "",
    "Hora;Fecha;Pais;Unidad;Tipo Oferta;Energía Compra/Venta;Precio Compra/Venta;Ofertada (O);",
    "1;02/01/2009;MI;;C;1.000,0;10,000;O;",
)
LOAD = files.entsoe_old(AUTUMN + 20000, "Day-ahead Total Load Forecast [MW] - BZN|ES")
INTRADAY = "<contract_MarketAgreement.type>A07</contract_MarketAgreement.type>"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LOAD, "not a file of day-ahead prices.*Total Load"),
        (files.entsoe_old(AUTUMN, "Imbalance Price [EUR/MWh]"), "not a file of day-ahead prices"),
        (CURVE, "an OMIE offer curve"),
        (files.omie_report(DAY, label="Precio de ajuste"), "not the day-ahead prices"),
        (files.omie_report(DAY).replace("diario", "intradiario"), "not the day-ahead prices"),
        (files.omie_table(DAY).replace("diario", "intradiario"), "not the day-ahead prices"),
        (files.smard_english(DAY).replace("Germany/Luxembourg", "Price"), "not a file of day-"),
        (files.nord_pool_portal(DAY).replace(" Price", " Up Price"), "not a file of day-ahead"),
        (files.ren(AUTUMN).replace("Spain", "Spain [MWh]").replace("€/MW", "-"), "not of ES"),
        (files.marginalpdbc(DAY).replace("PDBC", "PIBC"), "intraday"),
        (files.esios_csv(AUTUMN, 1001), "indicator 1001"),
        (files.esios_json(AUTUMN, 10211), "indicator 10211"),
        (files.esios_csv(AUTUMN.resample("D").sum()), "one price a day"),
        (files.entsoe_document(files.entsoe_series(DAY), kind="A85"), "type A85"),
        (files.entsoe_document(files.entsoe_series(DAY, more=INTRADAY)), "only intraday"),
        (files.wide(AUTUMN + 20000), "nothing says that these numbers are prices"),
        ("Wind generation\n" + files.wide(AUTUMN), "not a file of day-ahead prices"),
        (files.ren(AUTUMN).replace("€/MW", "MW"), "not a file of day-ahead prices"),
    ],
    ids=lambda value: value if len(value) < 45 else "",
)
def test_other_files_are_not_read_as_prices(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, "export.csv", zone="ES")


def test_forecast_downloads_join_the_prices_as_covariates(tmp_path):
    sun = files.entsoe_series(DAY, more="<MktPSRType><psrType>B16</psrType></MktPSRType>")
    kind = "<process.processType>A01</process.processType>"
    saved(tmp_path / "a.csv", files.esios_csv(AUTUMN))
    saved(tmp_path / "b.csv", LOAD)
    saved(tmp_path / "c.json", files.esios_json(AUTUMN, 1777))
    xml = files.entsoe_document(kind, sun.replace("price.amount", "quantity"), kind="A69")
    saved(tmp_path / "d.xml", xml)
    saved(tmp_path / "curve.TXT", CURVE)
    with pytest.warns(GencobidWarning, match=r"curve.TXT: is not a file of day-ahead prices"):
        history = read_prices(tmp_path)
    assert_holds(history, AUTUMN)
    assert history.covariates["load_forecast"].tolist() == (AUTUMN + 20000).tolist()
    assert history.covariates["wind_forecast"].tolist() == AUTUMN.tolist()
    assert history.covariates["solar_forecast"][:24].tolist() == DAY.tolist()


@pytest.mark.parametrize("write", [files.marginalpdbc, files.omie_report, files.ren, files.wide])
@pytest.mark.parametrize(
    ("day", "count", "base_mwh"),
    [("2026-02-10", 96, 240), ("2026-03-29", 92, 230), ("2026-10-25", 100, 250)],
)
def test_no_quarter_hour_is_cut_and_energy_follows_the_clock(read, write, day, count, base_mwh):
    history = read(write(counting(day, count)), zone="ES")
    assert history.prices.tolist() == list(range(1, count + 1))
    assert 10 * history.periods.hours.sum() == base_mwh


@pytest.mark.parametrize(("day", "count"), [("2026-03-29", 92), ("2026-10-25", 100)])
def test_96_rows_on_a_clock_change_day_are_refused(read, day, count):
    table = files.lines("date,period,price", *(f"{day},{n},{n}" for n in range(1, 97)))
    for content in (marginal_rows(day, 96), table):
        with pytest.raises(
            InputError, match=f"line 97: {day} has 96 periods.* has {count} quarter"
        ):
            read(content, zone="ES")


def test_period_1_is_23_00_in_lisbon_whatever_the_host(tmp_path):
    spike = pd.Series([500.0] + [1] * 23, index=times_of("2025-07-15", 1, MADRID))
    saved(tmp_path / "a.1", files.marginalpdbc(spike))
    later = times_of("2025-07-16", 1, MADRID)
    saved(tmp_path / "b.csv", files.lines("time,price", *(f"{t:%d %B %Y %H:%M},2" for t in later)))
    script = (
        "import locale, sys; from forecasting import read_prices\n"
        "try: locale.setlocale(locale.LC_ALL, '')\nexcept locale.Error: pass\n"
        "prices = read_prices(sys.argv[1], zone='PT').to_frame()['price']\n"
        "print(prices.idxmax().tz_convert('Europe/Lisbon'), prices.count())"
    )
    for timezone, locale in [("Pacific/Auckland", "C"), ("America/Los_Angeles", "tr_TR.UTF-8")]:
        host = os.environ | {"TZ": timezone, "LC_ALL": locale, "PYTHONUTF8": "0"}
        shown = subprocess.check_output(
            [sys.executable, "-c", script, tmp_path], env=host, text=True
        )
        assert shown.strip() == "2025-07-14 23:00:00+01:00 48"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (files.omie_report(DAY).replace(";7;", ";Siete;"), "line 3: 'Siete' is not a period"),
        (files.omie_report(DAY, label="Valor"), "line 1: .*'Precio marginal'"),
        (files.omie_report(DAY).replace(";24;", ";"), "line 4: has 24 prices for 23"),
        (files.omie_report(DAY)[:330], r"line 4: has \d+ prices for 24"),
        (marginal_rows("2024-06-16", 24).replace(";7;7;7", ";7;x;7"), "line 8: .*is not a row"),
        (marginal_rows("2024-06-16", 24).replace("16;7;", "16;6;"), "line 8: period 6 is a dup"),
        (marginal_rows("2024-06-16", 23), "line 24: 2024-06-16 has 23 periods"),
        (marginal_rows("2025-11-16", 24).replace("*", ""), "line 25: the file is cut short"),
        (files.omie_table(DAY).replace("2024;7;", "2024;8;"), "line 10: period 7 is missing"),
        (files.omie_table(DAY).replace("2024;7;", "2024;7;x"), "line 10: 'x.*is not a number"),
        (files.omie_table(DAY).replace("26/10/2024;7;", "7;"), "line 10: should hold a day"),
        (files.entsoe_document(files.entsoe_series(DAY)).replace(">7<", ">6<"), "position '6'"),
        (files.entsoe_document(files.entsoe_series(DAY)).replace(">7<", ">25<"), "position '25'"),
        (files.entsoe_document(files.entsoe_series(DAY)).replace("t>-", "t>--"), "should have a"),
        (files.entsoe_document(files.entsoe_series(DAY)).replace("<Po", "\n<Po")[:-1], "line 26,"),
        ("MARGINALPDBC;\n*\n", "no rows"),
        ("uno;dos\nx;y\n", "line 1: .*'uno', 'dos'"),
    ],
    ids=lambda value: value if len(value) < 45 else "",
)
def test_what_cannot_be_read_names_its_line(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, zone="ES")


NAMED_PROBLEMS = {
    "Total Load": "not a file of day-ahead prices",
    "ESIOS_1001": "indicator 1001",
    "ESIOS_10211": "indicator 10211",
    "OfferAndDemand": "offer curve",
}


def test_real_downloads_give_the_answers_of_their_manifest(reference):
    folder = reference / "data/raw"
    text = (folder / "MANIFEST.tsv").read_text(encoding="utf-8")
    for row in csv.DictReader(text.splitlines(), delimiter="\t"):
        if problem := next((v for k, v in NAMED_PROBLEMS.items() if k in row["file"]), None):
            with pytest.raises(InputError, match=problem):
                read_prices(folder / row["file"])
            continue
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            prices = read_prices(folder / row["file"]).prices
        known = prices[~np.isnan(prices)].tolist()
        if row["file"].startswith("esios_csv"):
            assert "as 144.15, which is the sum" in str(caught[0].message)
            known.append(144.15)
        assert (len(known), known[0]) == (int(row["periods"]), float(row["first_price"])), row
        assert sum(known) == pytest.approx(float(row["sum_of_prices"]), abs=0.005), row
        if "Portugal sum" in row["note"]:
            portugal = read_prices(folder / row["file"], zone="PT").prices.sum()
            assert portugal == pytest.approx(float(row["note"].split()[-1]), abs=0.005), row


def stamped(header, row):
    return files.lines(header, *(row(time.isoformat(), price) for time, price in AUTUMN.items()))


def test_the_json_of_energy_charts(read):
    seconds, prices = [int(time.timestamp()) for time in AUTUMN.index], AUTUMN.tolist()
    answer = {"license_info": "made up", "unix_seconds": seconds, "price": prices}
    assert_holds(read(json.dumps(answer), zone="DE"), AUTUMN)
    with pytest.raises(InputError, match="not laid out as a price file"):
        read(json.dumps(answer | {"price": prices[1:]}), zone="DE")
    milliseconds = [1000 * second for second in seconds]
    chart = [
        {"name": [{"en": "Load"}], "xAxisValues": milliseconds, "data": [5e4] * len(prices)},
        {"name": {"en": "Day Ahead Auction (DE-LU)", "de": "Auktion"}, "data": prices},
    ]
    history = read(json.dumps(chart))
    assert_holds(history, AUTUMN)
    assert (history.calendar.zone, list(history.covariates)) == ("DE-LU", ["load"])


def test_energy_charts_in_german_names_its_zone(read):
    header = 'Datum (MEZ),"CO2 Emissionszertifikate, Auktion DE",Day Ahead Auktion (DE-LU)'
    text = stamped(header, lambda time, price: f"{time},70,{price}")
    assert_holds(read(text), AUTUMN)
    with pytest.raises(InputError, match="holds the prices of DE-LU, not of ES"):
        read(text, zone="ES")


@pytest.mark.parametrize(
    ("unit", "currency"),
    [("snt/kWh", None), ("¢/kWh", None), ("öre/kWh", "crowns"), ("p/kWh", "GBP")],
)
@pytest.mark.parametrize("header", ["time,Price ({})", "time,price,unit"])
def test_hundredths_are_known_in_a_heading_or_a_column(read, unit, currency, header):
    cell = f",{unit}" * header.endswith("unit")
    text = stamped(header.format(unit), lambda time, price: f"{time},{price / 10:.6f}{cell}")
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert_holds(read(text, zone="ES"), AUTUMN)
    said = [str(each.message).split(": ")[-1] for each in caught]
    assert said == [f"prices are in {currency}, and are not converted"] * bool(currency)


def test_a_column_of_units_must_be_of_prices_and_agree(read):
    text = stamped("time,value,unit", lambda time, price: f"{time},{price},MW")
    with pytest.raises(InputError, match="not a file of day-ahead prices"):
        read(text, zone="ES")
    text = stamped("time,price,unit", lambda t, price: f"{t},{price},EUR/{'Mk'['T05' in t]}Wh")
    with pytest.raises(InputError, match="differs from the unit above"):
        read(text, zone="ES")


def test_a_csv_saved_with_each_line_in_one_cell(read):
    text = stamped('"time,""price"""', lambda time, price: f'"{time},""{price}"""')
    assert_holds(read(text, zone="ES"), AUTUMN)


def test_the_spot_price_is_picked_from_an_answer_of_redata(read):
    def series(number, title, prices):
        values = [{"value": price, "datetime": time.isoformat()} for time, price in prices.items()]
        return {"type": title, "id": number, "attributes": {"values": values}}

    retail, spot = series("1001", "PVPC", AUTUMN + 60), series("600", "Precio mercado spot", AUTUMN)
    assert_holds(read(json.dumps({"data": {}, "included": [retail, spot]})), AUTUMN)
    with pytest.raises(InputError, match="indicator 1001"):
        read(json.dumps({"included": [retail]}))


def test_a_table_of_something_else_among_the_downloads_is_to_be_moved(tmp_path):
    saved(tmp_path / "marginalpdbc_20250211.1", marginal_rows("2025-02-11", 24))
    saved(tmp_path / "units.csv", "name,p_max_mw\nA,400")
    with pytest.raises(InputError, match=r"If units\.csv holds no prices, move it"):
        read_prices(tmp_path)


def test_many_files_go_by_the_name_of_the_latest(tmp_path):
    for day in range(11, 16):
        saved(tmp_path / f"marginalpdbc_202502{day}.1", marginal_rows(f"2025-02-{day}", 24))
    assert read_prices(tmp_path).name == f"{tmp_path / 'marginalpdbc_20250215.1'} and 4 more files"


@pytest.mark.parametrize(
    ("content", "area"),
    [
        (files.entsoe_document(files.entsoe_series(DAY, domain="10YFI-1--------U")), "FI"),
        (files.entsoe_document(files.entsoe_series(DAY, domain="10YXX-NOWHERE--0")), "10YXX"),
        (files.entsoe_new(DAY).replace("BZN|ES", "BZN|UA-IPS"), "UA-IPS"),
        (files.ember(DAY).split("Spain")[0], "RS"),
    ],
    ids=lambda value: value if len(value) < 45 else "",
)
def test_a_far_zone_does_not_pass_for_the_one_asked_for(read, content, area):
    with pytest.raises(InputError, match=f"holds the prices of {area}.*not of ES"):
        read(content, zone="ES")


def test_an_archive_with_a_file_for_each_country(read):
    everywhere = files.ember(AUTUMN)
    archive = files.zipped({"all.csv": everywhere, "Serbia.csv": everywhere.split("Spain")[0]})
    with pytest.warns(GencobidWarning, match=r"Serbia.csv: is not a file of prices of ES"):
        assert_holds(read(archive, zone="ES"), AUTUMN)
    with pytest.raises(InputError, match="holds the prices of RS, not of FR"):
        read(archive, zone="FR")


@pytest.mark.filterwarnings("ignore::forecasting.GencobidWarning")
@pytest.mark.parametrize(
    "header",
    [
        "Datum von;Deutschland/Luxemburg [€/MWh];∅ Anrainer DE/LU [€/MWh]",
        "Start date;Germany/Luxembourg [€/MWh];Volume (+) [MWh];Volume (-) [MWh];Price [€/MWh]",
        "Date (GMT+1);Day Ahead Auction (DE-LU);Day Ahead Auction EXAA (DE-LU)",
        "time;SpotPriceEUR;SpotPriceDKK",
        "time;value;No.",
    ],
)
def test_the_price_is_not_mistaken_for_a_column_beside_it(read, header):
    others = ";9" * (header.count(";") - 1)
    assert_holds(read(stamped(header, lambda time, price: f"{time};{price}{others}")), AUTUMN)


def test_a_zones_price_beside_an_unlabelled_one_needs_the_zone(read):
    text = stamped("time,Price ES,Price abroad", lambda time, price: f"{time},{price},9")
    assert_holds(read(text, zone="ES"), AUTUMN)
    with pytest.raises(InputError, match="could each be the day-ahead price"):
        read(text)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("DateTimeUTC,price", "{},{}"),
        ("All times are in UTC\ntime,price", "{},{}"),
        ("All times are in UTC\n2024\ntime,price", "{},{}"),
        ("time,Zeitzone,price", "{},UTC,{}"),
    ],
)
def test_utc_is_seen_wherever_the_file_states_it(read, header, row):
    rows = (row.format(f"{t:%F %R}", price) for t, price in AUTUMN.tz_convert("UTC").items())
    assert_holds(read(files.lines(header, *rows), zone="ES"), AUTUMN)


@pytest.mark.parametrize(
    "header",
    [
        "Export time: 10:00 UTC\ntime,price",
        "Time zone: UTC+0100\ntime,price",
        "Timezone: UTC/GMT +1\ntime,price",
        "Time zone: UTC+1h\ntime,price",
        "Time zone: West Europe\ntime,price",
        "time (UTC/GMT+1),price",
        "time,EurPerMWh",
    ],
)
def test_what_only_looks_like_a_clock_does_not_set_it(read, header):
    rows = (f"{time:%F %R},{price}" for time, price in AUTUMN.items())
    assert_holds(read(files.lines(header, *rows), zone="ES"), AUTUMN)


@pytest.mark.parametrize("other", ["Contract price", "Contract price (EUR/MWh)"])
def test_a_price_in_crowns_gives_way_only_to_its_twin_in_euros(read, other):
    text = stamped(f"time;Spot price (NOK/MWh);{other}", lambda time, price: f"{time};{price};9")
    with pytest.raises(InputError, match="could each be the day-ahead price"):
        read(text)


@pytest.mark.parametrize(
    "count", [lambda time: int(time[11:13]) % 4 + 1, lambda time: int(time[9]) % 2 + 1]
)
def test_a_sequence_that_only_counts_drops_no_rows(read, count):
    text = stamped("time;sequence;price", lambda time, price: f"{time};{count(time)};{price}")
    assert_holds(read(text, zone="ES"), AUTUMN)


def test_the_monthly_files_of_entsoe_hold_every_area_auction_and_market(read):
    header = "DateTime\tResolutionCode\tAreaCode\tContractType\tSequence\tPrice[Currency/MWh]"
    series = [("AT", "Day-ahead\t1", 0), ("AT", "Day-ahead\t2", 1), ("AT", "Intraday\t1", 2)]
    rows = (
        f"{time:%F %T}\tPT60M\t10Y{area}-APG------L\t{market}\t{price + more}"
        for time, price in AUTUMN.tz_convert("UTC").items()
        for area, market, more in [*series, ("BE", "Day-ahead\t", 3)]
    )
    with pytest.warns(GencobidWarning, match="left out: resolutioncode"):
        assert_holds(read(files.lines(header, *rows), zone="AT", auction=1), AUTUMN)


def test_nord_pools_workbook_has_the_currency_below_the_areas(read):
    header = [["Delivery Start (CET)", "GER", "NO1"], [None, "Price (NOK)", "Price (NOK)"]]
    rows = ([f"{time:%d.%m.%Y %T}", 9, price] for time, price in AUTUMN.items())
    with pytest.warns(GencobidWarning, match="prices are in NOK"):
        assert_holds(read(files.workbook(Prices=[*header, *rows]), zone="NO1"), AUTUMN)


@pytest.mark.parametrize("key", ["multiAreaEntries", "multiIndexEntries"])
def test_nord_pools_json_of_several_areas(read, key):
    entries = [
        {"deliveryStart": time.isoformat(), "entryPerArea": {"FI": 9, "NO1": price}}
        for time, price in AUTUMN.items()
    ]
    assert_holds(read(json.dumps({"areaStates": [{}], key: entries}), zone="NO1"), AUTUMN)


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda text: text.replace("><", ">\r\n\t<"),
        lambda text: re.sub(r"<(/?)(?=\w)", r"<\1e:", text).replace("xmlns", "xmlns:e"),
        lambda text: text.replace("<position>7<", "<note/><position> 7 <"),
        lambda text: re.sub("(<Point>.*?</Point>){3}", r"<!--\g<0>-->\g<0>", text, count=1),
    ],
    ids=["indented", "prefixed", "one odd point", "points in a comment"],
)
def test_xml_gives_the_same_prices_however_it_is_spelt(read, rewrite):
    assert_holds(read(rewrite(LAYOUTS["entsoe xml"][0](AUTUMN))), AUTUMN)


def test_repeated_series_of_a_document_must_agree(read):
    text = files.entsoe_document(files.entsoe_series(DAY), files.entsoe_series(DAY.clip(-9)))
    with pytest.raises(InputError, match=f"disagree on price at 2024-10-25T22:00Z: {DAY.iloc[0]}"):
        read(text)
