"""Choose how much of each quoted product to sell or buy, by a linear program on the paths' margins.

The CVaR is that of Rockafellar and Uryasev: a threshold, less the mean shortfall below it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyomo.core as pyo

from bidding import SolverError
from bidding.solvers.matrix import Matrix
from bidding.solvers.named_solvers import engine_for
from bidding.solvers.settings import Deadline
from cases.long_runs.whatif.hedge_products import Commodity, Hedging
from cases.long_runs.whatif.horizon import Horizon
from forecasting.common.arrays import Floats

_HEDGE_COLUMNS = [
    *("commodity", "product", "first_day", "last_day", "profile"),
    *("quote", "expected_price", "sold_mw", "sold_mwh", "sold_t"),
]
_FRONTIER_COLUMNS = [
    *("hedge", "cvar_weight", "expected_profit_eur", "cvar_eur", "held_out_cvar_eur", "sd_eur"),
    "power_sold_mwh",
]
_DEFAULT_WEIGHT = 0.5
# Hedges at fair prices cost so little that most of the frontier lies at small weights.
_FRONTIER_WEIGHTS = (0.0, 0.01, 0.03, 0.1, 0.25, 0.5, 1.0)
_FOLDS, _FEWEST_PATHS_TO_HOLD_OUT = 3, 60


def hedge_tables(
    horizon: Horizon, traded: Sequence[Commodity], margins_eur: Floats | None, settings: Hedging
) -> dict[str, pd.DataFrame]:
    """Return the best hedge of the paths' margins and its frontier. Without quotes, no rows."""
    hedges, frontier = [], []
    if traded and margins_eur is not None:
        program = _Program(horizon, traded, margins_eur, settings.cost_eur)
        chosen = settings.cvar_weight
        chosen = (horizon.case.risk.cvar_weight or _DEFAULT_WEIGHT) if chosen is None else chosen
        frontier.append(("none", np.nan, *program.figures(np.zeros(len(program.hours)), None)))
        for weight in sorted({chosen, *_FRONTIER_WEIGHTS}):
            sold = program.best(weight, horizon.probabilities)
            frontier.append(("chosen" * (weight == chosen), weight, *program.figures(sold, weight)))
            if weight == chosen:
                hedges = _hedge_rows(traded, sold, horizon.probabilities)
    return {
        "hedges": pd.DataFrame(hedges, columns=_HEDGE_COLUMNS).round(2),
        "hedge_frontier": pd.DataFrame(frontier, columns=_FRONTIER_COLUMNS).round(
            dict.fromkeys(_FRONTIER_COLUMNS[2:], 2)
        ),
    }


