"""Checks on the names that tie contracts to units, and units to fuels."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from forecasting.common.errors import suggestion
from forecasting.common.settings import entry_key, shown


def naming_problems(
    units: Sequence[Any], contracts: Sequence[Any], fuels: Sequence[Any]
) -> list[str]:
    """Return a message for each repeated or unknown name.

    This takes unvalidated tables, so that these problems are reported together with all others.
    """
    problems = [
        f"{kind}.{name}.name = {shown(name)}: {count} {kind} have this name"
        for kind, entries in (("units", units), ("contracts", contracts), ("fuels", fuels))
        for name, count in Counter(_names(entries)).items()
        if count > 1
    ]
    if known := _names(units):
        problems += _unknown("contracts", contracts, "units", known, "unit")
    problems += _unknown("units", units, "fuel", _names(fuels), "fuel")
    return problems


def _unknown(
    kind: str, entries: Sequence[Any], key: str, known: list[str], noun: str
) -> Iterator[str]:
    for index, entry in enumerate(entries):
        named = entry.get(key) if isinstance(entry, Mapping) else None
        for name in named if isinstance(named, list | tuple) else [named]:
            if isinstance(name, str) and name not in known:
                hint = suggestion(name, known) if known else f"add it to the {noun}s"
                yield (
                    f"{kind}{entry_key(entries, index)}.{key} = {shown(name)}: "
                    f"no {noun} has this name; {hint}"
                )


def _names(entries: Sequence[Any]) -> list[str]:
    names = [entry.get("name") for entry in entries if isinstance(entry, Mapping)]
    return [name for name in names if isinstance(name, str)]
