"""`gencobid backtest`, `gencobid worth`, `gencobid whatif` and `gencobid study`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from cases.cli import options
from cases.cli.console import plain_messages, write_and_show

if TYPE_CHECKING:
    from cases.case_file.case import Case
    from forecasting.models.base import Model

_STORE = ".finished"
_FirstDay = Annotated[str, Option("--from", metavar=options.DAY, help="First delivery day.")]
_LastDay = Annotated[str, Option("--to", metavar=options.DAY, help="Last delivery day.")]
_RefitDays = Annotated[int, Option(min=1, help="Days between estimations.")]
_RejectionRate = Annotated[
    float, Option(min=0, max=1, help="The chance that an order in the money is rejected.")
]


def backtest(
    case: options.CaseFile,
    since: _FirstDay,
    until: _LastDay,
    out: options.ReportFolder,
    model: Annotated[
        list[str] | None,
        Option(help="A model, file:F or FILE.py:CLASS; repeat it to compare. Default: the case's."),
    ] = None,
    refit_days: _RefitDays = 1,
    rejection_rate: _RejectionRate = 0.0,
    zone: options.Zone = None,
    holidays: options.Holidays = None,
    read: options.Reading = None,
    overrides: options.Overrides = None,
    formats: options.Formats = None,
    jobs: options.Jobs = -1,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
    debug: options.Debug = False,
) -> None:
    """Bid and settle day after day, and compare what models earn."""
    with plain_messages(debug, jobs, scheduler, out=out):
        from cases.long_runs.backtest.run import run_backtest

        suffixes = options.formats(formats)
        loaded, models = _case_and_models(case, model, overrides, read, zone, holidays)
        result = run_backtest(
            loaded,
            since,
            until,
            models,
            refit_days=refit_days,
            rejection_rate=rejection_rate,
            store=out / _STORE,
        )
        write_and_show(result, out, suffixes, as_json)


def worth(
    case: options.CaseFile,
    since: _FirstDay,
    until: _LastDay,
    out: options.ReportFolder,
    model: Annotated[
        list[str] | None,
        Option(help="One model, file:F or FILE.py:CLASS. Default: the case's."),
    ] = None,
    steps: Annotated[
        str | None,
        Option(
            metavar="A,B,...",
            help="Shares of the way to the real prices. Default: -0.5 to 1 by 0.25.",
        ),
    ] = None,
    orders: Annotated[
        str | None,
        Option(metavar="A,B,...", help="Types of order. Default: curve,complex,blocks."),
    ] = None,
    refit_days: _RefitDays = 1,
    rejection_rate: _RejectionRate = 0.0,
    zone: options.Zone = None,
    holidays: options.Holidays = None,
    read: options.Reading = None,
    overrides: options.Overrides = None,
    formats: options.Formats = None,
    jobs: options.Jobs = -1,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
    debug: options.Debug = False,
) -> None:
    """Find what a better forecast is worth, by moving one towards the real prices."""
    with plain_messages(debug, jobs, scheduler, out=out):
        from cases.long_runs.worth.run import run_worth
        from forecasting import InputError

        suffixes = options.formats(formats)
        if model and len(model) > 1:
            raise InputError("--model: give one; gencobid backtest compares several")
        try:
            shares = None if steps is None else [float(text) for text in steps.split(",")]
        except ValueError:
            raise InputError(f"--steps {steps}: write numbers, such as -0.5,0.5,1") from None
        loaded, models = _case_and_models(case, model, overrides, read, zone, holidays)
        result = run_worth(
            loaded,
            since,
            until,
            next(iter(models.values())) if models else None,
            steps=shares,
            orders=None if orders is None else [text.strip() for text in orders.split(",")],
            refit_days=refit_days,
            rejection_rate=rejection_rate,
            store=out / _STORE,
        )
        write_and_show(result, out, suffixes, as_json)


def whatif(
    case: options.CaseFile,
    out: options.ReportFolder,
    vary: Annotated[
        list[str] | None,
        Option(metavar="KEY=A,B,...", help="A key's values; x2 doubles it. Repeat for a grid."),
    ] = None,
    variants: Annotated[
        Path | None, Option(metavar="FILE", help="Named variants: a TOML table of keys for each.")
    ] = None,
    day: Annotated[
        str | None, Option(metavar=options.DAY, help="First day, in place of the case's.")
    ] = None,
    days: Annotated[int, Option(min=1, max=1096, help="Days in the horizon.")] = 1,
    levels: Annotated[
        int | None, Option(min=1, help="Bid each day for so many price levels. Up to a week: 3.")
    ] = None,
    regret_share: Annotated[
        float | None,
        Option(help="The share of flexibility's gain that is lost. Default: measured."),
    ] = None,
    hedge: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="The best hedge's risk weight or a limit; repeatable."),
    ] = None,
    futures_price: Annotated[
        float | None, Option(help="EUR/MWh for more or fewer futures. Default: the expected price.")
    ] = None,
    zone: options.Zone = None,
    holidays: options.Holidays = None,
    read: options.Reading = None,
    overrides: options.Overrides = None,
    formats: options.Formats = None,
    jobs: options.Jobs = -1,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
    debug: options.Debug = False,
) -> None:
    """Value variants of a case on common scenarios, for a day or up to three years."""
    with plain_messages(debug, jobs, scheduler, out=out):
        from cases.case_file.overrides import parse_overrides
        from cases.long_runs.whatif.run import run_whatif
        from cases.long_runs.whatif.variants import parse_grid, read_variants

        suffixes = options.formats(formats)
        result = run_whatif(
            case,
            parse_grid(vary or []),
            None if variants is None else read_variants(variants),
            overrides=_changes(overrides or [], read, day=day, zone=zone, holidays=holidays),
            days=days,
            levels=levels,
            regret_share=regret_share,
            hedge=parse_overrides(hedge or []),
            futures_price_eur_mwh=futures_price,
            store=out / _STORE,
        )
        write_and_show(result, out, suffixes, as_json)


def _case_and_models(
    file: Path,
    names: list[str] | None,
    overrides: list[str] | None,
    read: list[str] | None,
    zone: str | None,
    holidays: str | None,
) -> tuple["Case", "dict[str, Model] | None"]:
    """Load the case and build the named models, each with the overrides that are meant for it."""
    from cases.case_file.loading import load_case
    from cases.cli.named_models import models_named

    for_models = [text for text in overrides or [] if names and _is_for_a_model(text)]
    for_case = [text for text in overrides or [] if text not in for_models]
    case = load_case(file, _changes(for_case, read, zone=zone, holidays=holidays))
    return case, models_named(names, for_models) if names else None


def _is_for_a_model(assignment: str) -> bool:
    from cases.case_file.case import Case

    section = assignment.partition("=")[0].strip().partition(".")[0]
    return section == "forecast" or section not in Case.model_fields


def _changes(
    assignments: list[str], read: list[str] | None, **market: str | None
) -> dict[str, Any]:
    from cases.case_file.overrides import parse_overrides

    return parse_overrides(assignments) | options.case_reading(read) | options.case_market(**market)


def study(
    name: Annotated[
        str,
        Argument(
            metavar="NAME",
            help="munoz, alonso, alonso-monte-carlo, garcia-martos, liu-shi or aiube.",
        ),
    ],
    out: options.ReportFolder,
    data: Annotated[Path | None, Option(metavar="DIR", help="Where its prices are.")] = None,
    overrides: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="A study's option; repeatable.")
    ] = None,
    formats: options.Formats = None,
    jobs: options.Jobs = -1,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
    debug: options.Debug = False,
) -> None:
    """Rerun a paper's experiment, and set its figures beside the paper's."""
    with plain_messages(debug, jobs, scheduler, out=out):
        from cases.case_file.overrides import parse_overrides
        from cases.studies import run_study

        suffixes = options.formats(formats)
        result = run_study(name, data, parse_overrides(overrides or []))
        write_and_show(result, out, suffixes, as_json)


COMMANDS = (backtest, worth, whatif, study)
