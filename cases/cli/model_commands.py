"""`gencobid fit`."""

from datetime import timedelta
from pathlib import Path
from typing import Annotated

from typer import Option

from cases.cli import options
from cases.cli.console import plain_messages, show


def fit(
    prices: options.PriceFiles,
    model: options.ModelName = None,
    since: Annotated[
        str | None,
        Option("--from", metavar=options.DAY, help="First day. Default: by the model's window."),
    ] = None,
    until: Annotated[
        str | None,
        Option("--until", "--to", metavar=options.DAY, help="Last day. Default: the last price's."),
    ] = None,
    save: Annotated[Path | None, Option(metavar="FILE", help="Store the model, as .json.")] = None,
    report: Annotated[
        Path | None, Option(metavar="FILE", help="Write its plots, as .html.")
    ] = None,
    zone: options.Zone = None,
    holidays: options.Holidays = None,
    read: options.Reading = None,
    overrides: options.Overrides = None,
    jobs: options.Jobs = -1,
    as_json: options.AsJson = False,
    debug: options.Debug = False,
) -> None:
    """Estimate a model, and print its summary."""
    with plain_messages(debug, jobs):
        from cases.cli.named_models import models_named
        from cases.report.table_report import TableReport
        from forecasting import InputError, load_model, read_prices
        from forecasting.common.writing import protect_inputs, write_file
        from forecasting.market.calendar import as_day
        from forecasting.registry import Saved

        (chosen,) = models_named([model] if model else [], overrides or []).values()
        protect_inputs(prices, filter(None, [save, report]))
        if save and save.suffix.lower() != ".json":
            raise InputError(f"--save {save}: give it a name ending in .json, as --model expects")
        if isinstance(chosen, Saved) and (since or until):
            raise InputError(f"{model} is fitted already, so --from and --until have no effect")
        history = read_prices(prices, zone=zone, holidays=holidays, **options.reading(read))
        history = history.known_for(
            as_day(until) + timedelta(days=1) if until else history.next_day
        )
        if since:
            if (days := (history.next_day - as_day(since)).days) < 1:
                raise InputError(
                    f"--from {since}: is after the last day, {history.past_days()[-1]}"
                )
            if "window_days" in chosen.model_fields_set:
                raise InputError("give --from or window_days, not both")
            chosen, history = chosen._on_last(days, history)
        fitted = load_model(chosen.file) if isinstance(chosen, Saved) else chosen.fit(history)
        history = fitted.history
        text = fitted.summary() if report or not as_json else ""
        if report:
            title = f"{fitted.specification.model}, fitted up to {history.past_days()[-1]}"
            state = "The fit converged." if fitted.converged else "The fit did NOT converge."
            write_file(
                report,
                TableReport(
                    title, f"{history.name}. {state}", charts=fitted.charts(), listing=text
                ).page(),
            )
        if save:
            fitted.save(save)
        facts = {
            "format": 1,
            "model": fitted.specification.model,
            "options": fitted.specification.model_dump(mode="json"),
            "until": str(history.past_days()[-1]),
            "log_likelihood": fitted.log_likelihood,
            "converged": fitted.converged,
            "parameters": fitted.parameters,
        }
        written = "".join(f"\nWrote {path}" for path in (report, save) if path)
        show(facts | (fitted.uncertainty() if as_json else {}), text + written, as_json)


COMMANDS = (fit,)
