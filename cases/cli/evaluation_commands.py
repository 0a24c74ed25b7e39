"""`gencobid evaluate`."""

from dataclasses import replace
from functools import partial
from typing import Annotated

from typer import Option

from cases.cli import options
from cases.cli.console import plain_messages, write_and_show


def evaluate(
    prices: options.PriceFiles,
    since: Annotated[str, Option("--from", metavar=options.DAY, help="First day to forecast.")],
    until: Annotated[str, Option("--to", metavar=options.DAY, help="Last day to forecast.")],
    out: options.ReportFolder,
    model: Annotated[
        list[str] | None,
        Option(help="A name, file:PATH[:COLUMN] or FILE.py:CLASS; repeat it to compare."),
    ] = None,
    refit_days: Annotated[int, Option(min=1, help="Days between estimations.")] = 1,
    days_ahead: Annotated[int, Option(min=1, help="The lead; 1 is the day-ahead market's.")] = 1,
    every: Annotated[int, Option(min=1, metavar="N", help="Forecast only every Nth day.")] = 1,
    paths: Annotated[int, Option(min=1, max=100_000, help="Paths in each forecast.")] = 1000,
    loss: Annotated[
        list[str] | None,
        Option(
            help="Test by mae, mse, pinball, crps, energy or variogram; repeatable. Default: mae "
            "and crps."
        ),
    ] = None,
    zone: options.Zone = None,
    holidays: options.Holidays = None,
    read: options.Reading = None,
    overrides: options.Overrides = None,
    seed: options.Seed = 0,
    formats: options.Formats = None,
    jobs: options.Jobs = -1,
    scheduler: options.Scheduler = None,
    as_json: options.AsJson = False,
    debug: options.Debug = False,
) -> None:
    """Forecast day after day out of sample, and score the forecasts."""
    with plain_messages(debug, jobs, scheduler, out=out):
        from cases.cli.named_models import models_named
        from cases.long_runs.evaluation import evaluation_inputs, evaluation_of
        from forecasting import InputError, read_prices
        from forecasting.common.writing import protect_inputs
        from forecasting.evaluation.losses import checked_losses

        losses = checked_losses(loss or [])
        models = models_named(model or [], overrides or [])
        inputs, suffixes = evaluation_inputs(prices, models), options.formats(formats)
        # Refuse a bad --out now, before the long work.
        protect_inputs(inputs, [out / "forecasts.csv"])
        if out.exists() and not out.is_dir():
            raise InputError(f"--out {out}: is a file, not a folder")
        timing = {"refit_days": refit_days, "days_ahead": days_ahead, "every": every}
        reading = partial(
            read_prices, prices, zone=zone, holidays=holidays, **options.reading(read)
        )
        result = evaluation_of(reading, models, since, until, timing, paths, seed, losses)
        write_and_show(replace(result, _inputs=inputs), out, suffixes, as_json)


COMMANDS = (evaluate,)
