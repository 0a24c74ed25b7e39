import numpy as np
import pandas as pd
import pytest

from forecasting import GencobidWarning, InputError, Periods
from scenarios import ScenarioSet, read_scenarios
from tests.support.made_up import flat_scenarios


def edited(tmp_path, edit):
    path = tmp_path / "s.csv"
    edit(flat_scenarios(10, 20).to_frame()).to_csv(path, index=False)
    return path


def numbered(frame):
    period = frame.groupby("scenario").cumcount() + 1
    return frame.assign(date=frame["time"].dt.date, period=period).drop(columns="time")


@pytest.mark.parametrize("day", ["2026-03-29", "2026-06-15", "2026-10-25"])
@pytest.mark.parametrize("minutes", [15, 60])
def test_a_date_and_a_period_number_stand_for_the_time(tmp_path, day, minutes):
    periods = Periods.of_day(day, zone="ES", minutes=minutes)
    prices = np.random.default_rng(0).normal(20, 40, (3, len(periods)))
    frame = ScenarioSet(periods, prices, [0.5, 0.25, 0.25]).to_frame()
    clock = frame.assign(date=frame["time"].dt.date, time=frame["time"].dt.strftime("%H:%M"))
    spanish = numbered(frame).rename(columns={"date": "Fecha", "period": "Hora"})
    for table in (numbered(frame), spanish.sample(frac=1, random_state=0), clock):
        table.to_csv(tmp_path / "s.csv", index=False)
        back = read_scenarios(tmp_path / "s.csv", zone="ES")
        assert np.array_equal(back.periods.starts, periods.starts)
        assert np.array_equal(back.prices[np.argsort(back.names)], prices)


def test_a_long_day_and_awkward_names_round_trip_exactly(tmp_path):
    periods = Periods.of_day("2026-10-25", zone="ES", minutes=15)
    prices = np.random.default_rng(0).normal(20, 40, (3, 100))
    names = ("=1+1", 'say "a,b"', "#3")
    ScenarioSet(periods, prices, [1 / 3, 2 / 3, 0], names).write(tmp_path / "s.csv")
    assert "\n'=1+1," in (tmp_path / "s.csv").read_text()
    back = read_scenarios(tmp_path / "s.csv", zone="ES")
    assert np.array_equal(back.prices, prices)
    assert back.probabilities.tolist() == [1 / 3, 2 / 3, 0]
    assert back.names == names


def test_each_scenario_has_its_own_repeated_hour_on_the_wall_clock(tmp_path):
    prices = np.arange(50.0).reshape(2, 25)
    frame = ScenarioSet(Periods.of_day("2024-10-27", zone="ES"), prices, [0.5, 0.5]).to_frame()
    frame["time"] = frame["time"].dt.tz_localize(None)
    frame.to_csv(tmp_path / "s.csv", index=False)
    assert np.array_equal(read_scenarios(tmp_path / "s.csv", zone="ES").prices, prices)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda f: f.drop(30), "scenario 2 has no price for 2025-02-11T06:00:00"),
        (lambda f: f.drop([23, 47]), "no scenario has a price for 2025-02-11T23:00:00"),
        (lambda f: f.loc[[*f.index, 0]], "is on lines 2 and 50"),
        (lambda f: f.assign(probability=0.4), "sum to 0.8, not 1"),
        (lambda f: f.assign(probability=[1.5] * 24 + [-0.5] * 24), "line 2.*not between 0 and 1"),
        (lambda f: f.assign(probability=[0.5] * 47 + [0.4]), "line 49.*differs.*line 26"),
        (lambda f: f.assign(price=[np.nan] + [1] * 47), "line 2, column price"),
        (lambda f: f.assign(scenario=""), "line 2, column scenario: '' is empty"),
        (lambda f: f.drop(columns="probability"), "no column is named 'probability'"),
        (lambda f: f.drop(columns="time"), "no column is named 'time', or 'date' and 'period'"),
        (lambda f: numbered(f).drop(30), "scenario 2 has no price for 2025-02-11T06:00:00"),
        (lambda f: numbered(f).loc[[*f.index, 30]], "line 50: period 7 .* duplicate .* line 32"),
    ],
)
def test_bad_files_name_the_place_and_the_cause(tmp_path, edit, message):
    with pytest.raises(InputError, match=rf"(?s)s\.csv.*{message}"):
        read_scenarios(edited(tmp_path, edit), zone="ES")


