"""Made-up prices in each publisher's layout, written with pandas and not with the readers' code."""

import io
import json
import zipfile

import openpyxl
import pandas as pd

from tests.support.made_up import times_of, wavy_prices

MADRID = "Europe/Madrid"
SPRING = (wavy_prices(times_of("2025-03-29", 3, MADRID)) - 55).round(2)
AUTUMN = (wavy_prices(times_of("2024-10-26", 3, MADRID)) - 55).round(2)
QUARTERS = (wavy_prices(times_of("2025-10-25", 3, MADRID, 15)) - 55).round(2)
SAMPLES = {"spring": SPRING, "autumn": AUTUMN, "quarters": QUARTERS}


def by_day(prices):
    return [part for _, part in prices.groupby(prices.index.date)]


def step_of(prices):
    return prices.index[1] - prices.index[0]


def comma(value, digits=2):
    return f"{value:.{digits}f}".replace(".", ",")


def lines(*rows):
    return "\r\n".join([*rows, ""])


def numbered(prices):
    """Rows of (time, number in its day, price)."""
    return [(t, n, p) for day in by_day(prices) for n, (t, p) in enumerate(day.items(), start=1)]


def wall_rows(prices):
    """Rows of (wall-clock time, price), with None in the hour that spring skips."""
    rows = [(time.tz_localize(None), price) for time, price in prices.items()]
    every = pd.date_range(rows[0][0], rows[-1][0], freq=step_of(prices))
    skipped = every.difference([time for time, _ in rows])
    at = sum(time < skipped[0] for time, _ in rows) if len(skipped) else 0
    return rows[:at] + [(time, None) for time in skipped] + rows[at:]


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def saved(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def marginalpdbc(prices):
    """Portugal, the first column, is dearer by 1."""
    rows = (f"{t:%Y;%m;%d};{n};{p + 1:g};{p:g};" for t, n, p in numbered(prices))
    return lines("MARGINALPDBC;", *rows, "*")


def omie_report(day, cents=False, label="Precio marginal"):
    unit, scale = ("Cent/kWh", 10) if cents else ("EUR/MWh", 1)
    periods = [f"H{n // 4 + 1}Q{n % 4 + 1}" if len(day) > 25 else n + 1 for n in range(len(day))]
    return lines(
        "OMIE - Mercado de electricidad;Fecha Emisión :02/02/2030 - 13:00;;"
        f"{day.index[0]:%d/%m/%Y};Precio del mercado diario ({unit});;;;",
        "",
        ";" + "".join(f"{period};" for period in periods),
        *(
            f"{label} en el sistema {system} ({unit});"
            + "".join(f"  {comma((price + more) / scale, 3)};" for price in day)
            for system, more in (("español", 0), ("portugués", 1))
        ),
        "Demanda+bombeos (MWh);" + "  24.623;" * len(day),
        ";" * len(day),
    )


def omie_table(prices):
    names = [f"Precio marginal en el sistema {x} (EUR/MWh)" for x in ("español", "portugués")]
    return lines(
        "OMIE - Mercado de electricidad;Fecha Emisión :02/02/2030 - 13:00;;03/02/2030;"
        "Precios y volúmenes del mercado diario;;",
        "",
        ";".join(["Fecha", "Periodo", *names, "Potencia total del mercado Ibérico (MW);"]),
        *(f"{t:%d/%m/%Y};{n};{comma(p)};{comma(p + 1)};20000,5;" for t, n, p in numbered(prices)),
        ";;;;;",
    )


def entsoe_old(prices, name="Day-ahead Price [EUR/MWh]"):
    step = step_of(prices)
    rows = (
        f'"{t:%d.%m.%Y %H:%M} - {t + step:%d.%m.%Y %H:%M}",'
        + ('"",""' if p is None else f'"{p}","EUR"')
        for t, p in wall_rows(prices)
    )
    return lines(f'"MTU (CET/CEST)","{name}","Currency","BZN|ES"', *rows)


def entsoe_new(prices):
    def stamp(time):
        is_near = 1 <= time.hour <= 3 and time.day_of_week == 6
        return f"{time:%d/%m/%Y %H:%M:%S}" + f" ({time:%Z})" * is_near

    rows = (
        f"{stamp(t)} - {stamp(t + step_of(prices))},BZN|ES,Without Sequence,{p},,"
        for t, p in prices.items()
    )
    return lines(
        "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Period (CET/CEST),"
        "Intraday Price (EUR/MWh)",
        *rows,
    )


def entsoe_series(day, curve="A03", domain="10YES-REE------0", more=""):
    start, end = (t.tz_convert("UTC") for t in (day.index[0], day.index[-1] + step_of(day)))
    points = "".join(
        f"<Point><position>{n + 1}</position><price.amount>{p}</price.amount></Point>"
        for n, p in enumerate(day)
        if curve == "A01" or n == 0 or p != day.iloc[n - 1]
    )
    return (
        f"<TimeSeries><in_Domain.mRID>{domain}</in_Domain.mRID>{more}<curveType>{curve}</curveType>"
        f"<Period><timeInterval><start>{start:%FT%H:%MZ}</start><end>{end:%FT%H:%MZ}</end>"
        f"</timeInterval><resolution>PT{step_of(day).seconds // 60}M</resolution>{points}"
        "</Period></TimeSeries>"
    )


def entsoe_document(*series, kind="A44"):
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n<Publication_MarketDocument xmlns="urn:iec62325.'
        f'351:tc57wg16:451-3:publicationdocument:7:3"><type>{kind}</type>{"".join(series)}'
        "</Publication_MarketDocument>"
    )


