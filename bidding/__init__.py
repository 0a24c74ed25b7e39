"""From scenarios, units and contracts to offers."""

from bidding.bid import Bid, extensive_form, solve_bid
from bidding.contracts import Contract
from bidding.cover import InfeasibleError
from bidding.program.solver import SolverError, SolverSettings, Status
from bidding.risk import Risk
from bidding.rules import OfferRules
from bidding.units import Unit

__all__ = [
    "Bid",
    "Contract",
    "InfeasibleError",
    "OfferRules",
    "Risk",
    "SolverError",
    "SolverSettings",
    "Status",
    "Unit",
    "extensive_form",
    "solve_bid",
]
