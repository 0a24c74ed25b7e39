"""Time and memory of a bid, beside the paper's program handed straight to HiGHS.

python -m benchmarks.bidding_speed
"""

import multiprocessing
import resource
import statistics
import sys
import time
from collections.abc import Callable

from pyomo.contrib.solver.solvers.highs import Highs

from benchmarks.instances import made_up_fleet, made_up_scenarios
from bidding import Contract, SolverSettings, Unit, extensive_form, solve_bid
from scenarios import ScenarioSet

Method = Callable[[list[Unit], list[Contract], ScenarioSet], str]
TIME_LIMIT_S = 40
REPEATS = 3


def reduced(units: list[Unit], contracts: list[Contract], scenarios: ScenarioSet) -> str:
    bid = solve_bid(units, contracts, scenarios)
    return f"{bid.objective_eur:,.2f}, gap {bid.gap:.0e}"


def extensive(units: list[Unit], contracts: list[Contract], scenarios: ScenarioSet) -> str:
    settings = SolverSettings(formulation="extensive", time_limit_s=TIME_LIMIT_S)
    bid = solve_bid(units, contracts, scenarios, solver=settings)
    return f"{bid.objective_eur:,.2f}, gap {bid.gap:.0e}"


def plain_qp(units: list[Unit], contracts: list[Contract], scenarios: ScenarioSet) -> str:
    results = Highs().solve(
        extensive_form(units, contracts, scenarios),
        time_limit=TIME_LIMIT_S,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    if results.solution_status.name != "optimal":
        return f"unsolved ({results.termination_condition.name})"
    return f"{results.incumbent_objective:,.2f}"


RUNS: list[tuple[Method, int, int, int, bool]] = [
    (reduced, 9, 24, 10, False),
    (extensive, 9, 24, 10, False),
    (plain_qp, 9, 24, 10, False),
    (reduced, 9, 24, 50, False),
    (extensive, 9, 24, 50, False),
    (plain_qp, 9, 24, 50, False),
    (reduced, 9, 24, 10_000, False),
    (reduced, 100, 96, 10_000, False),
    (reduced, 100, 96, 10_000, True),
]


def measure(
    method: Method, units: int, periods: int, scenarios: int, outages: bool
) -> tuple[float, float, str]:
    inputs = (*made_up_fleet(units, periods, outages), made_up_scenarios(scenarios, periods))
    start = time.perf_counter()
    answer = method(*inputs)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / 2 ** (20 if sys.platform == "darwin" else 10)
    return seconds, megabytes, answer


def main() -> None:
    print("| units x periods x scenarios | method | seconds | peak MB | objective, EUR |")
    print("|---|---|--:|--:|---|")
    # A new process for each run, so that nothing is warm and each peak is its own.
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for run in RUNS:
            method, units, periods, scenarios, outages = run
            repeats = REPEATS if method is reduced else 1
            times, peaks, answers = zip(
                *(pool.apply(measure, run) for _ in range(repeats)), strict=True
            )
            size = f"{units} x {periods} x {scenarios:,}{', outages' if outages else ''}"
            seconds = statistics.median(times)
            cells = [size, method.__name__, f"{seconds:.2f}", f"{max(peaks):.0f}", answers[0]]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
