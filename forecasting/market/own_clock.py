"""Reading a pandas table that was passed with no zone and no options."""

import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from forecasting.common.errors import GencobidWarning, InputError, warn
from forecasting.common.held import Labelled
from forecasting.market.placing import ZONE_OPTION
from forecasting.market.zones import find_zone
from forecasting.tables.frames import times_in
from forecasting.tables.table import FRAME_NAME

Result = TypeVar("Result")
_OPTION = re.compile(r"--(?:read|set) (\w+)=(.+?), or \w+\.\1 in a case")


def on_own_clock(read: Callable[..., Result], given: Labelled) -> Result:
    """Call a public reader in the table's own time zone, if it has one.

    The reader's advice is for commands and cases, so it is put as a call of that reader instead.
    """
    with_zone, zone, times = f'{read.__name__}(table, zone="ES")', None, times_in(given)
    # A fixed offset has no name, and is left to the reader.
    with suppress(InputError):
        zone = find_zone(str(getattr(times, "tz", None))).timezone

    def in_python(message: object) -> str:
        text = str(message).replace(ZONE_OPTION, f"as in {with_zone}")
        return _OPTION.sub(rf'{read.__name__}(table, \1="\2")', text)

    try:
        with warnings.catch_warnings(
            record=True, action="always", category=GencobidWarning
        ) as said:
            result = read(given, zone=zone)
    except InputError as error:
        advice = "\nGive the table a DatetimeIndex, or a column of times." * (times is None)
        error.args = (in_python(error) + advice,)
        raise
    for each in said:
        warnings.warn(in_python(each.message), each.category, stacklevel=3)
    if zone:
        warn(
            f"{FRAME_NAME}: delivery days follow its clock, {zone}, with no holidays or market "
            f"rules; for those, name the bidding zone, as in {with_zone}"
        )
    return result
