"""From bytes and stored values to text, numbers and times."""

import random

import numpy as np
import pandas as pd
import pytest

from forecasting import InputError
from forecasting.tables.markup import html_rows
from forecasting.tables.numbers import read_numbers
from forecasting.tables.stamps import read_stamps
from forecasting.tables.table import Table, read_table
from forecasting.tables.text import text_of

ENCODINGS = ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize(
    "text",
    [
        "name;p_min_mw;p_max_mw\nAboño;10;20\n",
        "Año;Mes;Día;Hora;Precio (€/MWh)\n2025;2;11;1;45,3\n",
        '# Größe\n[[units]]\nname = "São João €"\n',
        "a,b\n" + "1,2\n" * 3000 + "é,3\n" + "1,2\n" * 1000,
        ";;;;;;;;\n" * 9 + "€\n",
    ],
    ids=["units", "prices", "case", "one late accent", "empty rows"],
)
def test_every_documented_encoding_gives_the_same_text(text, encoding):
    assert text_of("file", text.encode(encoding)) == text


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_symbols_at_the_start_do_not_change_the_encoding(encoding):
    words = ["€/MWh", "m³", "°C", "µ", "±", "Año", "ÉÉ", "#", ";", "\t", "1,5", "name"]
    words += ["CO₂", "→", "Łódź"] * (encoding != "cp1252")
    draw = random.Random(0)
    for _ in range(300):
        text = "".join(draw.choices(words, k=draw.randint(1, 12))) + "\n" + "1;2\n" * 9
        assert text_of("file", text.encode(encoding)) == text


def test_windows_rows_may_follow_a_utf_8_mark():
    content = "name,p_max_mw\n".encode("utf-8-sig") + "Aboño,5\n".encode("cp1252")
    assert text_of("file", content) == "name,p_max_mw\nAboño,5\n"


def test_stored_numbers_ignore_the_decimal_comma_of_text_beside_them():
    stored = [4.752e-06, 1.875]
    table = read_table(pd.DataFrame({"a": stored, "b": ["1.000,5", "2,5"]}), ["a"])
    numbers = read_numbers(table, ["a", "b"])
    assert (numbers["a"].tolist(), numbers["b"].tolist()) == (stored, [1000.5, 2.5])


def stamps(*cells):
    return read_stamps(Table("file", {"time": cells}, range(1, len(cells) + 1)))


@pytest.mark.parametrize(
    ("cell", "utc"),
    [
        ("2025-02-11 24:00", "2025-02-12T00:00"),
        ("Di, 11. Februar 79 12:15 AM", "2079-02-11T00:15"),
        ("13/02/2025 13:00 - 13/02/2025 14:00", "2025-02-13T13:00"),
        ("2025-02-11T12:59:59.7-03:30", "2025-02-11T16:30"),
        ("2025021113", "2025-02-11T13:00"),
        ("1739278800", "2025-02-11T13:00"),
        ("45699,5", "2025-02-11T12:00"),
    ],
)
def test_spellings_of_a_time(cell, utc):
    assert stamps("2025-01-01", cell).utc[1] == np.datetime64(utc)


@pytest.mark.parametrize("cell", ["2025-02-30", "2025-02-11 24:15", "1979-12-31", "", "now"])
def test_an_impossible_time_is_named(cell):
    with pytest.raises(InputError, match=r"line 2, .* is not a time"):
        stamps("2025-01-01", cell)


def test_comments_and_attributes_of_a_web_page_are_not_cells():
    page = '<table><tr><td title="a>b">1&nbsp;€<!-- <td>9 --><td><b>2</b><tr><td>3</table>x'
    assert html_rows("page", page) == [["1 €", "2"], ["3"]]
