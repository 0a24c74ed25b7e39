"""From scenarios, units and contracts to offers."""

import _gencobid

_gencobid.require_unshadowed(__name__)

from bidding.api import extensive_form, settle_bid, solve_bid
from bidding.bid import Bid, Status
from bidding.desk.settlement import Settlement
from bidding.errors import CheckError, InfeasibleError, SolverError
from bidding.inputs.contracts import Contract
from bidding.inputs.fuels import Fuel
from bidding.inputs.hydro import Hydro
from bidding.inputs.limits import Limit
from bidding.inputs.reading.tables import read_contracts, read_units
from bidding.inputs.renewables import Renewable
from bidding.inputs.risk import Risk
from bidding.inputs.rules import OfferRules
from bidding.inputs.state import FleetState
from bidding.inputs.storage import Storage
from bidding.inputs.units import Unit
from bidding.solvers.settings import SolverSettings

__all__ = [
    "Bid",
    "CheckError",
    "Contract",
    "FleetState",
    "Fuel",
    "Hydro",
    "InfeasibleError",
    "Limit",
    "OfferRules",
    "Renewable",
    "Risk",
    "Settlement",
    "SolverError",
    "SolverSettings",
    "Status",
    "Storage",
    "Unit",
    "extensive_form",
    "read_contracts",
    "read_units",
    "settle_bid",
    "solve_bid",
]
