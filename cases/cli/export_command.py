"""`gencobid export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cases.cli import options
from cases.cli.console import plain_messages, show


def export(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder with offers.csv.")],
    layout: Annotated[
        str | None,
        Option("--format", metavar="grid|nordpool", help="A grid by period, or Nord Pool's JSON."),
    ] = None,
    template: Annotated[
        Path | None, Option(metavar="FILE", help="Your own Jinja template, in place of --format.")
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="The file to write; a grid may be .xlsx. Default: stdout."),
    ] = None,
    auction: Annotated[
        Path | None, Option(metavar="FILE", help="Nord Pool's reply to GET /auctions/{id}.")
    ] = None,
    portfolio: Annotated[
        list[str] | None,
        Option(metavar="[UNIT=]NAME", help="The portfolio of one unit, or the rest; repeatable."),
    ] = None,
    area: Annotated[
        str | None, Option(metavar="CODE", help="Nord Pool's area. Default: the case's zone.")
    ] = None,
    case: Annotated[
        Path | None, Option(metavar="FILE", help="The case to check against. Default: as bid.")
    ] = None,
    overrides: options.Overrides = None,
    as_json: options.AsJson = False,
    debug: options.Debug = False,
) -> None:
    """Check written offers, and hand them over as a grid, as Nord Pool's JSON or by a template."""
    with plain_messages(debug):
        from cases import export_offers
        from cases.case_file.overrides import parse_overrides

        exported = export_offers(
            folder,
            out,
            format=layout,
            template=template,
            auction=auction,
            portfolios=_portfolios(portfolio or []),
            area=area,
            case=case,
            overrides=parse_overrides(overrides or []),
        )
        summary = exported.summary()
        day, last = summary["day"], summary["periods"]
        text = f"Wrote {out}: the checked offers for {day}, periods 1 to {last}."
        if summary["edited"]:
            text += f"\nEdited since the bid: {', '.join(summary['edited'])}."
        show(summary, text if out else str(exported.content).removesuffix("\n"), as_json)


def _portfolios(assignments: list[str]) -> dict[str, str]:
    from cases.export.nord_pool import EVERY_OTHER
    from forecasting import InputError

    chosen: dict[str, str] = {}
    for assignment in assignments:
        unit, _, name = (part.strip() for part in assignment.rpartition("="))
        if not name:
            raise InputError(f"--portfolio {assignment}: should be NAME or UNIT=NAME")
        if (first := chosen.setdefault(unit or EVERY_OTHER, name)) != name:
            raise InputError(f"--portfolio {assignment}: {first} is named for the same units")
    return chosen


COMMANDS = (export,)
