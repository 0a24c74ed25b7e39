"""The ways in which a well-formed case can fail to give a bid."""

from forecasting.common.errors import GencobidError


class InfeasibleError(GencobidError):
    """No offers can meet the contracts and the units' own rules."""


class SolverError(GencobidError):
    """The solver gave no usable answer."""


class CheckError(GencobidError):
    """Offers break a rule of the market, a unit or a contract."""
