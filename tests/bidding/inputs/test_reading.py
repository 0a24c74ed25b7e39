import json
from datetime import date

import openpyxl
import pandas as pd
import pytest

from bidding import Contract, Unit, read_contracts, read_units
from forecasting import GencobidWarning, InputError

UNITS = [
    Unit(name="001", p_min_mw=180.5, p_max_mw=1425, linear_cost_eur_mwh=58.5, initially="on"),
    Unit(
        name="=B",
        p_min_mw=0,
        p_max_mw=90,
        cost_points=[[0, 0], [90, 5000]],
        start_cost_eur=[[0, 9], [12, 14]],
        must_run=True,
    ),
]
HEADER = [
    "name",
    "p_min_mw",
    "p_max_mw",
    "linear_cost_eur_mwh",
    "cost_points",
    "start_cost_eur",
    "initially",
    "must_run",
]
ROWS = [
    ["001", 180.5, 1425, 58.5, None, None, "On", None],
    ["'=B", 0, 90, None, "[[0, 0], [90, 5000]]", "[[0, 9], [12, 14]]", None, True],
]
GENERATOR = {
    "must_run": 0,
    "power_output_minimum": 30,
    "power_output_maximum": 76,
    "ramp_up_limit": 10,
    "ramp_down_limit": 40,
    "ramp_startup_limit": 50,
    "ramp_shutdown_limit": 35,
    "time_up_minimum": 8,
    "time_down_minimum": 4,
    "power_output_t0": 31,
    "unit_on_t0": 1,
    "time_up_t0": 3,
    "time_down_t0": 0,
    "startup": [{"lag": 4, "cost": 70}, {"lag": 10, "cost": 99}],
    "piecewise_production": [{"mw": 30, "cost": 800}, {"mw": 76, "cost": 1600}],
}


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def written(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def test_a_csv_table_as_a_spreadsheet_saves_it(tmp_path):
    text = (
        "Our fleet\n\nUnit;Pmin (MW);P max (MW);Linear cost (EUR/MWh);cost points;start_cost_eur;"
        "initially;must_run;Notes\n001;180,5;1.425;58,5;;n/a;ON;;old\n"
        "'=B;0;90;;[[0, 0], [90, 5000]];[[0, 9], [12, 14]];-;yes;\n"
    )
    assert read_units(written(tmp_path / "u.csv", text)) == UNITS


def test_one_workbook_holds_units_and_contracts(tmp_path):
    contracts = [
        ["Contract", "power_mw", "price_eur_mwh", "first_day", "units", "profile"],
        ["year", 50, 61.25, date(2026, 1, 1), "001; =B", "Peak"],
        [2026, 5, 60, "31.03.2026", None, None],
    ]
    path = workbook(tmp_path / "f.xlsx", Plants=[["Fleet"], [], HEADER, *ROWS], Sold=contracts)
    assert read_units(path) == UNITS
    contracts[1][3] = "01.01.2026"
    for file in (path, workbook(tmp_path / "g.xlsx", Sold=contracts)):
        assert read_contracts(file) == [
            Contract(
                name="year",
                power_mw=50,
                price_eur_mwh=61.25,
                first_day="2026-01-01",
                units=["001", "=B"],
                profile="peak",
            ),
            Contract(name="2026", power_mw=5, price_eur_mwh=60, first_day="2026-03-31"),
        ]


def test_two_sheets_that_fit_need_the_right_name(tmp_path):
    old = [HEADER, ROWS[0]]
    with pytest.raises(InputError, match=r"sheets 'Old', 'New' could each .* sheet = "):
        read_units(workbook(tmp_path / "f.xlsx", Old=old, New=[HEADER, *ROWS]))
    assert read_units(tmp_path / "f.xlsx", sheet="new") == UNITS
    with pytest.raises(InputError, match="has no sheet 'Neww'; did you mean 'New'"):
        read_units(tmp_path / "f.xlsx", sheet="Neww")
    assert read_units(workbook(tmp_path / "f.xlsx", Old=old, Units=[HEADER, *ROWS])) == UNITS


@pytest.mark.parametrize("cell", ["=1+1", "#REF!"])
def test_a_cell_without_a_value_is_not_taken_as_empty(tmp_path, cell):
    path = workbook(tmp_path / "f.xlsx", Fleet=[HEADER, [*ROWS[0][:5], cell]])
    with pytest.raises(InputError, match=r"f\.xlsx, sheet Fleet, line 2, column start_cost_eur"):
        read_units(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,p_min_mw,p_max_mw,min_up\nA,1,2,3", r"has no unit; .* 'min_up \(h\)'"),
        ("name,p_min_mw,p_max_mw,min_upp_h\nA,1,2,3", "'min_upp_h': .* did you mean 'min_up_h'"),
        (
            "name,p_min_mw,p_max_mw,heat_rate\nA,1,2,3\n\nB,5,2,",
            "(?s)line 2, fuel: is missing.*line 4, p_max_mw = 2",
        ),
        ("name,p_min_mw,p_max_mw\nA,one,2", "line 2, column p_min_mw: 'one' is not a number"),
        (
            'name,p_min_mw,p_max_mw,cost_points\nA,1,2,"[[1,"',
            "line 2, column cost_points: .* not a list",
        ),
        ("name,p_max_mw\nA,2", "no column is named 'p_min_mw'"),
    ],
)
def test_a_wrong_table_names_the_place(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_units(written(tmp_path / "u.csv", text))


def test_a_pglib_generator_keeps_all_its_rules(tmp_path):
    path = written(tmp_path / "f.json", json.dumps({"thermal_generators": {"G": GENERATOR}}))
    assert read_units(path) == [
        Unit(
            name="G",
            p_min_mw=30,
            p_max_mw=76,
            cost_points=[[30, 800], [76, 1600]],
            start_cost_eur=[[4, 70], [10, 99]],
            min_up_h=8,
            min_down_h=4,
            ramp_up_mw_h=10,
            ramp_down_mw_h=40,
            start_limit_mw=40,
            stop_limit_mw=35,
            initial_mw=31,
            initially_for_h=3,
        )
    ]


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ([], "not a pglib-uc file"),
        ({"thermal_generators": {"G": {}}}, "thermal_generators.G.must_run: is missing"),
        (
            {"thermal_generators": {"G": GENERATOR | {"power_output_maximum": 99}}},
            "G, read as a unit: cost_points",
        ),
    ],
)
def test_a_wrong_pglib_file_names_the_place(tmp_path, document, message):
    with pytest.raises(InputError, match=message):
        read_units(written(tmp_path / "f.json", json.dumps(document)))


