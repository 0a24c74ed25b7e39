"""Check a folder of offers against a case."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from bidding.desk.accounts import cents
from bidding.desk.check import accepted_breaches_of, breaches_of
from bidding.desk.edits import Edit
from bidding.desk.findings import Finding, finding_lines, findings_frame
from bidding.desk.withheld import withheld_in
from bidding.errors import CheckError
from cases.case_file.case import Case
from cases.case_file.loading import CaseSource, load_case
from cases.desk.hand_edits import edits_in
from cases.desk.workbook_edits import require_unedited_workbook
from cases.result_files import CASE_FILE, RESULT_FORMAT, SCENARIOS_FILE
from cases.results.audit import files_edited_in, overrides_behind_offers
from cases.results.plain_rules import on_rules_as_bid
from cases.results.reading import StoredOffers, read_offers, stored_case
from cases.results.resolved_case import differences
from forecasting import InputError
from forecasting.common.arguments import checks_types
from forecasting.common.errors import counted, listing, warn
from forecasting.common.locking import held_still
from forecasting.common.notebook import notebook_html
from forecasting.market.calendar import Calendar

_MOST_LINES = 40


@dataclass(frozen=True, eq=False, repr=False)
class Verdict:
    """The outcome of checking a folder of offers, as `check_offers` returns it.

    Attributes
    ----------
    edited : tuple of str
        The names of the files that have been edited since the bid wrote them.
    """

    _stored: StoredOffers
    _findings: list[Finding]
    edited: tuple[str, ...]
    _find_edits: Callable[[], list[Edit]]

    @classmethod
    def on(
        cls,
        stored: StoredOffers,
        edited: tuple[str, ...] = (),
        find_edits: Callable[[], list[Edit]] = list,
    ) -> "Verdict":
        """Check the stored offers, and return the verdict."""
        return cls(stored, stored.unplaced_rows + breaches_of(stored.book), edited, find_edits)

    def __repr__(self) -> str:
        found = "valid" if self.valid else f"invalid in {counted(len(self._findings), 'place')}"
        return f"Verdict({self._stored.book.periods}: {found})"

    def _repr_html_(self) -> str:
        return notebook_html(repr(self), {"Breaches": self.breaches})

    @property
    def valid(self) -> bool:
        """Whether the offers break no rule."""
        return not self._findings

    @property
    def breaches(self) -> pd.DataFrame:
        """A row for each breach of a rule, with the columns `name`, `time`, `rule` and `detail`."""
        return findings_frame(self._findings, self._stored.book.periods)

    @property
    def accepted_breaches(self) -> pd.DataFrame:
        """The possible ramp breaches that an imbalance price accepts, laid out like `breaches`."""
        return findings_frame(self._accepted, self._stored.book.periods)

    @cached_property
    def _accepted(self) -> list[Finding]:
        return accepted_breaches_of(self._stored.book)

    @property
    def withheld(self) -> pd.DataFrame:
        """A row for each unit and period with capacity that is available but not offered."""
        return withheld_in(self._stored.book)

    @property
    def edits(self) -> pd.DataFrame:
        """A row for each edit by hand, with its effect on the profit that the bid expected.

        The columns are `name, time, last_time, detail, effect_eur`. It is worked out from the
        folder when it is first read.
        """
        times = [time.isoformat() for time in self._stored.book.periods.times]
        rows = [
            (
                edit.name,
                times[edit.first],
                times[edit.last],
                edit.detail,
                cents(edit.effect_eur) / 100,
            )
            for edit in self._edits
        ]
        return pd.DataFrame(rows, columns=["name", "time", "last_time", "detail", "effect_eur"])

    @cached_property
    def _edits(self) -> list[Edit]:
        return self._find_edits() if self.edited else []

    def summary(self) -> dict[str, Any]:
        """Give the verdict as plain values.

        Returns
        -------
        dict
            What `gencobid check --json` prints.
        """
        return {
            "format": RESULT_FORMAT,
            "valid": self.valid,
            "day": self._stored.book.periods.first_day.isoformat(),
            "breaches": self.breaches.to_dict("records"),
            "accepted_breaches": self.accepted_breaches.to_dict("records"),
            "withheld_mwh": round(float(self.withheld["withheld_mwh"].sum()), 6),
            "edited": list(self.edited),
            "edits": self.edits.to_dict("records"),
        }

    def require_valid(self, subject: str) -> None:
        """Raise `CheckError` if there is a breach. `subject` names the offers in its message."""
        if not self.valid:
            lines = list(finding_lines(self._findings, self._stored.book.periods))
            heading = f"{subject} fail the check in {counted(len(self._findings), 'place')}"
            raise CheckError(listing(heading, lines, _MOST_LINES))


@checks_types
def check_offers(
    case: CaseSource,
    folder: str | PathLike[str],
    overrides: Mapping[str, Any] | None = None,
) -> Verdict:
    """Check a folder's offer files against the case file as it is now, without the solver.

    Parameters
    ----------
    case : str, path or Case
        The case file. To check against the case as it was bid, name the folder's
        `resolved-case.json`.
    folder : str or path
        The folder that holds `offers.csv`. The delivery day is taken from it, and so are the
        bid's own overrides, unless `case` is a `Case`.
    overrides : mapping, optional
        New values by dotted key, as for `load_case`. They apply on top of the bid's own.

    Returns
    -------
    Verdict
        The breaches, if any. Offers that break a rule raise no error.

    Raises
    ------
    InputError
        If the case or an offer file cannot be read, or if the workbook has been edited.
    """
    with held_still(Path(folder)):
        return _verdict_on(case, Path(folder), dict(overrides or {}))


def _verdict_on(case: CaseSource, folder: Path, own: dict[str, Any]) -> Verdict:
    if (as_bid := stored_case(folder)) is None:
        return Verdict.on(read_offers(folder, load_case(case, own)))
    path = case._file if isinstance(case, Case) else Path(case)
    is_own = path is not None and path.exists() and path.samefile(folder / CASE_FILE)
    # A `Case` already has its overrides, whose paths may be relative to another folder.
    behind = {} if is_own or isinstance(case, Case) else overrides_behind_offers(folder)
    replayed = {key: value for key, value in behind.items() if key not in own}
    skip_price_files = {"prices.files": [], "scenarios.file": (folder / SCENARIOS_FILE).absolute()}
    try:
        given = load_case(case, replayed | skip_price_files | own)
        now = on_rules_as_bid(folder, as_bid, _with_delivery_day_of(as_bid, given))
        if now.market.day:
            now.require_state_for(now.market.day)
    except InputError as error:
        if is_own:
            raise
        hint = f"To check against the case as it was bid, name {folder / CASE_FILE}."
        raise InputError(f"{error}\n{hint}") from error
    if given.market.day not in (None, now.market.day):
        mismatch = f"{folder}: holds the offers for {now.market.day}"
        if "market.day" in own:
            raise InputError(f"{mismatch}, not for {given.market.day}")
        name = path or "the case"
        warn(f"{mismatch}, and is checked for that day, but {name} is now for {given.market.day}")
    stored = read_offers(folder, now)
    require_unedited_workbook(folder, stored.book.periods)
    if changed := differences(as_bid, now, stored.book):
        warn(listing("the case has changed since the bid, and counts as it is now", changed))
    find_edits = partial(edits_in, folder, as_bid, now, stored.book)
    return Verdict.on(stored, files_edited_in(folder), find_edits)


def _with_delivery_day_of(as_bid: Case, case: Case) -> Case:
    """Give `case` the bid's delivery day, and what it leaves open of the bid's market."""
    market, then = case.market, as_bid.market
    zone = market.zone or then.zone
    found: dict[str, Any] = {
        "day": then.day,
        "zone": zone,
        "holidays": market.holidays or then.holidays,
    }
    found["fixed_term_tick_eur"] = market.fixed_term_tick_eur or then.fixed_term_tick_eur
    market = market.model_copy(update=found)
    if then.day and market.on(Calendar(zone), then.day).period_minutes is None:
        market = market.model_copy(update={"period_minutes": then.period_minutes})
    return case.model_copy(update={"market": market})
