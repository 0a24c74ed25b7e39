from datetime import date

import pytest

from bidding import Fuel, Unit
from bidding.inputs.fuels import burning_cost_eur_mwh, priced_on
from bidding.inputs.reading.daily_prices import read_daily_prices
from forecasting import GencobidWarning, InputError
from tests.bidding.inputs.test_reading import workbook, written


@pytest.fixture
def read(tmp_path):
    return lambda text, per="MWh", **options: read_daily_prices(
        written(tmp_path / "gas.csv", text), per, **options
    )


def february(**prices):
    return {date(2025, 2, int(day[1:])): price for day, price in prices.items()}


def test_a_remark_below_the_table_may_state_the_unit(read):
    with pytest.warns(GencobidWarning, match="left out"):
        assert read("day,price\n2025-02-13,9.5\nPrices in EUR/GJ") == february(d13=34.2)


def test_days_without_a_price_and_remarks_are_left_out(read):
    text = "Date;Price (EUR/MWh)\n13/02/2025;31,5\n12/02/2025;\n11/02/2025;30\n"
    assert read(text) == february(d11=30, d13=31.5)
    with pytest.warns(GencobidWarning, match="left out: 'Average'"):
        assert read(text + "Average;30,75") == february(d11=30, d13=31.5)


@pytest.mark.parametrize(
    "text",
    [
        "day,price,unit\n2025-02-13,9.5,EUR/GJ",
        "day,Price (€/GJ)\n2025-02-13,9.5",
        "day,price\n,EUR/GJ\n2025-02-13,9.5",
        "Gas in euros per GJ\nday,price\n2025-02-13,9.5",
        "Fecha;Precio (c€/kWh)\n13/02/2025;3,42",
        "day,price per GJ\n2025-02-13,9.5",
        "day,price,\n2025-02-13,9.5,EUR/GJ",
        "Source,ICE\nUpdated,2025-02-20\n\nDate,TTF price\n2025-02-13,34.2",
        ",TTF [EUR/MWh]\n2025-02-13,34.2",
        "Gas day,price_eur_mwh,volume\n2025-02-13,34.2,7",
    ],
)
def test_the_unit_may_be_stated_anywhere(read, text):
    assert read(text) == february(d13=34.2)


@pytest.mark.parametrize(
    ("text", "price"),
    [
        ("day,price\n2025-02-13,$9.5", 9.5),
        ("day,price,currency\n2025-02-13,9.5,USD", 9.5),
        ("day,price ($/MMBtu)\n2025-02-13,10", 34.1214),
        ("day,price (GBp/thm)\n2025-02-13,100", 34.1214),
        ("day,NBP (p/therm)\n2025-02-13,100", 34.1214),
    ],
)
def test_another_currency_is_named(read, text, price):
    with pytest.warns(GencobidWarning, match="are not converted"):
        assert read(text) == february(d13=pytest.approx(price, abs=1e-4))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("day,price\n2025-02-11,1\n2025-02-11,2", "line 3, column day: .* stands on line 2"),
        ("day,price\n2025-02-11T06:00,1", "is a time of day"),
        ("day,price (EUR/t)\n2025-02-11,1", "in EUR/t cannot be converted to EUR/MWh"),
        ("day,price (EUR/Dth)\n2025-02-11,1", "the unit of .* is not known"),
        ("day,price,unit\n2025-02-11,1,per barrel", "'per barrel' is not a known unit"),
        ("day,price_eur_mwh,unit\n2025-02-11,1,EUR/GJ", "disagree"),
        ("day,price,unit\n2025-02-11,1,EUR/GJ\n2025-02-12,1,EUR/MWh", "line 3.*differs"),
        ("day,gas_price,co2\n2025-02-11,1,2", "column = .* 'gas_price', 'co2'"),
        ("Date,Open,Close\n2025-01-01,1,2\n2025-02-01,2,3", "not known in that month"),
        ("month,price\n2025-01,1\n2025-02-03,2", "line 3.*the rows above are months"),
        ("year,month,day,price\n2026,1,5,1", "'5' is not a day"),
        ("from,to,price\n2025-01-09,2025-01-01,1", "is before 2025-01-09"),
    ],
)
def test_what_is_unclear_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("trading_day,price", {}),
        ("Date,Close", {}),
        ("Closing prices\nday,price", {}),
        ("day,price", {"dated_by": "trading"}),
    ],
)
def test_a_close_counts_from_the_second_day_after_it(read, header, options):
    text = f"{header}\n2025-02-13,80\n2025-02-14,90\n2025-02-17,70"  # Thursday to Monday
    assert read(text, "t", **options) == february(d15=80, d16=90, d17=90, d18=90, d19=70)


