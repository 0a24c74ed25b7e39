"""Read back what matplotlib was told to draw."""

from matplotlib.figure import Figure


def new_axes():
    return Figure().add_subplot()


def lines(ax):
    """The x and y of each line in the legend, by its name there."""
    legend = ax.get_legend()
    return {
        text.get_text(): line.get_data()
        for text, key in zip(legend.get_texts(), legend.legend_handles, strict=True)
        if hasattr(key, "get_xdata")
        for line in ax.lines
        if line.get_color() == key.get_color()
    }


def band_edges(ax):
    """The lowest and the highest value of each shaded band."""
    heights = [band.get_paths()[0].vertices[:, 1] for band in ax.collections]
    return [(each.min(), each.max()) for each in heights]
