"""The same program in PyPSA, for linear costs. The market is a generator that only takes power."""

import logging
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from benchmarks.instances import Instance
from bidding import Contract, Unit
from scenarios import ScenarioSet

TIME_LIMIT_S = 300


def pypsa(instance: Instance) -> Callable[[], str]:
    import pypsa as library

    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)
    (units, contracts), scenarios = instance.fleet(), instance.prices()

    def work() -> str:
        network = _network(library.Network(), units, scenarios)
        _add_first_stage(
            network.optimize.create_model(include_objective_constant=False), units, contracts
        )
        options = {"mip_rel_gap": instance.gap, "time_limit": TIME_LIMIT_S, "output_flag": False}
        _, ending = network.optimize.solve_model(solver_options=options, io_api="direct")
        settlement = sum(c.power_mw * (c.price_eur_mwh - scenarios.mean).sum() for c in contracts)
        return f"{settlement - network.objective:,.2f}, {ending}"

    return work


def add_thermal_units(network: Any, units: Iterable[Unit]) -> None:
    """Add units with linear costs to the bus "grid". Each is free to switch at midnight."""
    for unit in units:
        network.add(
            "Generator",
            unit.name,
            bus="grid",
            committable=True,
            p_nom=unit.p_max_mw,
            p_min_pu=unit.p_min_mw / unit.p_max_mw,
            marginal_cost=unit.linear_cost_eur_mwh,
            stand_by_cost=unit.fixed_cost_eur_h,
            start_up_cost=unit.start_cost_eur,
            shut_down_cost=unit.stop_cost_eur,
            min_up_time=int(unit.min_up_h),
            min_down_time=int(unit.min_down_h),
            up_time_before=24 * (unit.initially == "on"),
            down_time_before=24 * (unit.initially == "off"),
        )


def _network(network: Any, units: list[Unit], scenarios: ScenarioSet) -> Any:
    network.set_snapshots(range(len(scenarios.periods)))
    network.add("Bus", "grid")
    add_thermal_units(network, units)
    capacity = sum(unit.p_max_mw for unit in units)
    network.add("Generator", "market", bus="grid", p_nom=capacity, p_min_pu=-1, p_max_pu=0)
    network.set_scenarios(dict(zip(scenarios.names, scenarios.probabilities, strict=True)))
    columns = pd.MultiIndex.from_product([scenarios.names, ["market"]], names=["scenario", "name"])
    network.generators_t.marginal_cost = pd.DataFrame(
        scenarios.prices.T, network.snapshots, columns
    )
    return network


def _add_first_stage(model: Any, units: list[Unit], contracts: list[Contract]) -> None:
    """One commitment and one split of the contracts for all scenarios."""
    status, names = model["Generator-status"], [unit.name for unit in units]
    for name in ("status", "start_up", "shut_down"):
        decision = model[f"Generator-{name}"]
        model.add_constraints(
            decision - decision.isel(scenario=0, drop=True) == 0, name=f"one-{name}"
        )
    may_deliver = pd.DataFrame(
        [[name in (contract.units or names) for name in names] for contract in contracts],
        pd.Index([contract.name for contract in contracts], name="contract"),
        pd.Index(names, name="name"),
    )
    due = pd.Series([contract.power_mw for contract in contracts], may_deliver.index)
    coordinates = [may_deliver.index, may_deliver.columns, status.indexes["snapshot"]]
    most = may_deliver.mul(due, axis=0)
    share = model.add_variables(0, most, coords=coordinates, name="share")
    model.add_constraints(share.sum("name") == due, name="delivered")
    output = model["Generator-p"].sel(name=names)
    model.add_constraints(output - share.sum("contract") >= 0, name="contracts-run")
