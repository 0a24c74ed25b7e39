"""`gencobid check` and `gencobid settle`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from cases.cli import options
from cases.cli.console import plain_messages, show
from cases.cli.starting import importing


def check(
    case: options.CaseFile,
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder with offers.csv.")],
    overrides: options.Overrides = None,
    as_json: options.AsJson = False,
    debug: options.Debug = False,
) -> None:
    """Check written offers against the market's rules, the units and the contracts."""
    with plain_messages(debug):
        with importing():
            from cases import check_offers
            from cases.case_file.overrides import parse_overrides
            from cases.report.check_text import accepted_ramp_lines, edit_lines, withheld_lines

        _require_case_first(case, folder)
        verdict = check_offers(case, folder, parse_overrides(overrides or []))
        book = verdict._stored.book
        lines = []
        if verdict.edited:
            lines.append(f"Edited since the bid: {', '.join(verdict.edited)}.")
            lines += edit_lines(verdict._edits, book.periods)
        if verdict.valid:
            lines.insert(0, f"{folder}: the offers for {book.periods} pass every check.")
            lines += accepted_ramp_lines(book, verdict._accepted) + withheld_lines(verdict.withheld)
        if lines or as_json:
            show(verdict.summary(), "\n".join(lines), as_json)
        verdict.require_valid(f"{folder}: the offers")


def settle(
    case: options.CaseFile,
    folders: Annotated[
        list[Path], Argument(metavar="DIR...", help="The folder of each day's offers.")
    ],
    prices: Annotated[
        list[Path], Option(metavar="FILE", help="The real prices: a file or folder; repeatable.")
    ],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where to write. Default: the offers' folder.")
    ] = None,
    marginal_share: Annotated[
        float | None,
        Option(min=0, max=1, help="The part sold of a step at the clearing price. Default: 1."),
    ] = None,
    accepted: Annotated[
        list[str] | None,
        Option(metavar="UNIT=BLOCK", help="The block really accepted, or 0 for none; repeatable."),
    ] = None,
    matched: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="The operator's programme: a table, or OMIE's PDBC file."),
    ] = None,
    withdraw: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Drop a correction that the day keeps, or all; repeatable."),
    ] = None,
    metered: Annotated[
        list[str] | None,
        Option(metavar="PLANT=FILE", help="A wind or solar plant's real output; repeatable."),
    ] = None,
    zone: options.Zone = None,
    holidays: options.Holidays = None,
    read: options.Reading = None,
    overrides: options.Overrides = None,
    as_json: options.AsJson = False,
    debug: options.Debug = False,
) -> None:
    """Clear written offers at real prices, and write the accounts and the state at midnight."""
    with plain_messages(debug, out=out):
        with importing():
            from cases import settle_offers
            from cases.case_file.overrides import parse_overrides
            from cases.report.statement_text import statement_text
            from forecasting.common.errors import InputError, warn

        _require_case_first(case, folders[-1])
        if out is None and len(folders) > 1:
            raise InputError(
                "with several folders of offers, name one for the statement with --out; "
                "for several price files, repeat --prices"
            )
        changes, out = parse_overrides(overrides or []), out or folders[0]
        changes |= options.case_market(zone=zone, holidays=holidays)
        changes |= dict(map(_metered_output, metered or []))
        statement = settle_offers(
            case,
            folders,
            prices,
            overrides=changes,
            marginal_share=marginal_share,
            accepted=dict(map(_unit_and_block, accepted or [])),
            matched=matched or [],
            withdraw=withdraw or [],
            **options.reading(read),
        )
        statement.write(out)
        is_corrected = any([overrides, metered, accepted, matched, withdraw])
        is_corrected |= marginal_share is not None
        if is_corrected and (folders[1:] or not out.samefile(folders[0])):
            warn(
                f"the corrections given here hold for {out} only; to keep them with a day, "
                "settle that day alone and without --out"
            )
        summary = statement.summary()
        show(summary, statement_text(statement.days, summary["corrections"], out), as_json)


def _require_case_first(case: Path, folder: Path) -> None:
    from forecasting.common.errors import InputError

    if case.is_dir() and folder.is_file():
        raise InputError(
            f"{case}: is a folder; name the case file first, and then the offers' folder"
        )


def _unit_and_block(text: str) -> tuple[str, int]:
    from forecasting.common.errors import InputError

    unit, _, block = (part.strip() for part in text.rpartition("="))
    if not (unit and block.isdecimal()):
        raise InputError(f"--accepted {text}: should be UNIT=BLOCK, such as CC1=2, or CC1=0")
    return unit, int(block)


def _metered_output(text: str) -> tuple[str, str]:
    from forecasting.common.errors import InputError

    plant, _, file = (part.strip() for part in text.partition("="))
    if not (plant and file):
        raise InputError(f"--metered {text}: should be PLANT=FILE, such as wind=meter.csv")
    return f"renewables.{plant}.metered", str(Path(file).absolute())


COMMANDS = (check, settle)
