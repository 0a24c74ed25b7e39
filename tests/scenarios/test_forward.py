"""Quotes are read as they were known at the gate."""

from datetime import date

import pytest

from forecasting import InputError, Periods
from scenarios.forward import Quote, read_quotes

GATE = date(2026, 1, 1)
APRIL = date(2026, 4, 1), date(2026, 4, 30)


def read(tmp_path, text, **options):
    (file := tmp_path / "quotes.csv").write_text(text, encoding="utf-8")
    return read_quotes(file, GATE, **options)


def test_the_last_close_before_the_gate_counts(tmp_path):
    rows = [f"2025-12-{day},2026-04-01,2026-04-30,{day}" for day in (29, 31, 30)]
    (quote,) = read(tmp_path, "\n".join(["day,first_day,last_day,price", *rows]))
    assert (quote, quote.traded_on) == (Quote(*APRIL, 30.0), date(2025, 12, 30))


@pytest.mark.parametrize(
    "text",
    [
        "Quotes\n\nFirst day;Last day;Load;Price (EUR/MWh)\n01/04/2026;30/04/2026;Peakload;31,25\n",
        "contract,first_day,last_day,price\nApr peak,2026-04-01,2026-04-30,31.25\n"
        "May,2026-05-01,2026-05-31,\n",
    ],
)
def test_a_table_as_people_save_it(tmp_path, text):
    assert read(tmp_path, text) == (Quote(*APRIL, 31.25, "peak"),)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("first_day,last_day,price\n2026-04-30,2026-04-01,3", "line 2.*is before 2026-04-30"),
        ("first_day,last_day,price,profile\n2026-04-01,2026-04-30,3,solar", "base or peak"),
        ("day,first_day,last_day,price\n2025-12-31,2026-04-01,2026-04-30,3", "had not closed"),
        ("first_day,price\n2026-04-01,3", "no column is named 'last_day'"),
    ],
)
def test_a_fault_is_named(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_peak_delivers_twelve_hours_of_each_weekday():
    periods = Periods.of_day("2026-03-25", zone="ES", days=60)
    assert Quote(*APRIL, 1, "peak").delivers_in(periods).sum() == 22 * 12
    assert Quote(*APRIL, 1).delivers_in(periods).sum() == 30 * 24
