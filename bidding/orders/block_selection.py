"""Which few of many candidate blocks form the best exclusive group.

The market takes the block with the greatest surplus, so a group is worth the mean over scenarios
of its best surplus. Choosing it is a facility location problem. Greedy additions and swaps come
within a fraction of a percent of the optimum, as the tests show against a Pyomo model.
"""

from dataclasses import dataclass

import numpy as np

from bidding.inputs.risk import Risk
from bidding.orders.order import SAME_AMOUNT_EUR, WORTH_IT_EUR, accepted_blocks
from forecasting.common.arrays import Floats

# With a risk weight, the candidates are ranked by a linear bound, and so many are valued exactly.
_SHORTLIST = 8
# In a larger group, a poor early choice costs too little to be worth a swap.
_MOST_BLOCKS_TO_SWAP = 8


@dataclass(frozen=True, eq=False)
class Selection:
    """The choice among candidates [candidate, scenario]."""

    surplus_eur: Floats  # The market chooses by this: income less the block's price.
    gain_eur: Floats  # The block adds this to the delivery day's profit.
    chances: Floats
    risk: Risk
    rest_eur: Floats  # [scenario]: the fleet's profit if no block is accepted

    def best(self, count: int) -> list[int]:
        """Return up to `count` candidates. A block that adds nothing is left out."""
        chosen: list[int] = []
        while len(chosen) < count and (larger := self._with_one_more(chosen)):
            chosen = larger
        return self.improved(chosen) if len(chosen) == count else chosen

    def improved(self, chosen: list[int]) -> list[int]:
        """Swap each block in turn for the best candidate in its place."""
        for _ in chosen if len(chosen) <= _MOST_BLOCKS_TO_SWAP else ():
            chosen = self._with_one_more(chosen[1:]) or [*chosen[1:], chosen[0]]
        return chosen

    def value_eur(self, chosen: list[int]) -> float:
        return float(self._values_eur(*self._taken(chosen)))

    def weights(self, chosen: list[int]) -> Floats:
        """Return how much a euro of the day's profit counts in each scenario."""
        return self._weights(self._taken(chosen)[1]) if self.risk.cvar_weight else self.chances

    def _with_one_more(self, chosen: list[int]) -> list[int] | None:
        surplus, gain = self._taken(chosen)
        surpluses, gains = np.maximum(self.surplus_eur, surplus), self.gain_eur
        bounds = surpluses @ self.chances
        shortlist = np.array([bounds.argmax()])
        if self.risk.cvar_weight:
            gains = np.where(self.surplus_eur > surplus + SAME_AMOUNT_EUR, gains, gain)
            bounds += gains @ (self._weights(gain) - self.chances)
            shortlist = np.append(shortlist, np.argsort(-bounds, kind="stable")[:_SHORTLIST])
        values = self._values_eur(surpluses[shortlist], gains[shortlist])
        if values.max() <= self._values_eur(surplus, gain) + WORTH_IT_EUR:
            return None
        return [*chosen, int(shortlist[values.argmax()])]

    def _values_eur(self, surplus_eur: Floats, gain_eur: Floats) -> Floats:
        """Return the mean surplus less the risk premium, for arrays [..., scenario]."""
        values = surplus_eur @ self.chances
        if self.risk.cvar_weight:
            shifts = self._weights(gain_eur) - self.chances
            values += (shifts * (self.rest_eur + gain_eur)).sum(axis=-1)
        return np.asarray(values)

    def _weights(self, gain_eur: Floats) -> Floats:
        weight = self.risk.cvar_weight
        tail = self.risk.tail(self.rest_eur + gain_eur, self.chances)
        return (1 - weight) * self.chances + weight * tail

    def _taken(self, chosen: list[int]) -> tuple[Floats, Floats]:
        """Return the surplus and the gain of the block that each scenario accepts, or zeros."""
        accepted = accepted_blocks(self.surplus_eur[chosen])
        rows, scenarios = np.array([0, *chosen])[accepted], np.arange(len(accepted))
        taken = accepted > 0
        return self.surplus_eur[rows, scenarios] * taken, self.gain_eur[rows, scenarios] * taken
