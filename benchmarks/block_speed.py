"""Time and memory of bids with groups of blocks, beside the same fleets on curves.

python -m benchmarks.block_speed
"""

from collections.abc import Callable

from benchmarks.instances import Instance
from benchmarks.timing import print_row, timed
from bidding import OfferRules, SolverSettings, solve_bid
from bidding.thermal.path_schedules import compile_kernels

SOLVER = SolverSettings(gap=1e-4, time_limit_s=300)


def bidder(instance: Instance, order: str) -> Callable[[], str]:
    units, contracts = instance.fleet()
    units = [unit.model_copy(update={"order": order}) for unit in units]
    scenarios, rules = instance.prices(), OfferRules(max_group_blocks=5)
    compile_kernels()

    def work() -> str:
        bid = solve_bid(units, contracts, scenarios, rules=rules, solver=SOLVER)
        return f"{bid.held_out_profit_eur:,.0f}"

    return work


def best(instance: Instance) -> Callable[[], str]:
    return bidder(instance, "best")


def curve(instance: Instance) -> Callable[[], str]:
    return bidder(instance, "curve")


def main() -> None:
    print_row("units x periods x paths", "order", "peak MB", "CPU s", "profit, EUR")
    print("|---|---|--:|--:|--:|")
    for units in (9, 100):
        for contracts in (False, True):
            instance = Instance(units, 96, 400, ramp_share=0.5, contracts=contracts)
            for method in (best, curve):
                run = timed(method, instance)
                figures = f"{run.megabytes:.0f}", f"{run.seconds:.1f}", run.answer
                print_row(instance, method.__name__, *figures)


if __name__ == "__main__":
    main()
