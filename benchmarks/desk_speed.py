"""The steps of a desk's day, each as a whole command, beside the first release.

python -m benchmarks.desk_speed [RELEASE_FOLDER]

Without a folder, the release is taken from git. It needs the extra `benchmark`. Both run its demo,
which has only curves. Today's demo, with blocks and other plants, is beyond the release.
"""

import os
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.timing import print_row
from cases.results.audit import OFFER_TABLES

ROOT, RELEASE = Path(__file__).resolve().parents[1], "f3e1506"
REPEATS = 3
BID = "bid case.toml --jobs 1 --day 2026-03-10"
TRIP = "--set units.ccgt-north.outages=[{}]"
NO_FRONTIER = "--set risk.frontier_points=0"
AFTER = f"{BID} --previous yesterday/out"
# No two results lie beside each other, so a run finds only what it is pointed to. A step whose
# folder is numbered is repeated.
STEPS = {
    "the first bid, which compiles": "bid case.toml --jobs 1 --day 2026-03-09 --out yesterday/out",
    "the morning's bid, with `--fresh`": f"{BID} --fresh --out fresh/out",
    "the morning's bid, after yesterday's": f"{AFTER} --out then/{{n}}/out",
    "the same, without the frontier": f"{AFTER} {NO_FRONTIER} --out bare/out",
    "a trip, as a late change": f"{BID} {TRIP} --previous then/0/out --out late/{{n}}/out",
    "`check`": "check case.toml late/{n}/out",
    "`settle`": "settle case.toml late/{n}/out --prices prices.csv",
}


def run(code: Path, folder: Path, arguments: str) -> tuple[float, float]:
    """Run a checkout's command, and return the seconds on the clock and on the processors."""

    def clocks() -> tuple[float, float]:
        used = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.perf_counter(), used.ru_utime + used.ru_stime

    paths = os.pathsep.join(filter(None, [str(code), os.environ.get("PYTHONPATH")]))
    # An installed package has its bytecode, so the checkouts may write theirs.
    environment = os.environ | {"PYTHONPATH": paths, "PYTHONDONTWRITEBYTECODE": ""}
    environment["NUMBA_CACHE_DIR"] = str(folder / "compiled")
    command = [sys.executable, "-c", "from cases.cli import main; main()", *arguments.split()]
    start = clocks()
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{code}: gencobid {arguments} failed:\n{done.stderr}")
    wall, processors = (after - before for before, after in zip(start, clocks(), strict=True))
    return wall, processors


def checked_out_release(folder: Path) -> Path:
    archive = folder.with_suffix(".zip")
    subprocess.run(["git", "archive", "--output", archive, RELEASE], cwd=ROOT, check=True)
    shutil.unpack_archive(archive, folder)
    return folder


def main(release_folder: str | None = None) -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        release = Path(release_folder or checked_out_release(scratch / "code")).resolve()
        # Each column has the code that runs, and the code whose demo it runs.
        columns = {
            f"curves, {RELEASE}": (release, release),
            "curves, now": (ROOT, release),
            "blocks, now": (ROOT, ROOT),
        }
        desks = [(code, scratch / str(number)) for number, (code, _) in enumerate(columns.values())]
        for (_, folder), (_, demo) in zip(desks, columns.values(), strict=True):
            run(demo, scratch, f"new {folder.name}")
        print_row("CPU seconds (on the clock)", *columns)
        for step, arguments in STEPS.items():
            # The columns take turns, so that a change in the machine's load meets them all.
            rounds = [
                [run(*desk, arguments.replace("{n}", str(number))) for desk in desks]
                for number in range(REPEATS if "{n}" in arguments else 1)
            ]
            print_row(step, *map(_medians, zip(*rounds, strict=True)))
        for column, (code, folder) in list(zip(columns, desks, strict=True))[1:]:
            run(code, folder, f"{BID} {TRIP} --fresh {NO_FRONTIER} --out trip/out")
            pairs = ("then/0", "fresh"), ("late/0", "trip")
            is_same = all(_offers(folder / a) == _offers(folder / b) for a, b in pairs)
            print(f"{column}: the offers {'equal' if is_same else 'DIFFER from'} fresh runs'.")


def _medians(runs: tuple[tuple[float, float], ...]) -> str:
    wall, processors = map(statistics.median, zip(*runs, strict=True))
    return f"{processors:.1f} ({wall:.1f})"


def _offers(folder: Path) -> list[bytes]:
    return [(folder / "out" / name).read_bytes() for name in OFFER_TABLES]


if __name__ == "__main__":
    main(*sys.argv[1:2])
