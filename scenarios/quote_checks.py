"""Choose the quotes to which paths can be anchored, and name those that contradict each other."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from forecasting.common.arrays import Floats, Times
from forecasting.common.errors import InputError, listing, some_of, warn
from scenarios.forward import Quote

# Rounding explains a difference up to the first, and the spread of a broker's prices the second.
MET_WITHIN, _MOST_DISAGREEMENT = 0.1, 1.0
_NUMERICAL_ZERO = 1e-9
# Cents for a kWh differ by a factor of 10. Near zero, real prices move by any factor.
_OTHER_UNIT_FACTOR, _LEAST_COMPARED = 8, 10.0


def delivering(quotes: Sequence[Quote], first: date, last: date) -> list[Quote]:
    """Return the quotes that deliver on any day from `first` to `last`."""
    return [quote for quote in quotes if quote.first_day <= last and quote.last_day >= first]


def usable_quotes(quotes: Sequence[Quote], simulated: Times, wanted: Times) -> tuple[Quote, ...]:
    """Return the quotes within the `simulated` days, and warn of others on the `wanted` days.

    A product's price says little about a part of it, so only whole products count.
    """
    needed = delivering(quotes, wanted[0].item(), wanted[-1].item())
    if not needed:
        warn(f"no quote delivers from {wanted[0]} to {wanted[-1]}")
    if partial := [str(quote) for quote in needed if not quote.lies_within(simulated)]:
        warn(
            f"quotes that reach outside the days from {simulated[0]} to {simulated[-1]} are left "
            f"out: {some_of(partial, 4)}"
        )
    return tuple(quote for quote in quotes if quote.lies_within(simulated))


def warn_of_another_unit(quotes: Sequence[Quote], expected: Floats) -> None:
    """Warn if every quote is many times above, or below, the price `expected` without it."""
    if expected.min() < _LEAST_COMPARED:
        return
    ratios = np.array([quote.price for quote in quotes]) / expected
    if ratios.min() > _OTHER_UNIT_FACTOR or ratios.max() < 1 / _OTHER_UNIT_FACTOR:
        warn(
            f"{quotes[0]} is quoted at {quotes[0].price:g}, where {expected[0]:.2f} is expected "
            "without quotes; check their unit, which a heading such as price (EUR/kWh) can state"
        )


def independent_rows(quotes: Sequence[Quote], shares: Floats) -> list[int]:
    """Return the quotes that shorter ones do not imply, given their `shares` [quote, block].

    Raise `InputError` if an implied price is far from its quote.
    """
    prices, basis = np.array([quote.price for quote in quotes]), np.zeros(shares.shape)
    kept: list[int] = []
    contradictions: dict[str, float] = {}
    for row in sorted(range(len(quotes)), key=lambda row: np.count_nonzero(shares[row])):
        known = basis[: len(kept)]
        rest = shares[row] - known @ shares[row] @ known
        if (size := np.linalg.norm(rest)) > _NUMERICAL_ZERO:
            basis[len(kept)] = rest / size
            kept.append(row)
            continue
        weights = np.linalg.lstsq(shares[kept].T, shares[row])[0]
        implied = weights @ prices[kept]
        if (gap := abs(implied - prices[row])) > MET_WITHIN:
            parts = [kept[n] for n in np.flatnonzero(np.abs(weights) > _NUMERICAL_ZERO)]
            others = some_of([f"{quotes[part]} at {prices[part]:g}" for part in parts], 12)
            text = f"{quotes[row]} is quoted at {prices[row]:g}, but {implied:.2f} follows from"
            contradictions[f"{text} {others}"] = gap
    if max(contradictions.values(), default=0) > _MOST_DISAGREEMENT:
        raise InputError(
            listing("quotes contradict each other", list(contradictions))
            + "\nCorrect the wrong price, or remove its row."
        )
    if contradictions:
        heading = "quotes contradict each other slightly, so the shorter products count"
        warn(listing(heading, list(contradictions)))
    return kept
