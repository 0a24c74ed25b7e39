"""Where gencobid's packages are installed, and the check that nothing hides them.

This package has a private name of its own so that no file of a user's, not even a script called
gencobid.py, is imported in its place.
"""

from importlib.util import find_spec
from pathlib import Path

# Each of these packages imports those before it.
PACKAGES = ("forecasting", "scenarios", "bidding", "cases", "gencobid")
ROOT = Path(__file__).parents[1]


def require_unshadowed(importer: str) -> None:
    """Raise `ImportError` if another module has the name of a package that `importer` needs.

    A clash with a package that it does not need is harmless: a program that uses only `bidding`
    may have a cases.py of its own.
    """
    clashes = [
        f"{other} hides gencobid's package {name!r}, because it has the same name and comes first "
        f"on Python's path; rename it, for example to my_{other.name}, or move it elsewhere"
        for name in PACKAGES[: PACKAGES.index(importer)]
        if (other := _found_in_place_of(name))
    ]
    if clashes:
        # Given the name, `python -m gencobid` prints the message without a traceback.
        raise ImportError("\n".join(clashes), name=importer)


def _found_in_place_of(package: str) -> Path | None:
    """Return the file or folder that Python would import under this name, unless it is ours."""
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        return None
    found = Path(spec.origin)
    if found.resolve() == (ROOT / package / "__init__.py").resolve():
        return None
    return found.parent if spec.submodule_search_locations else found
