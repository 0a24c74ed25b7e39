"""The ways in which a well-formed case can fail to give a bid."""

from forecasting.common.errors import GencobidError


class InfeasibleError(GencobidError):
    """No offers can meet the contracts and the units' own rules.

    The message names the units or contracts, the periods and the missing MW.
    """


class SolverError(GencobidError):
    """The solver gave no usable answer."""


class BoundError(SolverError):
    """The program's upper bound lies below a known plan, so the two describe different problems."""


class CheckError(GencobidError):
    """Offers break a rule of the market, a unit or a contract."""
