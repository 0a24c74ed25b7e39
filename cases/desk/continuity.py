"""Check that the days of a statement follow on from each other."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import pairwise

from bidding import Settlement
from forecasting.common.errors import counted, listing, some_of, warn

# Rounding to the tick leaves less than this in a storage plant.
_NOTABLE_MWH = 0.25


def warn_of_discontinuities(days: Sequence[Settlement]) -> None:
    """Warn of missing days, and of units whose state at midnight differs between two days.

    Neither is corrected, because only the desk knows what the plants did.
    """
    missing = [
        str(before.day + timedelta(days=later))
        for before, after in pairwise(days)
        for later in range(1, (after.day - before.day).days)
    ]
    if missing:
        warn(f"the statement lacks {counted(len(missing), 'day')}: {some_of(missing)}")
    pairs = [(before, after) for before, after in pairwise(days) if before.state.day == after.day]
    for what, mismatches in (
        ("a start or stop", _state_mismatches),
        ("a jump in stored energy", _level_mismatches),
    ):
        if jumps := [line for pair in pairs for line in mismatches(*pair)]:
            heading = f"{what} at midnight is in neither day's accounts; bid with --state"
            warn(listing(heading, jumps))


def _level_mismatches(before: Settlement, after: Settlement) -> Iterator[str]:
    for plant in after._book.assets.storage:
        level = before.state.storage_mwh.get(plant.name, plant.initial_mwh)
        if abs(level - plant.initial_mwh) > _NOTABLE_MWH:
            yield (
                f"{plant.name} ended {before.day} at {level:g} MWh, but {after.day} was bid from "
                f"{plant.initial_mwh:g} MWh"
            )


def _state_mismatches(before: Settlement, after: Settlement) -> Iterator[str]:
    for limits, running in zip(after._book.unit_limits, after._delivery.running, strict=True):
        name, was_on = limits.unit.name, limits.spells(running)[0].on
        if (left := before.state.units.get(name)) and left.on != was_on:
            then, now = ("off", "on") if was_on else ("on", "off")
            yield f"{name} ended {before.day} {then}, but {after.day} was bid as if it were {now}"
