"""Things to tell the desk, each about a unit or contract, a period and a rule."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from forecasting.common.arrays import Bools
from forecasting.market.periods import Periods


class Finding(NamedTuple):
    name: str
    period: int | None  # None: the whole day, or no period of it
    rule: str
    detail: str


def where(mask: Bools) -> list[int]:
    periods: list[int] = np.flatnonzero(mask).tolist()
    return periods


def findings_frame(findings: Iterable[Finding], periods: Periods) -> pd.DataFrame:
    """Return the columns `name, time, rule, detail`. The time is empty for the whole day."""
    frame = pd.DataFrame(list(findings), columns=Finding._fields, dtype=object)
    labels = [time.isoformat() for time in periods.times] if len(frame) else []
    frame["period"] = ["" if period is None else labels[period] for period in frame["period"]]
    return frame.rename(columns={"period": "time"})


def finding_lines(findings: Sequence[Finding], periods: Periods) -> Iterator[str]:
    """Yield a line for each finding, or for each run of periods with the same finding."""
    numbered = zip(range(len(findings)), findings, strict=True)
    for _, run in groupby(
        numbered, lambda pair: pair[1]._replace(period=(pair[1].period or 0) - pair[0])
    ):
        first, *others = (finding for _, finding in run)
        when = ""
        if first.period is not None:
            last = first.period + len(others)
            numbers = f"periods {first.period + 1}-{last + 1}" if others else f"period {last + 1}"
            when = f", {periods.describe_run(first.period, last)} ({numbers})"
        yield f"{first.name}{when}: {first.rule}: {first.detail}"