@pytest.fixture(params=["workbook", "pandas", "\t", ","])
def unit_with(request, tmp_path):
    """Reads a unit with these costs, from each kind of table."""

    def read(linear, start, **spelling):
        header, row = [*HEADER[:4], "start_cost_eur"], ["A", 1, 9, linear, start]
        table = pd.DataFrame([row], columns=header, dtype=object)
        if request.param == "workbook":
            table = workbook(tmp_path / "u.xlsx", Fleet=[header, row])
        elif request.param != "pandas":
            table = written(tmp_path / "u.csv", table.to_csv(sep=request.param, index=False))
        (unit,) = read_units(table, **spelling)
        return unit.linear_cost_eur_mwh, unit.start_cost_eur

    return read


def test_thousands_or_decimals_are_never_guessed_in_silence(unit_with):
    with pytest.warns(GencobidWarning, match=r"start_cost_eur: '17.000' is read with a decimal"):
        assert unit_with(58, "17.000") == (58, 17)
    with pytest.raises(InputError, match="'17,000' could hold a decimal comma or a thousands"):
        unit_with(58, "17,000")
    assert unit_with(58, "17.000", decimal="comma") == (58, 17000)
    assert unit_with(58, "17,000", decimal="point") == (58, 17000)
    assert unit_with("58,5", "17.000") == (58.5, 17000)


@pytest.mark.parametrize("unit_with", ["workbook", "pandas"], indirect=True)
def test_stored_numbers_neither_settle_nor_follow_the_mark_of_text(unit_with):
    with pytest.warns(GencobidWarning, match="'17.000' is read with a decimal point"):
        unit_with(58.5, "17.000")
    with pytest.raises(InputError, match="'17,000' could hold a decimal comma"):
        unit_with(58.5, "17,000")
    assert unit_with(1.875, "17.000", decimal="comma") == (1.875, 17000)
    assert unit_with(1.875, "2,5") == (1.875, 2.5)
    assert unit_with(1.875, 17.125) == (1.875, 17.125)


