"""The audit trail, which records the inputs, settings and software behind a result."""

import platform
import re
from contextlib import suppress
from dataclasses import asdict
from datetime import date
from functools import cache
from importlib.metadata import PackageNotFoundError, requires, version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, ConfigDict
from pydantic_core import to_jsonable_python

from bidding.desk.reading import ALLOCATION, BLOCKS, COMPLEX_ORDERS, OFFERS, PURCHASES, SCHEDULE
from bidding.inputs.names import NAMED_LISTS
from cases.case_file.case import Case
from cases.result_files import (
    AUDIT_FILE,
    CASE_FILE,
    CORRECTIONS_FILE,
    KEPT_STATE_FILE,
    RESULT_FORMAT,
    SETTLEMENT_FILES,
    SUMMARY_FILE,
    WORKBOOK_FILE,
    read_document,
)
from cases.results.resolved_case import is_from_a_result
from forecasting.common.errors import InputError, listing
from forecasting.common.hashing import code_digest, hashes_of
from forecasting.common.settings import problems_in

if TYPE_CHECKING:
    from bidding import Bid

_SECTIONS_BEHIND_OFFERS = (*NAMED_LISTS, "market", "state", "risk", "prices")
OFFER_TABLES = (OFFERS, SCHEDULE, ALLOCATION, COMPLEX_ORDERS, BLOCKS, PURCHASES)
_OFFER_FILES = (*OFFER_TABLES, CASE_FILE)
_VIEWS = WORKBOOK_FILE, "report.html"
PLAIN_RULES = "plain"
_FOR_DEVELOPERS = re.compile(r"""extra == ['"](test|lint|benchmark|dev)['"]""")


class AuditTrail(BaseModel):
    """The parts of a stored `audit.json` that later commands use."""

    model_config = ConfigDict(frozen=True)
    overrides: dict[str, Any] = {}
    inputs: dict[str, str] = {}
    outputs: dict[str, str] = {}
    rule_set: str | None = None
    scenarios_depend_on: dict[str, Any] | None = None


def read_audit_trail(folder: Path) -> AuditTrail:
    """Read the folder's `audit.json`, or return an empty trail if it has none."""
    if not (path := folder / AUDIT_FILE).exists():
        return AuditTrail()
    document = read_document(path)
    if problems := problems_in(AuditTrail, document):
        raise InputError(listing(f"{path}: is damaged", problems))
    return AuditTrail.model_validate(document)


def overrides_behind_offers(folder: Path) -> dict[str, Any]:
    """Return a result's overrides, except those that only concern its forecast or its solver."""
    overrides = read_audit_trail(folder).overrides
    if "state" in overrides and (kept := folder / KEPT_STATE_FILE).exists():
        overrides = overrides | {"state": kept.absolute()}
    return {
        key: value
        for key, value in overrides.items()
        if key.partition(".")[0] in _SECTIONS_BEHIND_OFFERS
    }


def offer_hashes(folder: Path) -> dict[str, str]:
    """Hash the files that `check` and `settle` read, as they are now."""
    return hashes_of(folder / name for name in _OFFER_FILES if (folder / name).exists())


def files_behind(folder: Path) -> list[Path]:
    """List a result's own files, and those from which it was made."""
    trail = read_audit_trail(folder)
    own = *trail.outputs, *_OFFER_FILES, *SETTLEMENT_FILES, *_VIEWS
    own += CORRECTIONS_FILE, SUMMARY_FILE, AUDIT_FILE
    return [*(folder / name for name in own), *map(Path, trail.inputs)]


def files_edited_in(folder: Path) -> tuple[str, ...]:
    """Name the offer files whose content is no longer what the bid wrote."""
    written, now = read_audit_trail(folder).outputs, offer_hashes(folder)
    return tuple(n for n in _OFFER_FILES if n in written and now.get(str(folder / n)) != written[n])


@cache
def software_versions() -> dict[str, str]:
    """Return the installed versions, and a hash of gencobid's source.

    The hash is needed because the source can change while the version stays the same.
    """
    found = {"gencobid": version("gencobid"), "python": platform.python_version()}
    for requirement in requires("gencobid") or []:
        name = re.split(r"[^\w.-]", requirement)[0]
        if not _FOR_DEVELOPERS.search(requirement):
            with suppress(PackageNotFoundError):
                found[name] = version(name)
    return found | {"gencobid_source_sha256": code_digest()}


def scenario_source_of(case: Case) -> dict[str, Any]:
    """Describe the files, the model and the settings behind the scenarios."""
    if case.scenarios.file is not None:
        return {"scenarios": {"file": str(case.scenarios.file)}}
    return case.model_dump(
        mode="json", include={"prices", "forecast", "scenarios"}, exclude_none=True
    )


def audit_of(case: Case, bid: "Bid") -> dict[str, Any]:
    """Return the parts of `audit.json` that do not depend on the files of the run."""
    periods, calendar = bid.scenarios.periods, bid.scenarios.periods.calendar
    terms, rules = calendar.terms_on(periods.first_day), asdict(bid.problem.rules)
    since = f" from {terms.since}" if terms and terms.since > date.min else ""
    earlier = (
        read_audit_trail(case._file.parent).overrides
        if case._file and is_from_a_result(case)
        else {}
    )
    return {
        "format": RESULT_FORMAT,
        "day": periods.first_day.isoformat(),
        "overrides": earlier | to_jsonable_python(case._overrides, fallback=str),
        "settings": scenario_source_of(case)
        | case.model_dump(mode="json", include={"risk", "solver"}),
        "seed": None if case.scenarios.file else case.scenarios.seed,
        "rule_set": f"{calendar.zone}{since}" if terms or calendar.lead else PLAIN_RULES,
        "rules": rules,
        "rules_set_by_the_case": sorted(case.market.overrides_on(periods.first_day)),
        "versions": software_versions(),
    }
