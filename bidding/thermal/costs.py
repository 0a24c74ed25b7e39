"""Running costs, whatever form they were given in: a quadratic plus convex straight pieces."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bidding.inputs.points import Points
from bidding.inputs.units import Unit
from forecasting.common.arrays import Floats, Ints
from forecasting.common.errors import InputError

_FLAT = 1e-100  # This stands in for a quadratic term of zero in a division.


@dataclass(frozen=True, eq=False)
class Costs:
    """The units' running costs.

    Arrays end in [unit, 1], so that they broadcast against [unit, period] or [unit, scenario]. The
    linear pieces run from 0 MW to the unit's maximum, and those that a unit does not need have no
    width.
    """

    fixed: Floats
    quadratic: Floats
    piece_from_mw: Floats  # [piece, unit, 1], like the next two
    piece_to_mw: Floats
    slope: Floats
    # This is [figure, curve, unit, 1]: `_negative_intercept` of the cost and the fuel points.
    negative_intercepts: Floats

    @classmethod
    def of(cls, units: Sequence[Unit], fuel_costs: Mapping[str | None, float]) -> "Costs":
        fixed, edges, slopes = zip(
            *(_straight_pieces(unit, fuel_costs[unit.fuel]) for unit in units), strict=True
        )
        count = max(map(len, slopes))

        def stacked(rows: Sequence[Floats], length: int) -> Floats:
            padded = [np.pad(row, (0, length - len(row)), mode="edge") for row in rows]
            return np.transpose(padded)[..., None]

        all_edges = stacked(edges, count + 1)
        quadratic = np.array([[unit.quadratic_cost_eur_mw2h] for unit in units])
        negative_intercepts = [
            [
                _negative_intercept(unit.cost_points, 1),
                _negative_intercept(unit.fuel_points, fuel_costs[unit.fuel]),
            ]
            for unit in units
        ]
        return cls(
            np.array(fixed)[:, None],
            quadratic,
            all_edges[:-1],
            all_edges[1:],
            stacked(slopes, count),
            np.transpose(negative_intercepts)[..., None],
        )

    def __getitem__(self, units: Ints | slice) -> "Costs":
        return Costs(*(array[..., units, :] for array in vars(self).values()))

    def within_pieces(self, power_mw: Floats) -> Floats:
        """Return the power clipped to the ends of each piece, as [piece, unit, ...]."""
        return np.minimum(np.maximum(power_mw, self.piece_from_mw), self.piece_to_mw)

    def rate(self, power_mw: Floats) -> Floats:
        """Return the cost of running at this power, in EUR an hour."""
        rate = self.fixed + (self.slope[0] + self.quadratic * power_mw) * power_mw
        for kink, rise in zip(self.piece_from_mw[1:], np.diff(self.slope, axis=0), strict=True):
            rate += rise * np.maximum(power_mw - kink, 0)
        return np.asarray(rate)

    def rate_as_sold(self, power_mw: Floats) -> Floats:
        """Return `rate` for any power sold, even one below the minimum output.

        There, the line through cost or fuel points is extended downward, but not below zero.
        """
        if not self.negative_intercepts.any():
            return self.rate(power_mw)
        at_zero, slope, price = self.negative_intercepts
        below_zero = np.minimum(at_zero + slope * power_mw, 0)
        return np.asarray(self.rate(power_mw) - (price * below_zero).sum(axis=0))

    def marginal(self, power_mw: Floats) -> Floats:
        """Return the cost of one more MWh. At a kink, it is that of the piece above."""
        marginal = self.slope[0] + 2 * self.quadratic * power_mw
        for kink, rise in zip(self.piece_from_mw[1:], np.diff(self.slope, axis=0), strict=True):
            marginal += rise * (power_mw >= kink)
        return np.asarray(marginal)

    def best_output(self, price: Floats) -> Floats:
        """Return the output from 0 to the maximum that earns most at this price."""
        wanted = (price - self.slope) / np.maximum(2 * self.quadratic, _FLAT)
        return np.asarray((self.within_pieces(wanted) - self.piece_from_mw).sum(axis=0))


def _straight_pieces(unit: Unit, fuel_cost: float) -> tuple[float, Floats, Floats]:
    """Return a unit's piecewise linear cost: its value at 0 MW, its edges and its slopes."""
    if fuel_cost < 0 and len(unit.fuel_points or ()) > 2:
        raise InputError(
            f"units.{unit.name}.fuel_points: {unit.fuel} costs {fuel_cost:g} EUR/MWh with its CO2, "
            "which makes the cost non-convex, and the prices of an offer must rise"
        )
    fixed = unit.fixed_cost_eur_h + fuel_cost * unit.no_load_fuel_mwh_h
    linear = (unit.linear_cost_eur_mwh or 0) + fuel_cost * (unit.heat_rate or 0)
    curves = [(unit.cost_points, 1.0), (unit.fuel_points, fuel_cost)]
    kinks = {mw for points, _ in curves for mw, _ in (points or ())[1:-1] if mw < unit.p_max_mw}
    edges = np.array([0.0, *sorted(kinks), unit.p_max_mw])
    slopes = np.full(len(edges) - 1, linear)
    for points, price in curves:
        if points:
            at_zero, own_slopes = _extended(points, edges[:-1])
            fixed += price * at_zero
            slopes += price * own_slopes
    return fixed, edges, np.maximum.accumulate(slopes)


def _negative_intercept(points: Points | None, price: float) -> tuple[float, float, float]:
    """Return the intercept, slope and price of a first piece that is negative at 0 MW, or zeros."""
    if points and points[0][1] >= 0:
        at_zero, (slope,) = _extended(points, np.zeros(1))
        if at_zero < 0:
            return at_zero, slope, price
    return 0, 0, 0


def _extended(points: Points, powers: Floats) -> tuple[float, Floats]:
    """Return the intercept at 0 MW of the line through the points, and its slopes at `powers`."""
    x, y = np.transpose(points)
    slopes = np.diff(y) / np.diff(x) if len(points) > 1 else np.zeros(1)
    return float(y[0] - slopes[0] * x[0]), slopes[np.searchsorted(x[1:-1], powers, side="right")]
