"""The method `plot`, for whatever can describe its charts. matplotlib loads only when it runs."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

from forecasting.common.errors import InputError, require_type, some_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from forecasting.common.drawing import Drawable

Charts: TypeAlias = Sequence["Drawable"]


class Plottable:
    def _charts(self) -> Charts:
        raise NotImplementedError

    def plot(self, chart: str | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw the charts with matplotlib, as the reports show them.

        Parameters
        ----------
        chart : str, optional
            The name of one chart. By default all are drawn, in one figure.
        ax : matplotlib.axes.Axes, optional
            Axes of your own, which get the named chart, or else the first.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, which a notebook shows and `savefig` stores.

        Raises
        ------
        InputError
            If there is no chart of that name. The message lists the names.
        """
        return plot(self._charts(), chart, ax)


def plot(charts: Charts, name: str | None, ax: "Axes | None") -> "Figure":
    """Draw the chart called `name`, or all of them, in a new figure or in `ax`."""
    from forecasting.common.drawing import by_name
    from forecasting.common.figures import figure_of

    drawings = by_name(charts)
    if not drawings:
        raise InputError("this result has tables, but no chart")
    if name is None:
        return figure_of(list(drawings.values()), ax)
    require_type("chart", name, str)
    if name not in drawings:
        raise InputError(f"there is no chart {name!r}; choose from {some_of(list(drawings), 30)}")
    return figure_of([drawings[name]], ax)
