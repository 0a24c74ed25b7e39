"""The largest jobs that are accepted. A larger one is refused before any work is done."""

from dataclasses import dataclass
from math import prod

from forecasting.common.errors import InputError


@dataclass(frozen=True)
class SizeLimit:
    """The most that a count, or a product of counts, may come to."""

    factors: tuple[str, ...]
    most: int
    advice: str

    def require(self, *counts: int) -> None:
        """Raise `InputError` if the counts, one for each factor, multiply to more than `most`."""
        if (size := prod(map(int, counts))) > self.most:
            terms = [f"{count:,} {name}" for count, name in zip(counts, self.factors, strict=True)]
            product = f" = {size:,}" if len(terms) > 1 else ""
            raise InputError(
                f"too large: {' x '.join(terms)}{product}, but the limit is {self.most:,}; "
                f"{self.advice}"
            )


_SHORTER = "or shorten the look-ahead (market.look_ahead_h)"
DAYS = SizeLimit(("days",), 40_000, "ask for fewer")
FORECAST = SizeLimit(
    ("paths", "periods"), 150_000_000, "ask for fewer paths, fewer days or longer periods"
)
SCENARIOS = SizeLimit(
    ("scenarios", "periods"), 20_000_000, "ask for fewer scenarios, fewer days or longer periods"
)
UNITS = SizeLimit(("units",), 5_000, "split the fleet into several cases")
CONTRACTS = SizeLimit(("contracts",), 20_000, "merge contracts, or leave out those that have ended")
UNIT_PERIODS = SizeLimit(("units", "periods"), 1_000_000, f"split the fleet, {_SHORTER}")
CONTRACT_PERIODS = SizeLimit(("contracts", "periods"), 2_000_000, f"merge contracts, {_SHORTER}")
ALLOCATIONS = SizeLimit(
    ("delivered contracts", "units", "periods"), 50_000_000, f"merge contracts, {_SHORTER}"
)
OUTPUTS = SizeLimit(
    ("units", "scenarios", "periods"), 2_000_000_000, f"use fewer scenarios, {_SHORTER}"
)
EXTENSIVE_OUTPUTS = SizeLimit(
    ("units", "scenarios", "periods"),
    5_000_000,
    "the extensive form has a variable for each, so use fewer scenarios or the reduced form",
)
LONG_RUN_OUTPUTS = SizeLimit(
    ("units", "periods"), 20_000_000, "split the fleet, or ask for fewer days or longer periods"
)
OTHER_ASSETS = SizeLimit(("entries of one kind",), 1_000, "split the company into several cases")
LIST_LIMITS = {"units": UNITS, "contracts": CONTRACTS}
LIST_LIMITS |= dict.fromkeys(["storage", "hydro", "renewables", "limits"], OTHER_ASSETS)
