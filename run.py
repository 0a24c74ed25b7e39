"""Set up a private environment in .venv and run gencobid, its tests or its linters in it.

python run.py demo      any gencobid command
python run.py test      the tests, on all cores; further arguments go to pytest
python run.py lint      ruff, mypy and the import rules; --install-only just sets them up
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
LINTERS = ["ruff check .", "ruff format --check .", "mypy", "lint-imports"]
# A file's tests share fixtures, so each file goes to one process.
ON_ALL_CORES = ["-n", "auto", "--maxprocesses", "8", "--dist", "loadfile", "--no-loadscope-reorder"]


def install(extra: str) -> None:
    """Install the project with an extra, unless this pyproject.toml is already installed."""
    wanted = hashlib.sha256(os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    receipt = ENVIRONMENT / f"installed-{extra or 'gencobid'}"
    if receipt.exists() and receipt.read_text() == wanted:
        return
    print(f"Installing into {ENVIRONMENT}; this takes a minute, once.", file=sys.stderr)
    project = f".[{extra}]" if extra else "."
    steps = [
        [sys.executable, "-m", "venv", str(ENVIRONMENT)],
        [str(PROGRAMS / "python"), "-m", "pip", "install", "--quiet", "--editable", project],
    ]
    for step in steps:
        if subprocess.call(step, cwd=ROOT, stdout=sys.stderr):
            sys.exit(f"Set-up failed at: {' '.join(step)}")
    receipt.write_text(wanted)


def call(program: str, *arguments: str, folder: Path = ROOT) -> int:
    return subprocess.call([str(PROGRAMS / program), *arguments], cwd=folder)


def main(task: str = "--help", *arguments: str) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("gencobid needs Python 3.11 or newer.")
    if task == "test":
        install("test")
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Each core has its own test process.
        return call("python", "-m", "pytest", *ON_ALL_CORES, *arguments)
    if task == "lint":
        install("lint")
        if arguments == ("--install-only",):
            return 0
        return max([call(*linter.split()) for linter in LINTERS])
    install("")
    return call("gencobid", task, *arguments, folder=Path.cwd())


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
