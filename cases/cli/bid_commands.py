"""`gencobid bid`, `demo` and `new`."""

import tempfile
from contextlib import chdir
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from cases.cli import options
from cases.cli.console import plain_messages, show
from cases.cli.starting import collecting_rarely, import_pyomo_without_statistics, importing

if TYPE_CHECKING:
    from cases.daily.result import Result


def bid(
    case: options.CaseFile,
    out: options.OutFolder,
    day: Annotated[
        str | None, Option(metavar=options.DAY, help="Delivery day, in place of the case's.")
    ] = None,
    state: Annotated[
        Path | None,
        Option(metavar="FILE", help="The units at midnight: the state.json that settle wrote."),
    ] = None,
    previous: Annotated[
        Path | None,
        Option(metavar="DIR", help="The result to compare with and reuse. Default: that in --out."),
    ] = None,
    fresh: Annotated[
        bool, Option("--fresh", help="Forecast again, and take nothing from earlier results.")
    ] = False,
    zone: options.Zone = None,
    holidays: options.Holidays = None,
    read: options.Reading = None,
    overrides: options.Overrides = None,
    jobs: options.Jobs = -1,
    as_json: options.AsJson = False,
    debug: options.Debug = False,
) -> None:
    """Write a case's offers, futures allocation and report."""
    with plain_messages(debug, jobs, out=out), collecting_rarely():
        with importing():
            import_pyomo_without_statistics()
            from cases import load_case, run_case
            from cases.case_file.overrides import parse_overrides
            from cases.results.kept_state import warn_of_dropped_state
            from cases.results.reuse import earlier_results
            from forecasting.market.calendar import as_day

        changes = parse_overrides(overrides or []) | options.case_reading(read)
        delivery_day = None if day is None else as_day(day)
        changes |= options.case_market(day=delivery_day, zone=zone, holidays=holidays)
        changes |= {"state": state.absolute()} if state else {}
        before, reuse_candidates = (
            (None, []) if fresh and not previous else earlier_results(out, previous)
        )
        result = run_case(
            load_case(case, changes), previous=before, reuse=[] if fresh else reuse_candidates
        )
        if before is None and not result.case.state:
            warn_of_dropped_state(out, result.bid.scenarios.periods.first_day)
        _write_and_show(result, out, as_json, previous)


def demo(
    out: options.OutFolder = Path("gencobid-demo"),
    overrides: options.Overrides = None,
    as_json: options.AsJson = False,
    debug: options.Debug = False,
) -> None:
    """Run the whole job on a built-in synthetic case."""
    with plain_messages(debug, out=out), collecting_rarely():
        with importing():
            import_pyomo_without_statistics()
            from cases import load_case, run_case
            from cases.case_file.overrides import parse_overrides
            from cases.examples import write_example

        # Run inside the scratch folder, so that its random name stays out of the result.
        with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
            result = run_case(load_case(write_example(Path()), parse_overrides(overrides or [])))
        _write_and_show(result, out, as_json)


def new(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to put the case.")],
    real: Annotated[
        bool, Option("--real", help="Write a case for real prices, which fetch downloads.")
    ] = False,
    zone: Annotated[
        str | None, Option(help="Bidding zone of the real case (ES, PT, DE, ...).")
    ] = None,
    as_json: options.AsJson = False,
    debug: options.Debug = False,
) -> None:
    """Write a commented case to edit, with synthetic prices or ready to fetch real ones."""
    with plain_messages(debug):
        from cases.examples import write_example
        from cases.examples.real import token_notes, write_real_case
        from forecasting import InputError

        if real != (zone is not None):
            raise InputError("--real and --zone go together, as in --zone ES --real")
        if zone is None:
            case = write_example(folder)
            lines = [f"Wrote {case}, with synthetic prices beside it. Edit it, then run:"]
        else:
            case = write_real_case(folder, zone)
            lines = [f"Wrote {case}.", *token_notes(zone), "Put in your own units, then run:"]
            lines.append(f'  gencobid fetch "{case}"')
        lines.append(f'  gencobid bid "{case}" --out "{folder / "offers"}"')
        show({"case": str(case)}, "\n".join(lines), as_json)


def _write_and_show(
    result: "Result", out: Path, as_json: bool, previous: Path | None = None
) -> None:
    from cases.report.terminal import bid_text, changes_text
    from cases.results.changes import notes_on_other_days

    lines = [bid_text(result.case.name, result.bid, result._risk), result._provenance.note]
    lines += notes_on_other_days(out, previous, result.bid.scenarios.periods.first_day)
    result.write(out)
    if result._changes:
        lines.append(changes_text(result._changes, result.bid.expected_profit_eur))
    lines.append(
        f"Checked and wrote {out / 'offers.csv'}. Open {out / 'report.html'} to read the report."
    )
    show(result.summary(), "\n".join(filter(None, lines)), as_json)


COMMANDS = (demo, new, bid)
