"""What the two routes to a variant's value have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from bidding import Contract
from cases.long_runs.chains import Chain
from cases.long_runs.store import Store
from cases.long_runs.whatif.horizon import Horizon
from cases.long_runs.whatif.ledger import Ledger, revenue_alone
from forecasting import GencobidError
from forecasting.common.arrays import Floats


class Valuation(ABC):
    """The accounts of a case's assets on each path, which its chains fill."""

    def __init__(self, horizon: Horizon) -> None:
        horizon.case.require_state_for(horizon.periods.first_day)
        self.horizon = horizon
        self.assets: dict[str, Floats] = {}  # These are as in a `Ledger`.
        self.tax_saved_eur = np.zeros((len(horizon.months), len(horizon.probabilities)))
        self.error: GencobidError | None = None
        self.failed_day: int | None = None

    @abstractmethod
    def chains(self, store: Store) -> Iterator[Chain]: ...

    @property
    @abstractmethod
    def warnings(self) -> list[str]: ...

    @abstractmethod
    def outcome(self, contracts: Sequence[Contract]) -> dict[str, str | float]:
        """Return the status, and any other figure of `variants.csv` that no ledger holds."""

    def ledger(self, contracts: Sequence[Contract]) -> Ledger:
        """Return the accounts with these contracts, which may differ in the financial ones."""
        earned = {
            kind: self.horizon.settlement_eur(c for c in contracts if c.kind == kind)
            for kind in sorted({contract.kind for contract in contracts})
        }
        if "bilateral" in earned:
            earned["bilateral"] += self.tax_saved_eur
        accounts = {f"{kind} contracts": revenue_alone(eur) for kind, eur in earned.items()}
        return Ledger(self.assets, accounts)
