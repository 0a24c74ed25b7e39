"""What matplotlib draws, read back from its artists and from the files."""

from itertools import pairwise
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from cases.report.plotly_charts import plotly_figure
from forecasting import GencobidWarning, InputError, Naive, Periods, PriceForecast, PriceHistory
from forecasting.common.charts import Chart, HeatMap
from forecasting.common.drawing import Axis, Drawing, Series, by_name
from forecasting.common.figures import figure_files
from forecasting.common.plotting import plot
from scenarios import ScenarioSet
from tests.support.drawn import band_edges, lines, new_axes

AWKWARD = r"_$\frac$ <b>&\x07 50%"


def drawn(chart):
    return plot([chart], None, new_axes()).axes[0]


def history_of(days):
    periods = Periods.of_day("2024-10-01", zone="ES", minutes=60, days=days)
    prices = np.random.default_rng(0).normal(60, 20, len(periods))
    next_day = (periods.days[-1] + np.timedelta64(1, "D")).item()
    return PriceHistory(periods, prices, next_day, {"Wind forecast": 2 * prices})


@pytest.mark.parametrize("seed", range(4))
def test_the_page_and_the_figure_draw_the_table_s_numbers(seed):
    random = np.random.default_rng(seed)
    table = pd.DataFrame(random.normal(size=(9, 3)) * 10.0 ** (3 * seed - 5), columns=[*"abc"])
    table = table.mask(random.random(table.shape) < 0.2).set_axis(np.sort(random.random(9)))
    chart = Chart("Lines", table, joined=bool(seed % 2))
    on_page = {trace["name"]: trace for trace in plotly_figure(chart.drawing())["data"]}
    in_figure = lines(drawn(chart))
    for name, column in table.items():
        column = column.dropna() if chart.joined else column
        expected = np.array([column.index, column])
        np.testing.assert_array_equal(in_figure[name], expected)
        listed = np.array([on_page[name]["x"], on_page[name]["y"]], dtype=float)
        np.testing.assert_allclose(listed, expected, rtol=1e-4)


def test_a_band_is_shaded_in_its_line_s_colour_and_not_across_a_gap():
    table = pd.DataFrame({"other": 0.0, "mean": [1, 2, np.nan, 4, 5]})
    table = table.assign(low=table["mean"] - 1, high=table["mean"] + 2)
    chart = Chart("Band", table, bands={"mean": ("low", "high")})
    ax = drawn(chart)
    assert list(lines(ax)) == ["other", "mean"]
    (band,) = ax.collections
    assert [set(path.vertices[:, 1]) for path in band.get_paths()] == [{0, 1, 3, 4}, {3, 4, 6, 7}]
    assert mpl.colors.same_color(band.get_facecolor()[0][:3], ax.lines[1].get_color())
    filled = [trace for trace in plotly_figure(chart.drawing())["data"] if "fill" in trace]
    assert [trace["y"] for trace in filled] == [[3, 4], [6, 7]]


def test_a_heat_map_has_its_first_row_on_top_and_small_p_values_darkest():
    table = pd.DataFrame([[np.nan, 1e-5], [0.9, 0.05]], ["a", "b"], ["x", "y"])
    ax = drawn(HeatMap("Tests", table, "p-value", scale=(0.1, 0)))
    texts = {text.get_position(): text.get_text() for text in ax.texts}
    assert texts == {(0, 0): "", (1, 0): "<0.001", (0, 1): "0.900", (1, 1): "0.050"}
    assert ax.yaxis_inverted()
    assert [label.get_text() for label in ax.get_yticklabels()] == ["a", "b"]
    small, middle, large = ax.collections[0].to_rgba(np.array([1e-5, 0.05, 0.9])).sum(axis=1)
    assert small < middle < large


def test_bars_stand_side_by_side_and_a_hidden_line_is_left_out():
    table = pd.DataFrame({"a": [1, -2], "b": [3, 4], "c": [1e9, 1e9]}, ["one", "two"])
    bars = drawn(Chart("Bars", table, bars=True, hidden=("c",))).patches
    in_order = sorted(bars, key=lambda bar: bar.get_x())
    assert [bar.get_height() for bar in in_order] == [1, 3, -2, 4]
    assert min(np.diff([bar.get_x() for bar in in_order])) >= bars[0].get_width() - 1e-12


def test_stacked_bars_rest_on_those_at_the_same_place():
    bars = [
        Series("bars", "a", np.array([0, 2]), np.array([5.0, 7])),
        Series("bars", "b", np.array([1, 2]), np.array([1.0, 3])),
    ]
    ax = drawn(Drawing("s", "Stack", bars, Axis(names=[*"xyz"]), Axis(), stacked=True))
    found = [(round(bar.get_center()[0]), bar.get_y(), bar.get_height()) for bar in ax.patches]
    assert found == [(0, 0, 5), (2, 0, 7), (1, 0, 1), (2, 7, 3)]


def test_bars_on_days_stand_around_their_day():
    days = pd.date_range("2025-03-29", periods=3, tz="Europe/Madrid")
    ax = drawn(Chart("Bars", pd.DataFrame({"a": [1, 2, 3]}, days), bars=True))
    middles = [mpl.dates.num2date(bar.get_center()[0]) for bar in ax.patches]
    assert [f"{middle:%d %H}" for middle in middles] == ["29 00", "30 00", "31 00"]


