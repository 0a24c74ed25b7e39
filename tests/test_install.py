"""Installing away from the checkout, as a user would."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.command import checked_summary

ROOT = Path(__file__).resolve().parents[1]


def test_the_demo_runs_from_a_wheel_and_from_a_git_url(request, tmp_path):
    if not request.config.getoption("--install"):
        pytest.skip("downloads every dependency, so it runs only with --install")
    programs = tmp_path / "venv" / ("Scripts" if os.name == "nt" else "bin")
    pip = [programs / "python", "-m", "pip", "--quiet"]

    def run(*command):
        subprocess.run(command, cwd=tmp_path, check=True)

    run(sys.executable, "-m", "venv", tmp_path / "venv")
    run(*pip, "wheel", "--no-deps", ROOT)
    (wheel,) = tmp_path.glob("gencobid-*.whl")
    for name, source in {"wheel": wheel, "git": f"git+{ROOT.as_uri()}"}.items():
        run(*pip, "install", source)
        # Each install compiles its kernels anew, so the second does without them.
        quick = ["--set=model=naive", "--set=units.*.order=curve"] * (name == "git")
        few = "--set=scenarios.paths=100", "--set=risk.frontier_points=0"
        run(programs / "gencobid", "demo", "--out", name, *few, *quick)
        assert checked_summary(tmp_path / name)["status"] == "optimal"
        run(programs / "python", "-c", "from gencobid import __version__, solve_bid")
        run(programs / "python", "-m", "gencobid", "--version")
        run(*pip, "uninstall", "--yes", "gencobid")
