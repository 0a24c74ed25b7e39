"""The whole company: its speed, its objective beside PyPSA's, and what a battery earns.

python -m benchmarks.portfolio
"""

import json
import logging
import os
import time
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np

from benchmarks.instances import Instance
from benchmarks.pypsa_peer import add_thermal_units
from benchmarks.reference import reference_folder
from benchmarks.timing import print_row, timed
from bidding import Hydro, Limit, OfferRules, Renewable, SolverSettings, Storage, solve_bid
from bidding.thermal.path_schedules import compile_kernels
from cases.case_file.loading import load_case
from cases.long_runs.backtest.run import run_backtest

_SUN = np.maximum(np.sin(np.pi * (np.arange(24) - 6.5) / 12), 0)


def other_plants() -> dict[str, Any]:
    """Return four storage plants, three hydro plants and three solar plants, all made up."""
    storage = [
        Storage(
            name=f"S{n}",
            charge_mw=50 * n,
            discharge_mw=40 * n,
            energy_mwh=80 * n * n,
            efficiency=0.8,
            wear_cost_eur_mwh=n,
            final_mwh=0,
        )
        for n in range(1, 5)
    ]
    hydro = [
        Hydro(name=f"H{n}", p_max_mw=100 * n, water_value_eur_mwh=30, max_day_mwh=550 * n)
        for n in range(1, 4)
    ]
    solar = [
        Renewable(name=f"R{n}", p_max_mw=100 * n, forecast=tuple((100 * _SUN).round() * n))
        for n in range(1, 4)
    ]
    return {"storage": storage, "hydro": hydro, "renewables": solar}


def whole_company(instance: Instance) -> Callable[[], str]:
    units, contracts = instance.fleet()
    units = [unit.model_copy(update={"order": "best"}) for unit in units]
    scenarios, plants = instance.prices(), other_plants()
    compile_kernels()

    def work() -> str:
        began, rules = time.process_time(), OfferRules(max_group_blocks=5)
        bid = solve_bid(units, contracts, scenarios, rules=rules, **plants)
        return f"{time.process_time() - began:.1f} CPU s, {bid.status}"

    return work


def _known_day(instance: Instance) -> tuple[list[Any], dict[str, Any], Limit]:
    units, _ = instance.fleet()
    return units, other_plants(), Limit(name="cap", max_day_mwh=5 * sum(u.p_max_mw for u in units))


def gencobid(instance: Instance) -> Callable[[], str]:
    (units, plants, cap), prices = _known_day(instance), instance.prices()
    compile_kernels()

    def work() -> str:
        # A fine tick keeps rounding, which PyPSA does not have, out of the comparison.
        rules, solver = OfferRules(power_tick_mw=0.001), SolverSettings(gap=1e-7)
        bid = solve_bid(units, [], prices, rules=rules, solver=solver, limits=[cap], **plants)
        return f"{bid.objective_eur:,.0f} EUR"

    return work


def pypsa(instance: Instance) -> Callable[[], str]:
    import pypsa as peer

    (units, plants, cap), prices = _known_day(instance), instance.prices().prices[0]
    logging.disable(logging.CRITICAL)
    warnings.simplefilter("ignore")

    def work() -> str:
        network = peer.Network(snapshots=range(len(prices)))
        network.add("Bus", "grid")
        at = {"bus": "grid"}
        network.add("Generator", "market", p_nom=1e5, p_min_pu=-1, marginal_cost=prices, **at)
        add_thermal_units(network, units)
        for lake in plants["hydro"]:
            keys = {"marginal_cost": lake.water_value_eur_mwh, "e_sum_max": lake.max_day_mwh}
            network.add("Generator", lake.name, p_nom=lake.p_max_mw, **keys, **at)
        for plant in plants["renewables"]:
            shares = np.array(plant.forecast) / plant.p_max_mw
            network.add("Generator", plant.name, p_nom=plant.p_max_mw, p_max_pu=shares, **at)
        for store in plants["storage"]:
            network.add(
                "StorageUnit",
                store.name,
                p_nom=store.discharge_mw,
                p_min_pu=-store.charge_mw / store.discharge_mw,
                max_hours=store.energy_mwh / store.discharge_mw,
                efficiency_store=store.efficiency,
                marginal_cost=store.wear_cost_eur_mwh,
                **at,
            )
        model = network.optimize.create_model()
        output = model.variables["Generator-p"].loc[:, [unit.name for unit in units]]
        model.add_constraints(output.sum() <= cap.max_day_mwh, name="cap")
        network.optimize.solve_model(mip_rel_gap=1e-7, log_to_console=False)
        return f"{-network.objective:,.0f} EUR"

    return work


def battery_value() -> None:
    folder = reference_folder() / "cases"
    known = json.loads((folder / "expected.json").read_text())["value-storage"]
    result = run_backtest(load_case(folder / "value-storage.toml"), known["from"], known["to"])
    for name, profit in result.strategies[["strategy", "profit_eur"]].to_numpy():
        share = profit / known["perfect_foresight_eur"]
        print(f"{name}: {profit:,.0f} EUR, {share:.2%} of the reference's perfect foresight")


def main() -> None:
    races = [
        (Instance(9, 96, 400, contracts=False), whole_company),
        (Instance(9, 96, 400), whole_company),
        (known := Instance(9, 24, 1, linear=True, contracts=False), gencobid),
    ]
    races += [(known, pypsa)] if find_spec("pypsa") else []
    print_row("thermal units x periods x paths", "method", "CPU s", "peak MB", "result")
    print("|---|---|--:|--:|---|")
    for instance, method in races:
        run = timed(method, instance)
        figures = f"{run.seconds:.1f}", f"{run.megabytes:.0f}", run.answer
        print_row(instance, method.__name__, *figures)
    if os.environ.get("GENCOBID_REFERENCE"):
        battery_value()


if __name__ == "__main__":
    main()
