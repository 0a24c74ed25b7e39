"""`import gencobid`, `python -m gencobid`, and users' files that have a package's name."""

import os
import subprocess
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import pytest

import gencobid

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("forecasting", "scenarios", "bidding", "cases")


def python(folder, *arguments):
    return subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
        check=False,
    )


def script(folder, text, name="script.py"):
    (folder / name).write_text(text)
    return python(folder, name)


def test_it_offers_exactly_the_exports_of_the_four_packages():
    exports = [(name, each) for each in map(import_module, PACKAGES) for name in each.__all__]
    assert gencobid.__all__ == sorted(name for name, _ in exports)
    assert dir(gencobid) == sorted([*gencobid.__all__, "__version__"])
    imported = {}
    exec("from gencobid import *", imported)
    assert all(imported[name] is getattr(package, name) for name, package in exports)
    assert gencobid.__version__ == version("gencobid")
    with pytest.raises(AttributeError, match="no attribute 'solve'"):
        gencobid.solve  # noqa: B018


def test_importing_it_loads_nothing_heavy(tmp_path):
    text = "import sys, gencobid; dir(gencobid), gencobid.__version__; print(*sys.modules)"
    loaded = set(script(tmp_path, text).stdout.split())
    assert "gencobid" in loaded
    assert not loaded & {"numpy", "pandas", "pydantic", "typer"}


def test_it_runs_as_a_module_beside_folders_of_data(tmp_path):
    for name in (*PACKAGES, "gencobid"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "prices.csv").touch()
    result = python(tmp_path, "-m", "gencobid", "--version")
    assert (result.returncode, result.stdout) == (0, f"gencobid {version('gencobid')}\n")


@pytest.mark.parametrize("is_package", [False, True])
@pytest.mark.parametrize("name", PACKAGES)
def test_a_clash_is_named_without_running_the_user_s_file(tmp_path, name, is_package):
    own = tmp_path / (name if is_package else f"{name}.py")
    file = own / "__init__.py" if is_package else own
    file.parent.mkdir(exist_ok=True)
    file.write_text("print('ran')")
    later = PACKAGES[PACKAGES.index(name) + 1 :]
    results = [script(tmp_path, f"from {each} import *") for each in ("gencobid", *later)]
    results.append(python(tmp_path, "-m", "gencobid", "--version"))
    for result in results:
        assert (result.returncode, result.stdout) == (1, "")
        assert f"{own} hides gencobid's package '{name}'" in result.stderr
        assert "rename it" in result.stderr
    assert "Traceback" not in results[-1].stderr


def test_the_script_itself_can_be_the_clash(tmp_path):
    result = script(tmp_path, "import gencobid", name="scenarios.py")
    assert f"ImportError: {tmp_path / 'scenarios.py'} hides" in result.stderr


def test_a_program_may_use_the_names_of_packages_that_it_does_not_need(tmp_path):
    (tmp_path / "cases.py").write_text("WEIGHT = 0.5")
    text = """
import cases
from bidding import Risk
from forecasting.common.hashing import code_digest
print(Risk(cvar_weight=cases.WEIGHT).cvar_weight, len(code_digest()))
"""
    result = script(tmp_path, text, name="gencobid.py")
    assert (result.stdout, result.stderr) == ("0.5 64\n", "")
