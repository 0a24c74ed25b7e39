"""Value the variants a few at a time, and keep only what the tables need of each."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bidding import Contract, InfeasibleError, SolverError
from cases.case_file.case import Case
from cases.long_runs.chains import run_chains
from cases.long_runs.model_inputs import model_inputs
from cases.long_runs.store import digest
from cases.long_runs.whatif.board import Board
from cases.long_runs.whatif.common_scenarios import CommonScenarios
from cases.long_runs.whatif.horizon import Horizon
from cases.long_runs.whatif.ledger import FIGURES, margin_of
from cases.long_runs.whatif.route import SHORT_RUN_DAYS, Route
from cases.long_runs.whatif.unused_dates import unused_dates
from cases.long_runs.whatif.valuation import Valuation
from cases.long_runs.whatif.variants import Variant
from forecasting import GencobidError, InputError
from forecasting.common.arrays import Floats, Times
from forecasting.common.work import worker_count

BASE = "base"
_MOST_PRICES_AT_ONCE, _MOST_VARIANTS_AT_ONCE = 2_000_000, 256
_HALF_A_CENT = 0.005


@dataclass(frozen=True, eq=False)
class PathMargins:
    by_month_eur: Floats  # [month, path]
    months: Times
    probabilities: Floats

    @property
    def total_eur(self) -> Floats:
        return np.asarray(self.by_month_eur.sum(axis=0))

    def table(self) -> pd.DataFrame:
        months = dict(zip(self.months.astype(str).tolist(), self.by_month_eur, strict=True))
        columns = {"probability": self.probabilities, "margin_eur": self.total_eur, **months}
        return pd.DataFrame(columns).rename_axis("path")


@dataclass(eq=False)
class Outcomes:
    """What has been found, by the variant's label. The base has the label `BASE`."""

    base: Variant
    common: CommonScenarios
    route: Route
    rows: dict[str, dict[str, Any]] = field(default_factory=dict)
    margins: dict[str, PathMargins] = field(default_factory=dict)
    board: Board = field(default_factory=Board)
    warnings: list[str] = field(default_factory=list)

    def horizon_of(self, variant: Variant) -> Horizon:
        paths, case = self.common.of(variant), variant.case
        if self.route.days > SHORT_RUN_DAYS and case.market.period_minutes is None:
            # So far ahead, nothing is gained by repeating a file's hours over quarter-hours.
            minutes = {"period_minutes": int(paths.power.periods.minutes.max())}
            case = case.model_copy(update={"market": case.market.model_copy(update=minutes)})
        return Horizon(case, paths, self.route.days)

    def add(self, variants: Mapping[str, Variant]) -> None:
        """Value the base and these variants. Raise if the base is invalid."""
        sharing: dict[str, tuple[Variant, dict[str, Variant]]] = {}
        for label, variant in {BASE: self.base, **variants}.items():
            bid = self._as_bid(variant)
            model = model_inputs(bid.case.forecast, self.common.store.run)
            key = digest(bid.case.model_copy(update={"name": ""}), bid.prices, model)
            sharing.setdefault(key, (bid, {}))[1][label] = variant
        for batch in self._batches(list(sharing.values())):
            store = self.common.store
            run_chains((c for each, _ in batch for c in each.chains(store)), self.route.name)
            while batch:
                valuation, members = batch.pop(0)
                self.warnings += valuation.warnings
                for label, variant in members.items():
                    self._add_outcome(label, variant.case, valuation)

    def fail(self, label: str, error: GencobidError, day: int | None = None) -> None:
        if label == BASE and isinstance(error, InputError):
            raise error
        when = f"on day {day + 1}: " if day is not None and self.route.days > 1 else ""
        statuses = {InfeasibleError: "infeasible", SolverError: "unsolved"}
        heading, *lines = (line.strip() for line in str(error).splitlines())
        reason = f"{when}{heading} {'; '.join(lines)}".strip()
        self.rows[label] = {"status": statuses.get(type(error), "invalid"), "reason": reason}

    def _as_bid(self, variant: Variant) -> Variant:
        """Give a variant the base's financial contracts, so that the two can share their bids.

        One day's bid with a risk weight keeps its own, since they can change its commitment.
        """
        case, based = variant.case, _financial(self.base.case)
        if _financial(case) == based or (self.route.days == 1 and case.risk.cvar_weight):
            return variant
        delivered = tuple(each for each in case.contracts if each.kind != "financial")
        contracts = self.base.case.contracts
        if delivered != tuple(each for each in contracts if each.kind != "financial"):
            contracts = (
                *delivered,
                *(c for c in based if all(c.name != d.name for d in delivered)),
            )
        return replace(variant, case=case.model_copy(update={"contracts": contracts}))

    def _batches(
        self, groups: list[tuple[Variant, dict[str, Variant]]]
    ) -> Iterator[list[tuple[Valuation, dict[str, Variant]]]]:
        """Yield enough valuations to keep the workers busy, and few enough to hold in memory."""
        batch: list[tuple[Valuation, dict[str, Variant]]] = []
        for bid, members in groups:
            try:
                batch.append((self.route.valuation(self.horizon_of(bid)), members))
            except GencobidError as error:
                for label in members:
                    self.fail(label, error)
            held = sum(each.horizon.market.power.prices.size for each, _ in batch)
            is_full = held > _MOST_PRICES_AT_ONCE or len(batch) >= _MOST_VARIANTS_AT_ONCE
            if is_full and len(batch) >= worker_count():
                yield batch
                batch = []
        yield batch

    def _add_outcome(self, label: str, case: Case, valuation: Valuation) -> None:
        horizon = valuation.horizon
        if valuation.error:
            return self.fail(label, valuation.error, valuation.failed_day)
        try:
            ledger = valuation.ledger(case.contracts)
        except InputError as error:
            return self.fail(label, error)
        self.warnings += unused_dates(case, self.base.case, horizon.periods)
        total, chances = ledger.total, horizon.probabilities
        self.board.add(label, ledger, horizon.months, chances)
        self.margins[label] = PathMargins(margin_of(total), horizon.months, chances)
        profits = self.margins[label].total_eur
        expected = dict(zip(FIGURES, total.sum(axis=1) @ chances, strict=True))
        self.rows[label] = {
            "expected_profit_eur": chances @ profits,
            "cvar_eur": case.risk.cvar(profits, chances),
            "sd_eur": np.sqrt(chances @ (profits - chances @ profits) ** 2),
            "loss_probability": chances @ (profits < -_HALF_A_CENT),
            "expected_mwh": expected["output_mwh"],
            "switching_cost_eur": expected["switching_cost_eur"],
            "mean_price_eur_mwh": chances @ horizon.mean_prices,
            "regret_eur": expected["regret_eur"],
            "reason": "",
        } | valuation.outcome(case.contracts)
        return None


def _financial(case: Case) -> list[Contract]:
    return [each for each in case.contracts if each.kind == "financial"]
