"""Checks on the names that tie contracts and limits to units, and units to fuels."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

from forecasting.common.errors import suggestion
from forecasting.common.settings import entry_key, shown

NAMED_LISTS = ("units", "contracts", "fuels", "storage", "hydro", "renewables", "limits")
PLANT_LISTS = ("units", "hydro", "storage", "renewables")
# Offers name the plants in one column, and purchases name storage beside contracts.
_SHARING_NAMES = (PLANT_LISTS, ("contracts", "storage"))


def naming_problems(lists: Mapping[str, Sequence[Any]]) -> list[str]:
    """Return a message for each repeated or unknown name in the `NAMED_LISTS`.

    This takes unvalidated tables, so that these problems are reported together with all others.
    """
    names = {kind: _names(lists[kind]) for kind in NAMED_LISTS}
    problems = [
        f"{kind}.{name}.name = {shown(name)}: {count} {kind} have this name"
        for kind in NAMED_LISTS
        for name, count in Counter(names[kind]).items()
        if count > 1
    ]
    problems += [
        f"{kind}.{name}.name = {shown(name)}: is also among the {other}"
        for kinds in _SHARING_NAMES
        for other, kind in combinations(kinds, 2)
        for name in sorted(set(names[kind]) & set(names[other]))
    ]
    firm, alone = names["units"] + names["hydro"], names["storage"] + names["renewables"]
    for kind in ("contracts", "limits") if firm or alone else ():
        problems += _unknown(kind, lists[kind], "units", firm, "unit", alone)
    problems += _unknown("units", lists["units"], "fuel", names["fuels"], "fuel")
    return problems


def _unknown(
    kind: str,
    entries: Sequence[Any],
    key: str,
    known: list[str],
    noun: str,
    unfit: Sequence[str] = (),
) -> Iterator[str]:
    for index, entry in enumerate(entries):
        named = entry.get(key) if isinstance(entry, Mapping) else None
        for name in named if isinstance(named, list | tuple) else [named]:
            if isinstance(name, str) and name not in known:
                hint = suggestion(name, known) if known else f"add it to the {noun}s"
                cause = f"no {noun} has this name; {hint}"
                if name in unfit:
                    cause = "only thermal units and hydro plants can be named here"
                yield f"{kind}{entry_key(entries, index)}.{key} = {shown(name)}: {cause}"


def _names(entries: Sequence[Any]) -> list[str]:
    names = [entry.get("name") for entry in entries if isinstance(entry, Mapping)]
    return [name for name in names if isinstance(name, str)]
