"""Stored work expires with any change to the source, which is tried on a copy of the tree."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

from forecasting.common import hashing

ROOT = Path(__file__).resolve().parents[1]
PROGRAM = """
import json, shutil, sys
from pathlib import Path
from forecasting import GencobidError
from forecasting.common import hashing
from forecasting.common.deeper import moved

def digest():
    hashing.code_digest.cache_clear()
    return hashing.code_digest()

found = {"copy": digest(), "moved": moved.code_digest(), "changed": []}
for file in map(Path, sys.argv[1:]):
    file.write_bytes(file.read_bytes() + b" ")
    found["changed"].append(digest())
Path("bidding/api.py").rename("bidding/api2.py")
found["changed"].append(digest())
file.write_bytes(file.read_bytes().replace(b"\\r\\n", b"\\n").replace(b"\\n", b"\\r\\n"))
found["with Windows line endings"] = digest()
shutil.rmtree("scenarios")
try:
    digest()
except GencobidError as error:
    found["error"] = str(error)
print(json.dumps(found))
"""


def test_the_digest_follows_every_kind_of_file_in_every_shipped_package(tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    one_of_each_kind = {}
    for package in project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]:
        caches = shutil.ignore_patterns("__pycache__", ".*", "py.typed")
        shutil.copytree(ROOT / package, tmp_path / package, ignore=caches)
        for file in filter(Path.is_file, (tmp_path / package).rglob("*")):
            one_of_each_kind[package, len(file.parts), file.suffix] = file
    (tmp_path / "forecasting/common/deeper").mkdir()
    shutil.copy(hashing.__file__, tmp_path / "forecasting/common/deeper/moved.py")

    output = subprocess.check_output(
        [sys.executable, "-c", PROGRAM, *one_of_each_kind.values()],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
    )
    found = json.loads(output)
    assert found["moved"] == found["copy"] != hashing.code_digest()
    assert len({found["copy"], *found["changed"]}) == len(one_of_each_kind) + 2
    assert found["with Windows line endings"] == found["changed"][-1]
    assert f"{tmp_path / 'scenarios'}: gencobid's source files are missing" in found["error"]