def esios_csv(prices, indicator=600):
    rows = (f"{indicator};Precio;3;España;{p};{t.isoformat()}" for t, p in prices.items())
    return "\n".join(["id;name;geoid;geoname;value;datetime", *rows])


def esios_json(prices, indicator=600):
    values = [
        {"value": p + more, "datetime": t.isoformat(timespec="milliseconds"), "geo_name": place}
        for t, p in prices.items()
        for place, more in (("Portugal", 1), ("Francia", 2), ("España", 0))
    ]
    return json.dumps({"indicator": {"id": indicator, "name": "Precio", "values": values}})


def ren(prices):
    rows = (f"{t:%F};{n};{p + 1:.2f};{p:.2f}" for t, n, p in numbered(prices))
    title = ["\ufeffUnits: €/MW", "Information accessed on: 10/03/2026 21:03:17"]
    return lines(*title, "Date;Hour;Portugal;Spain", *rows)


def smard_csv(prices):
    rows = (f"{t:%d.%m.%Y;%H:%M};{comma(p)};9,5;1.009,5;-" for t, p in prices.items())
    zones = ["Deutschland/Luxemburg", "∅ Anrainer DE/LU", "Dänemark 1", "DE/AT/LU"]
    return lines("\ufeffDatum;Uhrzeit;" + ";".join(f"{zone}[€/MWh]" for zone in zones), *rows)


def smard_before_2019(prices):
    zones = ["Deutschland/Luxemburg", "Deutschland/Österreich/Luxemburg", "Polen"]
    rows = (
        f"{t:%d.%m.%Y;%H:%M};{f'{comma(p)};-' if t.day % 2 else f'-;{comma(p)}'};9,5"
        for t, p in prices.items()
    )
    return lines("Datum;Uhrzeit;" + ";".join(f"{zone}[Euro/MWh]" for zone in zones), *rows)


def smard_excel(prices):
    title = [["Datenkategorie: Großhandelspreise"], ["Zeitraum:", "01.01.2025"], *[[]] * 7]
    header = ["Datum von", "Datum bis", "Belgien [€/MWh]", "Deutschland/Luxemburg [€/MWh]"]
    step = step_of(prices)
    rows = [[f"{t:%d.%m.%Y %H:%M}", f"{t + step:%d.%m.%Y %H:%M}", 9, p] for t, p in prices.items()]
    return workbook(Preise=[*title, header, *rows])


def smard_english(prices):
    rows = (f"{t:%b %d, %Y %I:%M %p};{t:%b %d, %Y %I:%M %p};{p}" for t, p in prices.items())
    return lines("Start date;End date;Germany/Luxembourg [€/MWh] Original resolutions", *rows)


