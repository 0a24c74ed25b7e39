import json
import subprocess
import sys

from tests.support.case_with_history import some_prices
from tests.support.made_up import write_prices

NOISY = """
import atexit, os

class Noisy:
    def forecast(self, history, periods):
        print("from Python")
        os.write(1, b"from compiled code")
        atexit.register(os.write, 1, b"flushed at the end")
        return [50.0] * len(periods)
"""


def test_only_the_summary_reaches_stdout(tmp_path):
    (model := tmp_path / "noisy.py").write_text(NOISY)
    prices = write_prices(tmp_path / "prices.csv", some_prices(10))
    command = ["forecast", prices, "--model", f"{model}:Noisy", "--out", tmp_path / "f.csv"]
    done = subprocess.run(
        [sys.executable, "-m", "gencobid", *command, "--json"], capture_output=True, text=True
    )
    assert json.loads(done.stdout)["mean_price"] == 50
    for noise in ("from Python", "from compiled code", "flushed at the end"):
        assert noise in done.stderr
