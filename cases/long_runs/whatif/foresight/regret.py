"""What real orders leave of perfect foresight, as a share of what a unit's flexibility earns.

That is the margin beyond the better of running all month and running only when the unit must.
A share of the whole margin would charge a unit that never has a choice.
`benchmarks/regret_share.py` derives the shares from backtests.
"""

from bidding import Unit

_WITHOUT_RAMPS = {"curve": 0.137, "complex": 0.06, "blocks": 0.015}
_WITH_RAMPS = {"curve": 0.288, "complex": 0.13, "blocks": 0.047}


def measured_regret_share(unit: Unit, ramps_bind: bool) -> float:
    shares = _WITH_RAMPS if ramps_bind else _WITHOUT_RAMPS
    return min(shares[kind] for kind in unit.order_types)