def energy_charts(prices):
    rows = (f"{t.isoformat(timespec='minutes')},7.5,{p}" for t, p in prices.items())
    empty = f"{(prices.index[-1] + step_of(prices)).isoformat()},,"
    header = ["Date (GMT+1),Nuclear,Day Ahead Auction (NL)", ",Power (MW),Price (EUR/MWh)"]
    return lines('\ufeff"A licence, in words",,', *header, *rows, empty)


def ember(prices):
    rows = (
        f"{country},{t.tz_convert('UTC'):%F %T},{t:%F %T},{p + more:.2f}"
        for country, more in (("Serbia,SRB", 5), ("Spain,ESP", 0))
        for t, p in prices.items()
    )
    return lines("Country,ISO3 Code,Datetime (UTC),Datetime (Local),Price (EUR/MWhe)", *rows)


def nord_pool_rows(prices):
    hours = [
        [f"{t:%d-%m-%Y}", f"{t:%H}\xa0-\xa0{(t.hour + 1) % 24:02}"]
        + ([""] * 3 if p is None else ["9,5", comma(p), "8,5"])
        for t, p in wall_rows(prices)
    ]
    title = [["Elspot Prices in EUR/MWh"], ["Data was last updated 31-12-2025"]]
    return [*title, ["", "Hours", "SYS", "Oslo", "FRE"], *hours]


def nord_pool_sheet(prices):
    return lines(*(",".join(f'"{cell}"' for cell in row) for row in nord_pool_rows(prices)))


def nord_pool_page(prices):
    rows = ("".join(f"<td>{cell}</td>" for cell in row) for row in nord_pool_rows(prices))
    return f"<html><body><table><tr>{'</tr><tr>'.join(rows)}</tr></table></body></html>"


def nord_pool_portal(prices):
    rows = (f"{t:%d.%m.%Y %T};{t:%d.%m.%Y %T};1.5;{p}" for t, p in prices.items())
    return lines("Delivery Start (CET);Delivery End (CET);SE3 Price (EUR);NO1 Price (EUR)", *rows)


def nord_pool_json(prices):
    rows = [
        {"deliveryStart": f"{t.tz_convert('UTC'):%FT%TZ}", "price": p} for t, p in prices.items()
    ]
    other = [row | {"price": 1.5} for row in rows]
    return json.dumps(
        [{"deliveryArea": "SE3", "prices": other}, {"deliveryArea": "NO1", "prices": rows}]
    )


def wide(prices, label="H{}".format):
    days = by_day(prices)
    header = ",".join(["date", *map(label, range(1, max(25, *map(len, days)) + 1))])
    return lines(header, *(",".join([f"{d.index[0]:%F}", *map(str, d)]) for d in days))


# Each layout's writer, and the zone whose prices are those given to it.
LAYOUTS = {
    "marginalpdbc": (marginalpdbc, "ES"),
    "omie report": (lambda p: "".join(map(omie_report, by_day(p))).encode("latin-1"), "ES"),
    "omie cents": (lambda p: "".join(omie_report(day, cents=True) for day in by_day(p)), "ES"),
    "omie table": (omie_table, "ES"),
    "entsoe old": (entsoe_old, "ES"),
    "entsoe new": (entsoe_new, "ES"),
    "entsoe xml": (lambda p: entsoe_document(*map(entsoe_series, by_day(p))), "ES"),
    "esios csv": (esios_csv, "ES"),
    "esios json": (esios_json, "ES"),
    "ren": (ren, "ES"),
    "smard csv": (smard_csv, "DE"),
    "smard before 2019": (smard_before_2019, "DE"),
    "smard excel": (smard_excel, "DE"),
    "smard english": (smard_english, "DE"),
    "energy-charts": (energy_charts, "NL"),
    "ember": (ember, "ES"),
    "nord pool sheet": (nord_pool_sheet, "NO1"),
    "nord pool from a mac": (lambda p: nord_pool_sheet(p).encode("mac_roman"), "NO1"),
    "nord pool page": (nord_pool_page, "NO1"),
    "nord pool portal": (nord_pool_portal, "NO1"),
    "nord pool json": (nord_pool_json, "NO1"),
    "wide": (wide, "ES"),
}


def assert_holds(history, prices):
    frame = history.to_frame()
    assert frame["price"].tolist() == prices.tolist()
    assert (frame.index == prices.index).all()
