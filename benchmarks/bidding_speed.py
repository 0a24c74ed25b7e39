"""Time and memory of a bid, beside PyPSA and the paper's program handed straight to HiGHS.

python -m benchmarks.bidding_speed
"""

import os
from collections.abc import Callable
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from pyomo.contrib.solver.solvers.highs import Highs

from benchmarks.instances import Instance
from benchmarks.pypsa_peer import pypsa
from benchmarks.timing import Method, print_row, timed
from bidding import Risk, SolverSettings, extensive_form, solve_bid

QP_TIME_LIMIT_S = 40
SEEDS = range(5)
PGLIB_FILE = "data/fleets/pglib_uc_rts_gmlc_2020-01-27.json"


def gencobid(instance: Instance, formulation: str = "reduced") -> Callable[[], str]:
    inputs = (*instance.fleet(), instance.prices())
    risk, seconds = Risk(cvar_weight=instance.cvar_weight), instance.time_limit_s
    solver = SolverSettings(gap=instance.gap, time_limit_s=seconds, formulation=formulation)

    def work() -> str:
        bid = solve_bid(*inputs, risk=risk, solver=solver)
        ending = bid.status if bid.status == "optimal" else f"gap {bid.gap:.2%}"
        return f"{bid.objective_eur:,.2f}, {ending}"

    return work


def extensive(instance: Instance) -> Callable[[], str]:
    return gencobid(instance, "extensive")


def plain_qp(instance: Instance) -> Callable[[], str]:
    inputs = (*instance.fleet(), instance.prices())

    def work() -> str:
        results = Highs().solve(
            extensive_form(*inputs),
            time_limit=QP_TIME_LIMIT_S,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
        )
        if results.solution_status.name != "optimal":
            return "unsolved"
        return f"{results.incumbent_objective:,.2f}, optimal"

    return work


def own_speed() -> None:
    instances = [
        Instance(9, 24, 10_000, optimised=False),
        Instance(100, 96, 10_000, optimised=False),
        Instance(9, 24, 10_000),
        Instance(9, 96, 1000),
        Instance(9, 96, 1000, days=2, cheap=True),
        Instance(9, 24, 1000, cvar_weight=0.5),
        Instance(9, 24, 1000, cvar_weight=1),
        Instance(9, 24, 1000, ramp_share=0.25),
        Instance(9, 96, 1000, ramp_share=0.25),
        Instance(100, 96, 1000, gap=1e-4),
    ]
    if reference := os.environ.get("GENCOBID_REFERENCE"):
        instances.append(Instance(73, 24, 1000, days=2, fleet_file=Path(reference, PGLIB_FILE)))
    else:
        print("The pglib-uc fleet is left out: GENCOBID_REFERENCE is not set.\n")
    print_row("units x periods x scenarios", "seed 0, CPU s", "slowest seed", "peak MB", "optimal")
    print("|---|--:|--:|--:|--:|")
    for instance in instances:
        runs = [timed(gencobid, replace(instance, seed=seed)) for seed in SEEDS]
        print_row(
            instance,
            f"{runs[0].seconds:.2f}",
            f"{max(run.seconds for run in runs):.2f}",
            f"{max(run.megabytes for run in runs):.0f}",
            f"{sum(run.answer.endswith('optimal') for run in runs)} of {len(runs)}",
        )


def beside_peers() -> None:
    races: list[tuple[Instance, list[Method]]] = [
        (Instance(9, 24, count, optimised=False), [extensive, plain_qp]) for count in (10, 50)
    ]
    if find_spec("pypsa"):
        races += [(Instance(9, 24, count, linear=True), [pypsa]) for count in (25, 200)]
    else:
        print('PyPSA is left out; pip install ".[benchmark]" adds it.\n')
    print_row(
        "units x periods x scenarios",
        "method",
        "CPU s",
        "times ours",
        "peak MB",
        "objective, EUR",
    )
    print("|---|---|--:|--:|--:|---|")
    for instance, peers in races:
        ours = timed(gencobid, instance, repeats=3)
        for method in (gencobid, *peers):
            run = ours if method is gencobid else timed(method, instance)
            ratio = f"{run.seconds / ours.seconds:,.0f}"
            print_row(
                instance,
                method.__name__,
                f"{run.seconds:.2f}",
                ratio,
                f"{run.megabytes:.0f}",
                run.answer,
            )


if __name__ == "__main__":
    own_speed()
    print()
    beside_peers()
