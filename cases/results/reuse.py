"""A run's scenarios, stored so that a late change need not forecast again."""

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

from cases.case_file.case import Case
from cases.documents import AUDIT, CASE, OUTLOOK, RESULT_FORMAT, SUMMARY
from cases.results.audit import software, trail_in
from cases.results.stored import stored_case
from forecasting import InputError, Periods
from forecasting.common.errors import some_of
from forecasting.common.hashing import sha256
from forecasting.common.writing import restore_previous
from forecasting.market.calendar import Calendar
from scenarios import ScenarioSet

# Any other key of the market counts, also one that is added later.
_ONLY_FOR_OFFERS = {
    "instrumental_price_eur_mwh",
    "price_tick_eur_mwh",
    "power_tick_mw",
    "max_steps",
    "imbalance_price_eur_mwh",
}
_MOST_NEIGHBOURS = 50


@dataclass(frozen=True, eq=False)
class KeptOutlook:
    """All that a result takes from the prices and the forecast."""

    scenarios: ScenarioSet
    charts: dict[str, Any]
    warnings: tuple[str, ...]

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
            "warnings": self.warnings,
        }
        return json.dumps(document, separators=(",", ":")) + "\n"

    @classmethod
    def from_json(cls, text: bytes) -> "KeptOutlook":
        kept = json.loads(text)
        days, minutes = np.array(kept["days"], dtype="M8[D]"), np.array(kept["minutes"])
        periods = Periods.covering(Calendar(**kept["calendar"]), days, minutes)
        keys = "prices", "probabilities", "names", "distance_lost"
        scenarios = ScenarioSet(periods, *(kept[key] for key in keys))
        return cls(scenarios, kept["charts"], tuple(kept["warnings"]))


def price_inputs(case: Case) -> list[Path]:
    """The files and folders behind the scenarios."""
    if case.scenarios.file is not None:
        return [*case.prices.files, case.scenarios.file]
    return [*case.prices.files, *(value for _, value in case.forecast if isinstance(value, Path))]


def dependencies_of(case: Case, hashes: Mapping[str, str]) -> dict[str, Any] | None:
    """Everything that shapes a forecast's scenarios, given the hashes of `price_inputs`.

    None for a scenario file, and for a user's own class, which may depend on anything.
    """
    if case.scenarios.file is not None or case.forecast.model == "class":
        return None
    sections = {
        "market": case.market.model_dump(mode="json", exclude=_ONLY_FOR_OFFERS),
        "prices": case.prices.model_dump(mode="json", exclude={"files"}),
        "forecast": case.forecast.model_dump(mode="json", exclude={"file"}),
        "scenarios": case.scenarios.model_dump(mode="json"),
    }
    return {
        "the input files": [[Path(path).name, digest] for path, digest in hashes.items()],
        "the software": sha256(json.dumps(software())),
        **{
            f"{name}.{key}": value for name, keys in sections.items() for key, value in keys.items()
        },
    }


def kept_in(folder: Path, dependencies: Mapping[str, Any]) -> KeptOutlook | str:
    """The folder's outlook if it is still good, or else why not."""
    try:
        trail = trail_in(folder)
        if (then := trail.scenarios_depend_on) is None:
            return "it has none from a forecast"
        keys = {**dependencies, **then}
        if changed := [key for key in keys if dependencies.get(key) != then.get(key)]:
            return f"{some_of(changed, 3)} changed"
        text = (folder / OUTLOOK).read_bytes()
    except (InputError, OSError):
        return f"its {AUDIT} or {OUTLOOK} cannot be read"
    if sha256(text) != trail.outputs.get(OUTLOOK):
        return f"its {OUTLOOK} was altered"
    return KeptOutlook.from_json(text)


def earlier_results(out: Path, previous: Path | None) -> tuple[Path | None, Iterator[Path]]:
    """For a run into `out`: the result to compare with, and those that may lend scenarios."""
    if previous is not None and stored_case(previous) is None:
        raise InputError(f"{previous}: holds no result of gencobid bid, which has a {CASE}")
    restore_previous(out, SUMMARY)
    before = previous or (out if (out / CASE).exists() else None)
    return before, chain([before or out], _neighbours_of(out))


def _neighbours_of(folder: Path) -> Iterator[Path]:
    """This user's latest results beside a folder."""
    found = []
    for audit in folder.parent.glob(f"[!.]*/{AUDIT}"):
        with suppress(OSError):
            status = audit.stat()
            if sys.platform == "win32" or status.st_uid == os.getuid():
                found.append((status.st_mtime, audit.parent))
    yield from (neighbour for _, neighbour in sorted(found, reverse=True)[:_MOST_NEIGHBOURS])
