import os
import re
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import settings

from cases.case_file import defaults
from cases.examples import write_example
from forecasting.history.sources import connection
from forecasting.models.ensemble import pretrained
from tests.support.services import NAMES, TOKENS, running_services

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--install", action="store_true", help="also test installing, which downloads")


def pytest_collection_modifyitems(items):
    # The longest files go first, so that no worker is left alone with one at the end.
    items.sort(key=lambda item: item.path.name not in ("test_docs.py", "test_install.py"))


def pytest_make_parametrize_id(val, argname):
    # Archives hold the time they were packed, and parallel workers must agree on every test's name.
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def reference():
    folder = os.environ.get("GENCOBID_REFERENCE")
    if not folder:
        pytest.skip("GENCOBID_REFERENCE does not name the folder of real prices and solved cases")
    return Path(folder)


@pytest.fixture
def quick_blocks(monkeypatch):
    """Let commands run as they are written, but with fewer paths for blocks and no frontier."""
    monkeypatch.setattr(defaults, "_PATHS_FOR_BLOCKS", 40)
    monkeypatch.setattr(defaults, "_FRONTIER_POINTS_FOR_BLOCKS", 0)


@pytest.fixture(scope="session")
def pristine_example(tmp_path_factory):
    case = write_example(tmp_path_factory.mktemp("example"))
    # The frontier, auto, blocks and storage take most of a run. The demo's tests cover them.
    text = case.read_text().replace("[risk]", "[risk]\nfrontier_points = 0")
    text = re.sub(r"(?m)^(order|offer_all) = .*\n", "", text)
    text = text[: text.index("[[storage]]")] + text[text.index("# What you have sold") :]
    case.write_text(text.replace('# model = "tsfa"', 'model = "tsfa"'))
    return case


@pytest.fixture
def example(pristine_example, tmp_path):
    """The path of a private copy of the synthetic case."""
    return shutil.copytree(pristine_example.parent, tmp_path / "example") / "case.toml"


@pytest.fixture(scope="session", autouse=True)
def no_live_services():
    """An empty address is refused, so a test that forgets `services` cannot reach a real one."""
    with pytest.MonkeyPatch.context() as patch:
        for variable in (*(f"GENCOBID_{name.upper()}_URL" for name in NAMES), *TOKENS):
            patch.setenv(variable, "")
        yield


@pytest.fixture
def services(monkeypatch):
    """Stand-ins for the services that `fetch` asks, which it retries without a pause."""
    monkeypatch.setattr(connection, "RETRY", connection.RETRY.copy_with(backoff_factor=0))
    with running_services() as running:
        for variable, value in (running.environment() | {"no_proxy": "127.0.0.1"}).items():
            monkeypatch.setenv(variable, value)
        yield running


class StandInChronos:
    """Answers as Chronos-2's pipeline does, from every number that it is given."""

    quantiles = (0.1, 0.3, 0.5, 0.7, 0.9)

    def __init__(self):
        self.tasks = []

    def from_pretrained(self, checkpoint, device_map):
        return self

    def predict(self, tasks, prediction_length):
        (task,) = tasks
        self.tasks.append(task)
        week = task["target"][-168:].reshape(7, prediction_length)
        given = [
            *task.get("past_covariates", {}).values(),
            *task.get("future_covariates", {}).values(),
        ]
        nudge = 1e-6 * sum(np.nansum(values) for values in given)
        self.answer = np.quantile(week, self.quantiles, axis=0).T + nudge
        return [self.answer.T[None]]


@pytest.fixture
def stand_in_chronos(monkeypatch):
    pipeline = StandInChronos()
    monkeypatch.setitem(sys.modules, "chronos", SimpleNamespace(Chronos2Pipeline=pipeline))
    pretrained._pipeline.cache_clear()
    yield pipeline
    pretrained._pipeline.cache_clear()
