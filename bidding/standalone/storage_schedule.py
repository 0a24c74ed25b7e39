"""A storage plant's best schedule, as a Pyomo model, and that schedule on the power tick."""

from itertools import count
from typing import Any

import numpy as np
import pyomo.core as pyo

from bidding.errors import InfeasibleError, SolverError
from bidding.inputs.storage import Storage
from bidding.inputs.windows import available_mw
from bidding.problem.problem import Problem
from bidding.solvers.matrix import Matrix
from bidding.solvers.named_solvers import engine_for
from bidding.solvers.settings import Deadline, SolverSettings
from forecasting.common.arrays import Floats

_MOST_TAIL_CUTS, _RISK_GAP = 200, 1e-4
_GAP_EUR = 0.01
# Of two schedules that earn the same, this picks the one that moves less energy. It must lie
# well above the solver's tolerance.
_TIE_EUR_MWH = 1e-4


class StorageProgram:
    """One schedule for all scenarios. Powers are [period], and positive while it discharges."""

    def __init__(self, problem: Problem, plant: Storage) -> None:
        self.problem, self.plant, self.hours = problem, plant, problem.periods.hours
        self.most_in_mw, self.most_out_mw = (
            problem.rules.power_tick.round_down(available_mw(mw, plant.outages, problem.periods))
            for mw in (plant.charge_mw, plant.discharge_mw)
        )
        # These are what a MWh out earns and what a MWh in costs, as [scenario, period].
        self._income = problem.net_prices - plant.wear_cost_eur_mwh
        self._outlay = problem.scenarios.prices

    def margins_eur(self, power_mw: Floats) -> Floats:
        """Return what a schedule earns, as [scenario, period]."""
        return np.asarray(
            np.where(power_mw > 0, self._income, self._outlay) * power_mw * self.hours
        )

    def best(self, settings: SolverSettings, others_eur: Floats | None = None) -> Floats:
        """Return the best schedule. With the rest of the fleet's profits, it weighs the risk."""
        problem, day, chances = self.problem, self.problem.day, self.problem.scenarios.probabilities
        weight = 0 if others_eur is None else problem.risk.cvar_weight
        others = np.zeros(len(chances)) if others_eur is None else others_eur
        deadline = Deadline.after(max(settings.time_limit_s, 10))
        matrix = Matrix(model := self._model(weight), deadline)
        engine = engine_for(settings.name)(matrix)
        out, taken = (
            matrix.columns(each, self.hours.shape) for each in (model.out_mw, model.in_mw)
        )
        cvar, tail = matrix.columns(model.cvar_eur), chances
        # The relaxation gathers the CVaR's cuts far more cheaply, and the binaries come last.
        is_relaxed = bool(weight and matrix.is_integer.any())
        for cuts in count(1):
            if weight:
                terms = [
                    (cvar, np.ones(1)),
                    (out[day], -(tail @ self._income * self.hours)[day]),
                    (taken[day], (tail @ self._outlay * self.hours)[day]),
                ]
                engine.add(matrix.dense_row(terms, float(tail @ others)))
            answer = (
                engine.solve_lp(deadline) if is_relaxed else engine.solve_milp(deadline, _GAP_EUR)
            )
            if not answer.points:
                raise SolverError(f"storage.{self.plant.name}: no schedule was found in time")
            point = answer.points[0]
            trades = self._income * point[out] - self._outlay * point[taken]
            profits = others + trades[:, day] @ self.hours[day]
            tail = problem.risk.tail(profits, chances)
            overstated = weight * (point[cvar] - tail @ profits)
            if overstated <= max(_RISK_GAP * abs(answer.bound), 1) or cuts >= _MOST_TAIL_CUTS:
                if not is_relaxed:
                    break
                is_relaxed = False
        gain = self.plant.efficiency * point[taken] - point[out]
        return self._on_ticks(self.plant.initial_mwh + (gain * self.hours).cumsum())

    def _model(self, weight: float) -> Any:
        plant, hours, periods = self.plant, self.hours.tolist(), range(len(self.hours))
        chances, counted = self.problem.scenarios.probabilities, self.hours.copy()
        counted[self.problem.day] *= 1 - weight
        income = ((chances @ self._income - _TIE_EUR_MWH) * counted).tolist()
        outlay = (chances @ self._outlay * counted).tolist()
        most_in, most_out, targets = (
            self.most_in_mw.tolist(),
            self.most_out_mw.tolist(),
            self._targets(),
        )
        # Burning energy by charging and discharging at once pays only at negative prices, so only
        # those periods need a binary. Anywhere else, `best` nets the two at no loss.
        prices = (
            (self._income, self._outlay)
            if weight
            else (chances @ self._income, chances @ self._outlay)
        )
        tempting = np.atleast_2d(plant.efficiency * prices[0] > prices[1]).any(axis=0)

        def level_follows(model: Any, t: int) -> Any:
            before = model.level_mwh[t - 1] if t else plant.initial_mwh
            gain = plant.efficiency * model.in_mw[t] - model.out_mw[t]
            return model.level_mwh[t] == before + hours[t] * gain

        model = pyo.ConcreteModel(plant.name)
        model.in_mw = pyo.Var(periods, bounds=lambda _, t: (0, most_in[t]))
        model.out_mw = pyo.Var(periods, bounds=lambda _, t: (0, most_out[t]))
        model.level_mwh = pyo.Var(
            periods,
            bounds=lambda _, t: (targets[t],) * 2 if t in targets else (0, plant.energy_mwh),
        )
        model.level_follows = pyo.Constraint(periods, rule=level_follows)
        model.charging = pyo.Var(np.flatnonzero(tempting).tolist(), domain=pyo.Binary)
        model.one_way = pyo.ConstraintList()
        for t in model.charging:
            model.one_way.add(model.in_mw[t] <= most_in[t] * model.charging[t])
            model.one_way.add(model.out_mw[t] <= most_out[t] * (1 - model.charging[t]))
        model.cvar_eur = pyo.Var(bounds=None if weight else (0, 0))
        profit = sum(income[t] * model.out_mw[t] - outlay[t] * model.in_mw[t] for t in periods)
        model.profit = pyo.Objective(expr=profit + weight * model.cvar_eur, sense=pyo.maximize)
        return model

    def _targets(self) -> dict[int, float]:
        """Return the level at the end of each whole day's last period, if one is asked for.

        On a later day it is as near as outages allow, since that must not block today's offers.
        """
        plant, periods, targets = self.plant, self.problem.periods, dict[int, float]()
        level = plant.initial_mwh
        for day in periods.days if plant.final_mwh is not None else ():
            own = np.flatnonzero(periods.day_of == day)
            if len(own) < (self.problem.whole_days.periods.day_of == day).sum():
                break
            lowest = level - self.most_out_mw[own] @ self.hours[own]
            highest = level + plant.efficiency * self.most_in_mw[own] @ self.hours[own]
            level = float(np.clip(plant.final_mwh or 0, lowest, highest))
            missed = abs(level - (plant.final_mwh or 0))
            if not targets and missed > self.problem.rules.power_tick_mw * self.hours[0]:
                raise InfeasibleError(
                    f"storage.{plant.name}.final_mwh = {plant.final_mwh:g}: is out of reach by "
                    f"{missed:.6g} MWh; from {plant.initial_mwh:g} MWh, the "
                    f"{periods[self.problem.day]} can bring the level only to {level:.6g} MWh"
                )
            targets[int(own[-1])] = level
        return targets

    def _on_ticks(self, wanted_mwh: Floats) -> Floats:
        """Return powers on the tick that follow these levels, and never leave the plant's range."""
        plant, tick = self.plant, self.problem.rules.power_tick
        power, level, before = np.zeros(len(self.hours)), plant.initial_mwh, plant.initial_mwh
        for t, (wanted, hours) in enumerate(zip(wanted_mwh.tolist(), self.hours, strict=True)):
            if wanted > before + 1e-6:
                per_mw = plant.efficiency * hours
                most = min(self.most_in_mw[t], tick.round_down((plant.energy_mwh - level) / per_mw))
            else:
                per_mw = -hours
                most = min(self.most_out_mw[t], tick.round_down(level / hours))
            if abs(wanted - before) > 1e-6:
                nearest = tick.amount_of(np.round((wanted - level) / per_mw / tick.size))
                moved = float(np.clip(nearest, 0, max(most, 0)))
                power[t], level = -np.sign(per_mw) * moved, level + per_mw * moved
            before = wanted
        return power + 0.0
