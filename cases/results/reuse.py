"""Store a run's scenarios with its result, so that a late change need not forecast again."""

import json
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pydantic_core

from cases.case_file.case import Case
from cases.result_files import AUDIT_FILE, CASE_FILE, OUTLOOK_FILE, RESULT_FORMAT, SUMMARY_FILE
from cases.results.audit import AuditTrail, read_audit_trail, software_versions
from cases.results.reading import stored_case
from forecasting import InputError, Periods
from forecasting.common.arrays import Floats
from forecasting.common.errors import some_of
from forecasting.common.hashing import sha256
from forecasting.common.held import FileOrTable
from forecasting.common.writing import encoded, restore_previous
from forecasting.history.arrivals import arrival_files
from forecasting.market.calendar import Calendar
from scenarios import ScenarioSet

# These market keys do not affect the scenarios. Any other key, also a future one, prevents reuse
# when it changes.
_ONLY_FOR_OFFERS = {
    "instrumental_price_eur_mwh",
    "price_tick_eur_mwh",
    "power_tick_mw",
    "max_steps",
    "max_group_blocks",
    "fixed_term_tick_eur",
    "offer_all",
    "revenue_tax",
    "imbalance_price_eur_mwh",
}
_MOST_NEIGHBOURS = 50
SOFTWARE = "the software"


@dataclass(frozen=True, eq=False)
class ReusableOutlook:
    """All that a result takes from the prices and the forecast, as `outlook.json` stores it."""

    scenarios: ScenarioSet
    charts: dict[str, Any]
    warnings: tuple[str, ...]
    paths: Floats | None  # Beside interval scenarios, these are the delivery day's joint paths.

    def to_json(self) -> str:
        scenarios, periods = self.scenarios, self.scenarios.periods
        document = {
            "format": RESULT_FORMAT,
            "calendar": asdict(periods.calendar),
            "days": periods.days.astype(str).tolist(),
            "minutes": periods.minutes_by_day.tolist(),
            "names": scenarios.names,
            "probabilities": scenarios.probabilities.tolist(),
            "prices": scenarios.prices.tolist(),
            "distance_lost": scenarios.distance_lost,
            "charts": self.charts,
            "warnings": [encoded(message).decode() for message in self.warnings],
            "paths": None if self.paths is None else self.paths.tolist(),
        }
        # Pydantic writes and reads so many numbers several times as fast as `json` does.
        return pydantic_core.to_json(document).decode() + "\n"

    @classmethod
    def from_json(cls, text: bytes) -> "ReusableOutlook":
        document = pydantic_core.from_json(text)
        days, minutes = np.array(document["days"], dtype="M8[D]"), np.array(document["minutes"])
        periods = Periods.covering(Calendar(**document["calendar"]), days, minutes)
        keys = "prices", "probabilities", "names", "distance_lost"
        scenarios = ScenarioSet(periods, *(document[key] for key in keys))
        paths = np.array(document["paths"]) if document.get("paths") else None
        return cls(scenarios, document["charts"], tuple(document["warnings"]), paths)


def price_inputs(case: Case) -> list[FileOrTable]:
    """List the files, folders and pandas tables that the scenarios are made from."""
    quotes = filter(None, [case.forward.file])
    if case.scenarios.file is not None:
        return [*case.prices.files, case.scenarios.file, *quotes]
    model_files = (value for _, value in case.forecast if isinstance(value, FileOrTable))
    return [*case.prices.files, *arrival_files(case.prices.files), *model_files, *quotes]


def scenario_dependencies(case: Case, hashes: Mapping[str, str]) -> dict[str, Any] | None:
    """Describe everything that shapes the scenarios, given the hashes of `price_inputs`.

    Return None if they are never reused: a scenario file is simply read again, and a user's own
    model class may depend on anything.
    """
    is_own = case.forecast.model == "class" or case.forecast.holds_an_object
    if case.scenarios.file is not None or is_own:
        return None
    sections = {
        "market": case.market.model_dump(mode="json", exclude=_ONLY_FOR_OFFERS),
        "prices": case.prices.model_dump(mode="json", exclude={"files"}),
        "forward": case.forward.model_dump(mode="json", exclude={"file"}),
        "forecast": case.forecast.model_dump(mode="json", exclude={"file"}),
        "scenarios": case.scenarios.model_dump(mode="json"),
    }
    return {
        "the input files": [[Path(path).name, digest] for path, digest in hashes.items()],
        SOFTWARE: sha256(json.dumps(software_versions())),
        **{
            f"{name}.{key}": value for name, keys in sections.items() for key, value in keys.items()
        },
    }


def reusable_outlook_in(folder: Path, dependencies: Mapping[str, Any]) -> ReusableOutlook | str:
    """Return the folder's outlook if it is still valid, or else the reason why it is not."""
    try:
        trail = read_audit_trail(folder)
    except (InputError, OSError):
        return f"its {AUDIT_FILE} cannot be read"
    if trail.scenarios_depend_on is None:
        return "it has none from a forecast"
    if changed := changed_since(trail, dependencies):
        return f"{some_of(changed, 3)} changed"
    found = output_as_written(folder, OUTLOOK_FILE)
    return ReusableOutlook.from_json(found) if isinstance(found, bytes) else found


def changed_since(trail: AuditTrail, dependencies: Mapping[str, Any]) -> list[str]:
    """Name the `scenario_dependencies` that differ from those of an earlier result."""
    earlier = trail.scenarios_depend_on or {}
    return [key for key in {**dependencies, **earlier} if dependencies.get(key) != earlier.get(key)]


def output_as_written(folder: Path, name: str) -> bytes | str:
    """Return a result's file if it is as the bid wrote it, or else say what is wrong with it."""
    try:
        written, content = read_audit_trail(folder).outputs.get(name), (folder / name).read_bytes()
    except (InputError, OSError):
        return f"its {AUDIT_FILE} or {name} cannot be read"
    return content if sha256(content) == written else f"its {name} was altered"


def earlier_results(out: Path, previous: Path | None) -> tuple[Path | None, Iterator[Path]]:
    """For a run into `out`, find the result to compare with and those to try for reuse."""
    if previous is not None and stored_case(previous) is None:
        raise InputError(f"{previous}: holds no result of gencobid bid, which has a {CASE_FILE}")
    restore_previous(out, SUMMARY_FILE)
    before = previous or (out if (out / CASE_FILE).exists() else None)
    return before, chain([before or out], _neighbours_of(out))


def _neighbours_of(folder: Path) -> Iterator[Path]:
    """Yield this user's results in the folders beside `folder`, newest first."""
    found = []
    for audit in folder.parent.glob(f"[!.]*/{AUDIT_FILE}"):
        with suppress(OSError):
            status = audit.stat()
            if sys.platform == "win32" or status.st_uid == os.getuid():
                found.append((status.st_mtime, audit.parent))
    yield from (neighbour for _, neighbour in sorted(found, reverse=True)[:_MOST_NEIGHBOURS])