@dataclass(eq=False)
class _Program:
    horizon: Horizon
    traded: Sequence[Commodity]
    margins_eur: Floats
    cost_eur: float

    def __post_init__(self) -> None:
        self.hours = np.concatenate([each.hours for each in self.traded])
        quoted = np.array([quote.price for each in self.traded for quote in each.quotes])
        spot = np.vstack([each.spot for each in self.traded])
        self._gain_eur = self.hours[:, None] * (quoted[:, None] - spot)  # [product, path], if sold
        self._is_power = np.array([c.kind == "power" for c in self.traded for _ in c.quotes])

    def best(self, weight: float, probabilities: Floats) -> Floats:
        """Return the best volume to sell of each product, were these the paths' probabilities."""
        solver = self.horizon.case.solver
        model, deadline = self._model(weight, probabilities), Deadline.after(np.inf)
        matrix = Matrix(model, deadline)
        answer = engine_for(solver.name)(matrix).solve_lp(Deadline.after(solver.time_limit_s))
        if not answer.points:
            raise SolverError(f"no hedge was found in solver.time_limit_s = {solver.time_limit_s}")
        sold, bought = (
            answer.points[0][matrix.columns(side, self.hours.shape)]
            for side in (model.sold, model.bought)
        )
        return np.asarray(sold - bought).round(6) + 0.0

    def figures(self, sold: Floats, weight: float | None) -> tuple[float, ...]:
        """Return the frontier's figures of the best hedge for a weight, or of no hedge."""
        chances, risk = self.horizon.probabilities, self.horizon.case.risk
        profits = self._hedged_eur(sold)
        expected, cvar = float(chances @ profits), risk.cvar(profits, chances)
        spread = float(chances @ (profits - expected) ** 2) ** 0.5
        held_out = cvar if weight is None else self._held_out_cvar_eur(weight)
        return expected, cvar, held_out, spread, float(sold @ (self.hours * self._is_power))

    def _hedged_eur(self, sold: Floats) -> Floats:
        cost = self.cost_eur * np.abs(sold) @ self.hours
        return np.asarray(self.margins_eur + sold @ self._gain_eur - cost)

    def _held_out_cvar_eur(self, weight: float) -> float:
        """Return the CVaR if each path has the hedge that was fitted to other paths.

        The tail has about as many paths as there are products, so a hedge flatters itself.
        """
        chances = self.horizon.probabilities
        if (chances > 0).sum() < _FEWEST_PATHS_TO_HOLD_OUT:
            return np.nan
        profits, fold_of = np.empty(len(chances)), (chances > 0).cumsum() % _FOLDS
        for fold in range(_FOLDS):
            others = chances * (fold_of != fold)
            hedged = self._hedged_eur(self.best(weight, others / others.sum()))
            profits[fold_of == fold] = hedged[fold_of == fold]
        return self.horizon.case.risk.cvar(profits, chances)

    def _model(self, weight: float, probabilities: Floats) -> pyo.ConcreteModel:
        # Money is counted for each hour of the horizon, which keeps the coefficients small.
        scale = self.horizon.periods.hours.sum()
        gain, margins = self._gain_eur / scale, self.margins_eur / scale
        products, paths = range(len(gain)), np.flatnonzero(probabilities).tolist()
        largest = [each.max_product for each in self.traded for _ in each.quotes]
        model = pyo.ConcreteModel()
        model.sold = pyo.Var(products, bounds=lambda _, j: (0, largest[j]))
        model.bought = pyo.Var(products, bounds=lambda _, j: (0, largest[j]))
        model.threshold = pyo.Var()
        model.shortfall = pyo.Var(paths, bounds=(0, None))

        def net(amounts: Floats) -> pyo.Expression:
            return pyo.quicksum(
                term
                for j, amount in enumerate(amounts.tolist())
                for term in (amount * model.sold[j], -amount * model.bought[j])
            )

        model.below_threshold = pyo.Constraint(
            paths, rule=lambda m, s: net(gain[:, s]) + m.shortfall[s] - m.threshold >= -margins[s]
        )
        model.volumes, first = pyo.ConstraintList(), 0
        for commodity in self.traded:
            for delivering, least, most in commodity.limits:
                position = sum(model.sold[first + j] - model.bought[first + j] for j in delivering)
                model.volumes.add((least, position, most))
            first += len(commodity.quotes)
        tail = probabilities / (1 - self.horizon.case.risk.cvar_level)
        cvar = model.threshold - pyo.quicksum(tail[s] * model.shortfall[s] for s in paths)
        fees = self.cost_eur * self.hours / scale
        cost = pyo.quicksum(fees[j] * (model.sold[j] + model.bought[j]) for j in products)
        # All paths give the expected gain, even where some are held out: a part of them would
        # show gains that the quotes rule out.
        expected = net(gain @ self.horizon.probabilities)
        model.value = pyo.Objective(
            expr=(1 - weight) * expected + weight * cvar - cost, sense=pyo.maximize
        )
        return model


def _hedge_rows(
    traded: Sequence[Commodity], sold: Floats, probabilities: Floats
) -> list[tuple[object, ...]]:
    rates, rows = iter(sold.tolist()), []
    for commodity in traded:
        expected = commodity.spot @ probabilities
        for quote, hours, price in zip(commodity.quotes, commodity.hours, expected, strict=True):
            rate, days = next(rates), (quote.first_day.isoformat(), quote.last_day.isoformat())
            volumes = (
                (np.nan, np.nan, rate * hours)
                if commodity.kind == "co2"
                else (rate, rate * hours, np.nan)
            )
            rows.append(
                (commodity.name, quote.name, *days, quote.profile, quote.price, price, *volumes)
            )
    return rows