def test_rounded_probabilities_are_scaled_aloud(tmp_path):
    with pytest.warns(GencobidWarning, match="sum to 0.999, not 1"):
        scenarios = read_scenarios(
            edited(tmp_path, lambda f: f.assign(probability=0.4995)), zone="ES"
        )
    assert scenarios.probabilities.tolist() == [0.5, 0.5]


@pytest.mark.parametrize("probabilities", [[0.5, 0.6], [1.5, -0.5], [np.nan, 1], [1]])
def test_probabilities_from_python_are_checked(probabilities):
    with pytest.raises(InputError, match="probabilit"):
        ScenarioSet(Periods.of_day("2025-02-11"), np.ones((2, 24)), probabilities)


def two_scenarios(header, row, title=""):
    """Write prices of 80 + hour and 90 + hour in Madrid. `row` spells each line."""
    lines = [
        row(name, share, pd.Timestamp("2025-02-13") + pd.Timedelta(hours=hour), base + hour)
        for name, share, base in (("a", 0.25, 80), ("b", 0.75, 90))
        for hour in range(24)
    ]
    return title + "\n".join([header, *lines])


HOUR, PLAIN = pd.Timedelta(hours=1), "scenario,probability,time,price"


def in_cents(name, share, time, price):
    return f"{name},{share},{time},{price / 10}"


def in_utc(name, share, time, price):
    return f"{name},{share},{time - HOUR},{price}"


@pytest.mark.parametrize(
    ("header", "row", "title", "options"),
    [
        (f"{PLAIN},unit", lambda *row: f"{in_cents(*row)},cent/kWh", "", {}),
        (f"{PLAIN} (ct/kWh)", in_cents, "", {}),
        (f"{PLAIN}\n,,,c€/kWh", in_cents, "", {}),
        (PLAIN, in_cents, "Prices in cent/kWh\n", {}),
        (PLAIN, in_cents, "", {"unit": "cent/kWh"}),
        (PLAIN, in_utc, "All times in UTC\n", {}),
        ("scenario,probability,Time (UTC),price", in_utc, "", {}),
        (f"{PLAIN},Time zone", lambda *row: f"{in_utc(*row)},UTC", "", {}),
        (PLAIN, in_utc, "", {"clock": "Europe/London"}),
        (PLAIN, lambda n, s, t, p: f"{n},{s},{t + HOUR},{p}", "", {"time_marks": "end"}),
        (PLAIN, lambda n, s, t, p: f"{n},{s:.0%},{t},{p}", "", {}),
        (
            "Escenario;Probabilidad (%);Fecha;Precio",
            lambda n, s, t, p: f"{n};{100 * s};{t};{p}",
            "",
            {},
        ),
        (",scenario,probability (%),price", lambda n, s, t, p: f"{t},{n},{s},{p}", "", {}),
        (f"{PLAIN},ES", lambda n, s, t, p: f"{n},{s},{t},0,{p}", "", {"column": "ES"}),
    ],
)
def test_units_and_clocks_count_wherever_they_are_stated(tmp_path, header, row, title, options):
    (tmp_path / "s.csv").write_text(two_scenarios(header, row, title), encoding="utf-8")
    read = read_scenarios(tmp_path / "s.csv", zone="ES", **options)
    assert np.array_equal(read.periods.starts, Periods.of_day("2025-02-13", zone="ES").starts)
    assert np.array_equal(read.prices, np.array([[80], [90]]) + np.arange(24))
    assert read.probabilities.tolist() == [0.25, 0.75]


def test_an_unknown_clock_is_not_dropped(tmp_path):
    with pytest.raises(InputError, match=r"'Mars' is not a known clock.*scenarios\.clock"):
        read_scenarios(edited(tmp_path, lambda f: numbered(f).assign(timezone="Mars")), zone="ES")