def test_no_later_close_moves_a_days_cost(read):
    unit = Unit(name="u", p_min_mw=0, p_max_mw=1, heat_rate=2, fuel="gas")
    rows = [f"2025-02-{day:02},{day},0" for day in range(3, 22) if day % 7 not in (1, 2)]
    for day, close in {13: 11, 14: 12, 16: 14, 18: 14, 19: 17}.items():
        for known in (rows, [row for row in rows if int(row[8:10]) <= day - 2]):
            fuel = Fuel(name="gas", price_eur_mwh=read("\n".join(["Date,Price,Open", *known])))
            assert burning_cost_eur_mwh(*priced_on([fuel], [unit], date(2025, 2, day))) == close


def test_plain_days_without_weekends_may_be_trading_days(read):
    text = "day,price\n" + "\n".join(f"2025-02-{d:02},{d}" for d in range(3, 15) if d not in (8, 9))
    with pytest.warns(GencobidWarning, match="has no weekends.*dated_by"):
        assert read(text) == read(text, dated_by="delivery")


@pytest.mark.parametrize(
    ("header", "january", "february"),
    [
        ("day", "2026-01-01", "2026-02-01"),
        ("date", "31/01/2026", "28/02/2026"),
        ("month", "2026-01", "2026-02"),
        ("date", "01/2026", "02/2026"),
        ("Month", "Jan-26", "Feb-26"),
        ("Mes", "enero de 2026", "febrero de 2026"),
        ("year,month", "2026,1", "2026,2"),
        ("Year,Month", "2026,January", "2026,February"),
        ("first_day,last_day", "2026-01-01,2026-01-31", "2026-02-01,2026-02-28"),
    ],
)
def test_a_price_a_month_holds_for_its_month(read, header, january, february):
    expected = {date(2026, 1, day): 30 for day in range(1, 32)}
    expected |= {date(2026, 2, day): 28 for day in range(1, 29)}
    assert read(f"{header},price\n{january},30\n{february},28") == expected


def test_an_exchanges_workbook_is_read_by_sheet_column_and_product(tmp_path):
    days = [date(2025, 2, day) for day in (13, 14)]
    trades = [
        ["Trading day", "Product", "First Day Delivery", "Reference Price\n[EUR/MWh]", "Volume"],
        [days[0], "D+1", days[1], 41, 900],
        [days[0], "WD", days[0], 40, 900],
        [days[1], "WD", days[1], 43, 900],
    ]
    indexes = [["Delivery day", "Last [EUR/MWh] index", "ES Index [EUR/MWh]"], [days[1], 41.5, 41]]
    path = workbook(tmp_path / "gas.xlsx", About=[["A note."]], Trades=trades, Indexes=indexes)
    with pytest.raises(InputError, match=r"^[^\n]*'Trades', 'Indexes' could each[^\n]*$"):
        read_daily_prices(path, "MWh")
    assert read_daily_prices(path, "MWh", column="ES Index") == february(d14=41)

    options = {"sheet": "Trades", "column": "Reference Price"}
    with pytest.raises(InputError, match=r'rows = \{ "Product" = "D\+1" \}'):
        read_daily_prices(path, "MWh", dated_by="delivery", **options)
    options["rows"] = {"Product": "D+1"}
    with pytest.warns(GencobidWarning, match='after the gate.*time_column = "Trading day"'):
        assert read_daily_prices(path, "MWh", **options) == february(d14=41)
    assert read_daily_prices(path, "MWh", time_column="Trading day", **options) == february(d15=41)