@pytest.mark.parametrize("cells", ["58;17.000", "58,5;[[0, 17.000]]"])
def test_a_point_that_may_mark_thousands_is_named(tmp_path, cells):
    text = f"name;p_min_mw;p_max_mw;linear_cost_eur_mwh;start_cost_eur\nA;1;9;{cells}"
    with pytest.warns(GencobidWarning, match=r"line 2, column start_cost_eur: .*decimal point"):
        read_units(written(tmp_path / "u.csv", text))


def test_contract_tables_with_the_habits_of_spreadsheets(tmp_path):
    text = "name,power_mw,price_eur_mwh,first_day,last_day,broker\nA,5,60,01/02/2025,28/02/2025,X\n"
    with pytest.warns(GencobidWarning, match="left out: broker"):
        assert read_contracts(written(tmp_path / "c.csv", text))[0].first_day == date(2025, 2, 1)
    text = "name,power_mw,price_eur_mwh,kind\nA,5,60\nB,7,50\n"
    assert len(read_contracts(written(tmp_path / "c.csv", text + "Total,9,55"))) == 3
    with pytest.warns(GencobidWarning, match="line 4.*sum of the rows above"):
        assert len(read_contracts(written(tmp_path / "c.csv", text + "Total,12,55"))) == 2
    with pytest.raises(InputError, match="without a value"):
        read_contracts(written(tmp_path / "c.csv", text + "C,1,1,#N/A"))


def test_headings_as_people_write_them(tmp_path):
    columns = {
        "Unit": ("name", "A"),
        "Potencia mínima (MW)": ("p_min_mw", 180),
        "Max output [MW]": ("p_max_mw", 425),
        "Variable cost (€/MWh)": ("linear_cost_eur_mwh", 68.5),
        "No-load cost, EUR per h": ("fixed_cost_eur_h", 900),
        "Start-up cost (€)": ("start_cost_eur", 17000),
        "Min. up time (h)": ("min_up_h", 4),
        "Minimum downtime (hours)": ("min_down_h", 3),
        "Initial state": ("initially", "on"),
    }
    rows = [["Our fleet"], [], list(columns), [value for _, value in columns.values()]]
    assert read_units(workbook(tmp_path / "f.xlsx", Fleet=rows)) == [Unit(**dict(columns.values()))]
    text = "Contract;Volume (MW);Price (€/MWh);End date\nQ1;20;81,5;31/03/2026"
    assert read_contracts(written(tmp_path / "c.csv", text)) == [
        Contract(name="Q1", power_mw=20, price_eur_mwh=81.5, last_day=date(2026, 3, 31))
    ]


def unit_from(tmp_path, heading, cell, title=""):
    text = f"{title}name;p_min_mw;p_max_mw;fuel;heat_rate;{heading}\nA;1;2;gas;2;{cell}"
    if heading.startswith("Heat"):
        text = text.replace("heat_rate;", "").replace("gas;2;", "gas;")
    return read_units(written(tmp_path / "u.csv", text))[0]


@pytest.mark.parametrize(
    ("heading", "cell", "key", "value"),
    [
        ("Ramp up (MW/min)", 3, "ramp_up_mw_h", 180),
        ("ramp_down_mw_min", 0.5, "ramp_down_mw_h", 30),
        ("Variable O&M (€/MWh)", 3.5, "linear_cost_eur_mwh", 3.5),
        ("VOM [c€/kWh]", 0.35, "linear_cost_eur_mwh", 3.5),
        ("Heat rate (MWh/MWh)", 1.8, "heat_rate", 1.8),
        ("Heat rate (MWh_th/MWh_e)", 1.8, "heat_rate", 1.8),
        ("Heat rate (GJ/MWh)", 7.2, "heat_rate", 2),
        ("Heat rate, kJ per kWh", 7200, "heat_rate", 2),
        ("Heat rate (Btu/kWh)", 6824.28, "heat_rate", pytest.approx(2, rel=1e-5)),
        ("Start cost (k€)", 17, "start_cost_eur", 17000),
        ("Start fuel (GJ/start)", 360, "start_fuel_mwh", 100),
        ("Min up time (min)", 240, "min_up_h", 4),
        ("Initial output (kW)", 1500, "initial_mw", 1.5),
        ("linear_cost_eur_mwh [€]", 3, "linear_cost_eur_mwh", 3),
        ("initial_mw (MW)", 1.5, "initial_mw", 1.5),
        ("Quadratic cost (€/MW²h)", 0.02, "quadratic_cost_eur_mw2h", 0.02),
        ("Initial state (on/off)", "Online", "initially", "on"),
    ],
)
def test_a_column_is_converted_from_the_unit_in_its_heading(tmp_path, heading, cell, key, value):
    assert getattr(unit_from(tmp_path, heading, cell), key) == value


