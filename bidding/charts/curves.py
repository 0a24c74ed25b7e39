"""The chart of an offer curve, for any unit or the whole fleet in any period."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bidding.desk.book import Book
from forecasting.common.arrays import Floats
from forecasting.common.drawing import INK, Axis, Drawing, Series

NOTHING_OFFERED = "Nothing is offered in this period"


@dataclass(frozen=True, eq=False)
class CurveCharts:
    """Curves beside the prices that are expected. Row 0 is the fleet, and the units follow it."""

    book: Book
    prices: Floats  # These are each period's 5% quantile, median and 95% quantile, [3, period].

    def steps(self, row: int, period: int) -> Floats:
        """Return the curve as rows of MW and price, in the order of price."""
        units = slice(row - 1, row) if row else slice(None)
        power, price = self.book.power_mw[units, period], self.book.price_eur_mwh[units, period]
        prices, step = np.unique(price[power > 0], return_inverse=True)
        return np.column_stack([np.bincount(step, power[power > 0]), prices])

    @cached_property
    def views(self) -> Floats:
        """The chart's lowest price, that of its lowest step and its highest, [row, period, 3].

        The instrumental and standby prices would flatten the other steps. So the first lies along
        the foot of the chart, and the second runs off its top.
        """
        book, (low, _, high) = self.book, self.prices
        price, instrumental = book.price_eur_mwh, book.rules.instrumental_price_eur_mwh
        ordinary = (book.power_mw > 0) & (price > instrumental) & ~book.is_standby
        least = np.minimum(price.min(axis=2, where=ordinary, initial=np.inf), low)
        most = np.maximum(price.max(axis=2, where=ordinary, initial=-np.inf), high)
        least, most = np.vstack([least.min(axis=0), least]), np.vstack([most.max(axis=0), most])
        room = np.where(most > least, most - least, 10)
        foot = np.maximum(instrumental, least - 0.2 * room)
        top = np.maximum(most, foot) + 0.08 * room
        return np.stack([np.minimum(foot, low) - 0.1 * room, foot, top], axis=-1)

    def drawing(self, row: int, period: int, when: str) -> Drawing:
        power, price = self.steps(row, period).T
        bottom, foot, top = self.views[row, period]
        edges, instrumental = (
            np.append(0, power.cumsum()),
            self.book.rules.instrumental_price_eur_mwh,
        )
        x, y = edges.repeat(2)[1:-1], np.maximum(price, foot).repeat(2)
        across = np.array([0, edges[-1] or 1])
        low, median, high = self.prices[:, period, None].repeat(2, axis=1)
        held = slice(2 * int((price[:1] < foot).sum()))
        name = f"\N{DOWNWARDS ARROW} at {instrumental:z,.2f}".replace("-", "\N{MINUS SIGN}")
        series = [
            Series("band", "90% of prices", across, high, "#e3eef8", base=low),
            Series("line", "Median", across, median, dash="dash"),
            Series("line", "Offer", x, y, INK, width=2.2),
            Series("line", name, x[held], y[held], "#e69f00", width=4),
        ]
        owner = self.book.units[row - 1].name if row else "the fleet"
        return Drawing(
            "curve",
            f"Offer curve of {owner} at {when}",
            series,
            Axis("MW", limits=(0, across[1])),
            Axis("EUR/MWh", limits=(bottom, top)),
            remark="" if len(power) else NOTHING_OFFERED,
        )
