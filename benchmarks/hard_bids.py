"""CPU seconds of the hardest bids and of a backtest with ramps, beside the first release.

GENCOBID_REFERENCE=FOLDER python -m benchmarks.hard_bids [RELEASE_FOLDER]

Without a folder, the release is taken from git. It needs the package defusedxml.
"""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from benchmarks.desk_speed import RELEASE, ROOT, checked_out_release
from benchmarks.instances import Instance
from benchmarks.reference import reference_folder
from benchmarks.timing import print_row

FLAT = Instance(25, 96, 1000, seed=1, cheap=True, flat=True, gap=1e-3)
RISKY = Instance(9, 96, 1000, ramp_share=0.25, cvar_weight=0.5, gap=1e-3)
INSTANCES = (
    Instance(100, 96, 1000, ramp_share=0.25, gap=1e-4, time_limit_s=600),
    replace(FLAT, units=30),
    replace(FLAT, shaped=True),
    replace(FLAT, alike=True, seed=2),
    replace(FLAT, alike=True, shaped=True, periods=24),
    RISKY,
    replace(RISKY, units=20),
)
BID = """
from benchmarks.bidding_speed import Instance, gencobid
from benchmarks.timing import measure
run = measure(gencobid, {!r})
print(f"{{run.seconds:.1f}} | {{run.answer}}")
"""
COMMAND = "from cases.cli import main; main()"
BACKTEST_DAYS = 10


def python(code: Path, folder: Path, *arguments: str) -> tuple[str, float]:
    """Run a program on a checkout's packages, and return what it prints and its CPU seconds."""

    def used() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    path = os.pathsep.join([str(code), os.environ.get("PYTHONPATH", "")])
    environment, before = os.environ | {"PYTHONPATH": path}, used()
    command = [sys.executable, "-c", *arguments]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{code} failed:\n{done.stderr}")
    return done.stdout.strip(), used() - before


def backtest_day(code: Path, folder: Path) -> str:
    """Return what each further day adds to the whole command, with its four strategies."""
    case = reference_folder().resolve() / "cases" / "value-ES-ramps.toml"

    def seconds(days: int) -> float:
        out = tempfile.mkdtemp(dir=folder)
        options = f"--from 2026-05-01 --to 2026-05-{days:02} --jobs 1 --out".split()
        return python(code, folder, COMMAND, "backtest", str(case), *options, out)[1]

    seconds(1)  # This compiles.
    return f"{(seconds(1 + BACKTEST_DAYS) - seconds(1)) / BACKTEST_DAYS:.2f} | "


def main(release_folder: str | None = None) -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        codes = Path(release_folder or checked_out_release(scratch / "code")).resolve(), ROOT
        shutil.copytree(ROOT / "benchmarks", scratch / "benchmarks")  # Both get today's instances.
        print_row("work", f"{RELEASE}, CPU s", "its result", "now, CPU s", "its result")
        print("|---|--:|---|--:|---|")
        for instance in INSTANCES:
            print_row(instance, *(python(code, scratch, BID.format(instance))[0] for code in codes))
        print_row("a backtest's day", *(backtest_day(code, scratch) for code in codes))


if __name__ == "__main__":
    main(*sys.argv[1:2])
