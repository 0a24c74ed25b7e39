"""The CPU time and peak memory of a year's what-if: the table of docs/speed.md.

GENCOBID_REFERENCE=FOLDER python -m benchmarks.whatif_speed [FLEET ...]

Each run is a whole command, on 10 units and 300 paths. Every variant changes the price of gas,
so none can reuse another's work.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.reference import reference_folder
from benchmarks.timing import print_row

FLEETS = {
    "plain": ("", 0),
    "contracts": ("", 900),
    "ramps": ("ramp_up_mw_h = 150\nramp_down_mw_h = 150", 0),
}
VARIANTS = (1, 3)


def case_text(ramps: str, contract_mw: float) -> str:
    prices = reference_folder() / "data/prices/ES_hourly_2025_2026.csv.gz"
    units = "".join(
        f'[[units]]\nname = "u{i}"\np_min_mw = 170\np_max_mw = {380 + 5 * i}\nfuel = "gas"\n'
        f"heat_rate = {1.5 + 0.05 * i}\nno_load_fuel_mwh_h = 60\nstart_cost_eur = 17000\n"
        f'min_up_h = 4\nmin_down_h = 3\ninitially = "on"\ninitial_mw = 300\n{ramps}\n'
        for i in range(10)
    )
    return (
        f'[market]\nzone = "ES"\nday = "2026-01-01"\n[prices]\nfiles = ["{prices.as_posix()}"]\n'
        '[[fuels]]\nname = "gas"\nprice_eur_mwh = 28\nco2_t_mwh = 0.202\nco2_price_eur_t = 80\n'
        f'[[contracts]]\nname = "year"\npower_mw = {contract_mw}\nprice_eur_mwh = 60\n{units}'
    )


def measured(fleet: str, variants: int) -> tuple[float, float]:
    """Return the command's CPU seconds and its peak megabytes."""
    with tempfile.TemporaryDirectory() as scratch:
        (Path(scratch) / "case.toml").write_text(case_text(*FLEETS[fleet]))
        gas = ",".join(str(29 + number) for number in range(variants))
        command = [sys.executable, "-m", "gencobid", "whatif", "case.toml", "--days", "365"]
        command += ["--vary", f"fuels.gas.price_eur_mwh={gas}", "--jobs", "1", "--out", "out"]
        process = subprocess.Popen(command, cwd=scratch, stdout=subprocess.DEVNULL)
        _, status, used = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"the what-if of {fleet} failed")
    return used.ru_utime + used.ru_stime, used.ru_maxrss / 2 ** (
        20 if sys.platform == "darwin" else 10
    )


def main(*fleets: str) -> None:
    print_row("fleet", *(f"{n} variants: CPU s, MB" for n in VARIANTS), "CPU s a variant")
    for fleet in fleets or FLEETS:
        few, many = runs = [measured(fleet, count) for count in VARIANTS]
        each = (many[0] - few[0]) / (VARIANTS[1] - VARIANTS[0])
        print_row(fleet, *(f"{seconds:.0f}, {peak:.0f}" for seconds, peak in runs), f"{each:.1f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