def test_files_keep_names_as_text_and_are_the_same_each_time():
    name = AWKWARD.replace(r"\x07", "\x07")
    drawings = by_name([Chart(name, pd.DataFrame({name: [1.0, 2]}, [name, "b"]), name, bars=True)])
    with mpl.rc_context({"text.usetex": True}):
        files = figure_files(drawings, ["svg", "pdf", "png"])
    assert list(files) == [f"frac_b_50.{suffix}" for suffix in ("svg", "pdf", "png")]
    assert files["frac_b_50.pdf"] == figure_files(drawings, ["pdf"])["frac_b_50.pdf"]
    assert b"/Type3" not in files["frac_b_50.pdf"]
    assert ElementTree.fromstring(files["frac_b_50.svg"]).get("width") == "453.6pt"
    # matplotlib draws letters as outlines, and notes each text in a comment.
    assert files["frac_b_50.svg"].count(rb"_$\frac$ &lt;b&gt;&amp;  50%") == 3


def test_letters_that_the_font_lacks_get_one_warning():
    chart = Chart("Units", pd.DataFrame({"発電": [1.0, 2]}))
    with pytest.warns(GencobidWarning, match="font lacks 発, 電") as caught:
        figure_files(by_name([chart]), ["svg"])
    assert len(caught) == 1


def test_charts_with_the_same_title_get_different_names():
    chart = Chart("Año ../x", pd.DataFrame({"a": [1.0]}))
    assert list(by_name([chart] * 3)) == ["ano_x", "ano_x_2", "ano_x_3"]


@pytest.mark.parametrize("table", [pd.DataFrame({"a": [np.nan, np.inf]}), pd.DataFrame({"a": []})])
def test_a_chart_without_numbers_is_drawn_empty(table):
    for chart in (Chart("None", table), Chart("None", table, bars=True), HeatMap("None", table)):
        assert not drawn(chart).lines
        assert not any(
            trace["y"] for trace in plotly_figure(chart.drawing())["data"] if "z" not in trace
        )


def test_a_forecast_of_a_long_day_shows_its_quantiles_for_25_hours():
    periods = Periods.of_day("2024-10-27", zone="ES", minutes=60)
    paths = np.arange(101.0)[:, None] + 1000 * np.arange(25)
    ax = PriceForecast(periods, paths).plot(ax=new_axes()).axes[0]
    x, y = lines(ax)["Median"]
    assert (x.tolist(), y[:-1].tolist()) == ([*range(26)], paths[50].tolist())
    assert band_edges(ax) == [(5, 24095), (25, 24075)]
    assert (ax.get_xticks()[1], ax.get_xticklabels()[1].get_text()) == (4, "03:00")


def test_a_long_history_shows_each_day_s_mean_and_each_covariate():
    history = history_of(60)
    figure = history.plot()
    titles = [ax.get_title("left") for ax in figure.axes]
    assert titles == ["Prices", "Prices by the time of day", "Wind forecast"]
    prices = history.to_frame()["price"]
    means = lines(figure.axes[0])["Mean of the day"][1][:-1]
    np.testing.assert_allclose(means.astype(float), prices.resample("D").mean())
    assert band_edges(figure.axes[0]) == [(prices.min(), prices.max())]
    medians = lines(figure.axes[1])["Median"][1][:-1]
    np.testing.assert_allclose(medians, prices.groupby(prices.index.hour).median())
    pyplot.close(figure)


def test_many_scenarios_show_the_likeliest_and_the_mean_of_all():
    weights = np.arange(1, 61) / 1830
    prices = np.arange(60.0)[:, None].repeat(24, axis=1)
    ax = ScenarioSet(Periods.of_day("2024-10-01"), prices, weights).plot(ax=new_axes()).axes[0]
    *paths, mean = (line.get_ydata()[0] for line in ax.lines)
    assert (sorted(paths), mean) == ([*range(10, 60)], pytest.approx(118 / 3))
    assert list(lines(ax)) == ["50 likeliest of 60 scenarios", "Expected price"]


def test_a_model_without_charts_of_its_own_shows_its_forecast():
    fitted = Naive().fit(history_of(20))
    median = lines(fitted.plot(ax=new_axes()).axes[0])["Median"][1]
    np.testing.assert_allclose(median[:-1], fitted.forecast().median)


def test_a_wrong_name_or_axes_is_explained():
    history = history_of(2)
    with pytest.raises(InputError, match="choose from prices, by_hour, wind_forecast"):
        history.plot("wind")
    with pytest.raises(InputError, match="ax should be"):
        history.plot(ax=Figure())
    with pytest.raises(InputError, match="chart should be"):
        history.plot(new_axes())


def test_a_notebook_shows_the_figure_once(monkeypatch):
    figure = history_of(1).plot("prices")
    assert figure._repr_mimebundle_()["image/png"].startswith(b"\x89PNG")
    monkeypatch.setattr(mpl, "get_backend", lambda: "module://matplotlib_inline.backend_inline")
    assert figure._repr_mimebundle_() == {}
    assert not pyplot.fignum_exists(figure.number)


@pytest.mark.parametrize("scale", [1e3, 1e5, 1e7, -1e9])
def test_sums_of_money_along_the_axis_do_not_overlap(scale):
    table = pd.DataFrame({"profit": [2e7, 1e7]}, scale * np.array([0.87, 1.66]))
    figure = plot([Chart("Money", table, points=True)], None, None)
    figure.set_size_inches(6.3, 3.4)
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in figure.axes[0].get_xticklabels()]
    pyplot.close(figure)
    assert len(boxes) > 2
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))
