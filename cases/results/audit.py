"""The audit trail: what a result was made from, and by which software."""

import platform
import re
from contextlib import suppress
from dataclasses import asdict
from datetime import date
from functools import cache
from importlib.metadata import PackageNotFoundError, requires, version
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict
from pydantic_core import to_jsonable_python

from bidding import Bid
from bidding.desk.reading import ALLOCATION, COMPLEX_ORDERS, OFFERS, SCHEDULE
from cases.case_file.case import Case
from cases.documents import AUDIT, CASE, RESULT_FORMAT, read_document
from cases.results.resolving import is_stored
from forecasting.common.errors import InputError, listing
from forecasting.common.hashing import code_digest, hashes_of
from forecasting.common.settings import problems_in

_BINDING = ("units", "contracts", "fuels", "market", "state", "risk", "prices")
_OFFER_FILES = (OFFERS, SCHEDULE, ALLOCATION, COMPLEX_ORDERS, CASE)
_FOR_DEVELOPERS = re.compile(r"""extra == ['"](test|lint|benchmark|dev)['"]""")


class Trail(BaseModel):
    """The parts of a stored `audit.json` that later commands use."""

    model_config = ConfigDict(frozen=True)
    overrides: dict[str, Any] = {}
    inputs: dict[str, str] = {}
    outputs: dict[str, str] = {}
    scenarios_depend_on: dict[str, Any] | None = None


def trail_in(folder: Path) -> Trail:
    """An empty one if the folder has none."""
    if not (path := folder / AUDIT).exists():
        return Trail()
    document = read_document(path)
    if problems := problems_in(Trail, document):
        raise InputError(listing(f"{path}: is damaged", problems))
    return Trail.model_validate(document)


def binding_overrides(folder: Path) -> dict[str, Any]:
    """Those of a result's overrides that are not about its forecast or its solver."""
    overrides = trail_in(folder).overrides
    return {key: value for key, value in overrides.items() if key.partition(".")[0] in _BINDING}


def offer_hashes(folder: Path) -> dict[str, str]:
    """Of the files that `check` and `settle` read, as they are now."""
    return hashes_of(folder / name for name in _OFFER_FILES if (folder / name).exists())


def edited_in(folder: Path) -> tuple[str, ...]:
    written, now = trail_in(folder).outputs, offer_hashes(folder)
    return tuple(n for n in _OFFER_FILES if n in written and now.get(str(folder / n)) != written[n])


@cache
def software() -> dict[str, str]:
    """Versions, and a hash of gencobid's source, which can change under one version."""
    found = {"gencobid": version("gencobid"), "python": platform.python_version()}
    for requirement in requires("gencobid") or []:
        name = re.split(r"[^\w.-]", requirement)[0]
        if not _FOR_DEVELOPERS.search(requirement):
            with suppress(PackageNotFoundError):
                found[name] = version(name)
    return found | {"gencobid_source_sha256": code_digest()}


def source_of(case: Case) -> dict[str, Any]:
    """The files, model and settings behind the scenarios."""
    if case.scenarios.file is not None:
        return {"scenarios": {"file": str(case.scenarios.file)}}
    return case.model_dump(
        mode="json", include={"prices", "forecast", "scenarios"}, exclude_none=True
    )


def audit_of(case: Case, bid: Bid) -> dict[str, Any]:
    """All of `audit.json` that does not depend on the run's files."""
    periods = bid.scenarios.periods
    terms, rules = periods.calendar.terms_on(periods.first_day), asdict(bid.problem.rules)
    since = f" from {terms.since}" if terms and terms.since > date.min else ""
    earlier = trail_in(case._file.parent).overrides if case._file and is_stored(case) else {}
    return {
        "format": RESULT_FORMAT,
        "day": periods.first_day.isoformat(),
        "overrides": earlier | to_jsonable_python(case._overrides, fallback=str),
        "settings": source_of(case) | case.model_dump(mode="json", include={"risk", "solver"}),
        "seed": None if case.scenarios.file else case.scenarios.seed,
        "rule_set": f"{periods.calendar.zone}{since}" if terms else "plain",
        "rules": rules,
        "rules_set_by_the_case": sorted(case.market.overrides_on(periods.first_day)),
        "versions": software(),
    }
