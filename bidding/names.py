"""Checks on the names that tie contracts to units."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from forecasting.files.errors import suggestion
from forecasting.files.settings import entry_key, shown


def naming_problems(units: Sequence[Any], contracts: Sequence[Any]) -> list[str]:
    """Repeated names and unknown units.

    This takes unvalidated tables, so that these problems are reported together with all others.
    """
    problems = [
        f"{kind}.{name}.name = {shown(name)}: {count} {kind} have this name"
        for kind, entries in (("units", units), ("contracts", contracts))
        for name, count in Counter(_names(entries)).items()
        if count > 1
    ]
    known = _names(units)
    for index, contract in enumerate(contracts):
        eligible = contract.get("units") if isinstance(contract, Mapping) else None
        if known and isinstance(eligible, list | tuple):
            problems += [
                f"contracts{entry_key(contracts, index)}.units = {shown(name)}: "
                f"no unit has this name; {suggestion(name, known)}"
                for name in eligible
                if isinstance(name, str) and name not in known
            ]
    return problems


def _names(entries: Sequence[Any]) -> list[str]:
    names = [entry.get("name") for entry in entries if isinstance(entry, Mapping)]
    return [name for name in names if isinstance(name, str)]