def test_a_unit_may_stand_in_a_row_a_column_or_the_title(tmp_path):
    assert unit_from(tmp_path, "Start cost", 17, "Costs in k€\n").start_cost_eur == 17000
    text = "Unit,Pmin,p_max_mw,VOM,Ramp up\n,kW,MW,€/MWh,MW/min\nA,1500,9,3,2"
    assert read_units(written(tmp_path / "u.csv", text)) == [
        Unit(name="A", p_min_mw=1.5, p_max_mw=9, linear_cost_eur_mwh=3, ramp_up_mw_h=120)
    ]
    text = "name,power_mw,price,unit\nA,5,6.1,cent/kWh"
    assert read_contracts(written(tmp_path / "c.csv", text))[0].price_eur_mwh == 61
    with pytest.raises(InputError, match="another unit than a column states, cent/kWh"):
        read_contracts(written(tmp_path / "c.csv", text.replace("price", "price_eur_mwh")))


@pytest.mark.parametrize(
    "text",
    [
        "name,power_mw,Price ($/MWh)\nA,5,60",
        "name,power_mw,price\nA,5,£60",
        "name,power_mw,price,currency\nA,5,60,GBP",
        "All prices in USD\nname,power_mw,price\nA,5,60",
    ],
)
def test_another_currency_is_named(tmp_path, text):
    with pytest.warns(GencobidWarning, match="are not converted"):
        assert read_contracts(written(tmp_path / "c.csv", text))[0].price_eur_mwh == 60


@pytest.mark.parametrize(
    ("heading", "cell", "message"),
    [
        ("Ramp up (%/min)", 3, "cannot be converted to MW/h"),
        ("Start cost (€/MW)", 3, "cannot be converted to EUR"),
        ("Start cost (k€)", "[[0, 9]]", "is a list"),
        ("Rampp up (MW/min)", 3, "call it so, and keep its unit"),
        ("Grid fee (€/MWh)", 3, "could change the result"),
        ("Efficiency", 0.55, "could change the result"),
        ("Max starts per day", 1, "could change the result"),
        ("cost_points (k€)", "[[1, 1], [2, 2]]", "could change the result"),
        ("Marginal cost (EUR/MWh)", 60, "may already include heat_rate"),
    ],
)
def test_a_heading_that_could_change_the_numbers_is_refused(tmp_path, heading, cell, message):
    with pytest.raises(InputError, match=message):
        unit_from(tmp_path, heading, cell)


def test_harmless_columns_are_left_out(tmp_path):
    plain = unit_from(tmp_path, "Note: grid fee (€/MWh)", 3)
    with pytest.warns(GencobidWarning, match="left out: type, id, owner"):
        assert unit_from(tmp_path, "Type;ID;Owner", "CCGT;7;us") == plain


def test_a_heat_rate_that_looks_like_gigajoules_is_named(tmp_path):
    with pytest.warns(GencobidWarning, match="GJ/MWh"):
        unit_from(tmp_path, "Heat rate", 7.2)


def test_a_contracts_kind_and_shape_are_read_or_refused(tmp_path):
    text = "Contract,Type,Volume (MW),Price (€/MWh),Shape\nA,Financial,150,61.5,Peak load\n"
    first, second = read_contracts(written(tmp_path / "c.csv", text + "B,Físico,1,2,Baseload"))
    assert (first.kind, first.profile) == ("financial", "peak")
    assert (second.kind, second.profile) == ("physical", "base")
    for column, cell in [("Side", "B"), ("Product", "Peak Q1"), ("Delivery", "Q1-26")]:
        with pytest.raises(InputError, match=f"'{column}': .* could change the result"):
            read_contracts(
                written(tmp_path / "c.csv", f"name,power_mw,price,{column}\nA,1,2,{cell}")
            )


@pytest.mark.parametrize("key", ["must_run", "complex_order"])
def test_a_yes_or_no_column_is_read(tmp_path, key):
    rows = [f"name,p_min_mw,p_max_mw,linear_cost_eur_mwh,{key}", "a,1,9,50,Sí", "b,1,9,50,FALSCH"]
    (tmp_path / "units.csv").write_text("\n".join(rows))
    assert [bool(getattr(unit, key)) for unit in read_units(tmp_path / "units.csv")] == [
        True,
        False,
    ]
