"""`gencobid fetch`."""

from typing import Annotated

from typer import Option

from cases.cli import options
from cases.cli.console import plain_messages, show


def fetch(
    case: options.CaseFile,
    day: Annotated[
        str | None,
        Option(metavar=options.DAY, help="Last delivery day. Default: the case's, or tomorrow."),
    ] = None,
    overrides: options.Overrides = None,
    as_json: options.AsJson = False,
    debug: options.Debug = False,
) -> None:
    """Download the prices, forecasts and gas prices that a case lacks."""
    with plain_messages(debug):
        from cases.case_file.overrides import parse_overrides
        from cases.fetching.run import fetch_case
        from forecasting.market.calendar import as_day

        changes = parse_overrides(overrides or [])
        changes |= options.case_market(day=None if day is None else as_day(day))
        fetched = fetch_case(case, changes)
        show(fetched.summary(), fetched.text(), as_json)
        fetched.require_success()


COMMANDS = (fetch,)
