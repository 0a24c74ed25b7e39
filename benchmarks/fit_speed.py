"""The factor and GARCH models' fits on real prices, beside the first release.

python -m benchmarks.fit_speed [RELEASE_FOLDER]

Without a folder, the release is taken from git. Its models know no covariates by default.
"""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from benchmarks.desk_speed import RELEASE, ROOT, checked_out_release
from benchmarks.reference import reference_folder
from benchmarks.timing import print_row

MODELS = (
    *("tsfa", "dfa", "seadfa", "garch-seadfa", "sarma", "sarma-garch"),
    *("arma-sgarch", "arma-gjr", "arma-egarch", "arma-ngarch-m"),
)
# Each sample is a market, the country of its holidays, and the first day after the fit.
SAMPLES = (
    ("NP", "NO", "2016-12-27"),
    ("NP", "NO", "2018-12-24"),
    ("BE", "BE", "2015-01-04"),
    ("BE", "BE", "2016-12-31"),
    ("DE", "DE", "2016-01-04"),
    ("DE", "DE", "2017-12-31"),
)
# Both checkouts run this. It answers each line with the CPU seconds of that fit.
WORKER = """
import functools, json, sys, time
from forecasting import read_prices
from forecasting.registry import make_model

read = functools.cache(read_prices)
for line in sys.stdin:
    options, file, country, day = json.loads(line)
    model, history = make_model(options), read(file, holidays=country).known_for(day)
    start = time.process_time()
    model.fit(history)
    print(time.process_time() - start, flush=True)
"""


def worker(code: Path) -> "subprocess.Popen[str]":
    return subprocess.Popen(
        [sys.executable, "-W", "ignore", "-c", WORKER],
        cwd=code,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def fit_seconds(
    process: "subprocess.Popen[str]", options: dict[str, Any], sample: tuple[str, str, str]
) -> float:
    assert process.stdin
    assert process.stdout
    market, country, day = sample
    file = (reference_folder() / f"data/prices/{market}.csv.gz").resolve()
    print(json.dumps([options, str(file), country, day]), file=process.stdin, flush=True)
    return float(process.stdout.readline())


def main(release_folder: str | None = None) -> None:
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        release = Path(release_folder or checked_out_release(scratch / "code"))
        then, now = (stack.enter_context(worker(code)) for code in (release, ROOT))
        print_row(
            "model", f"{RELEASE}, s", "without covariates, s", "with them, s", "times as long"
        )
        print("|---|--:|--:|--:|--:|")
        for name in MODELS:
            model: dict[str, Any] = {"model": name}
            without: dict[str, Any] = {"model": name, "covariates": []}
            columns = [(then, model), (now, without), (now, model)]
            for column in columns[::2]:  # This loads or compiles the model's code.
                fit_seconds(*column, SAMPLES[0])
            # The columns take turns, so that a change in the machine's load meets them all.
            rows = [[fit_seconds(*column, sample) for column in columns] for sample in SAMPLES]
            means = [sum(column) / len(SAMPLES) for column in zip(*rows, strict=True)]
            ratio = max(means[1:]) / means[0]
            print_row(f"`{name}`", *(f"{each:.3f}" for each in means), f"{ratio:.1f}")


if __name__ == "__main__":
    main(*sys.argv[1:2])
