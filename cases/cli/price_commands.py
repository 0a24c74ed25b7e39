"""`gencobid prices`, `gencobid forecast` and `gencobid scenarios`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from cases.cli import options
from cases.cli.console import plain_messages, show

if TYPE_CHECKING:
    from cases.anchored_forecast import AnchoredForecast
    from cases.case_file.case import Scenarios


def prices(
    files: options.PriceFiles,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="The CSV file to write. Default: only check.")
    ] = None,
    zone: options.Zone = None,
    holidays: options.Holidays = None,
    read: options.Reading = None,
    as_json: options.AsJson = False,
    debug: options.Debug = False,
) -> None:
    """Read and merge price files, check them, and write them as one table."""
    with plain_messages(debug):
        from forecasting import read_prices
        from forecasting.common.csv_text import csv_text
        from forecasting.common.writing import protect_inputs, write_file
        from forecasting.history.checking import check_prices

        protect_inputs(files, [out] if out else [])
        history = read_prices(files, zone=zone, holidays=holidays, **options.reading(read))
        check = check_prices(history)
        if out:
            write_file(out, csv_text(history.to_frame().reset_index()))
        summary = check.summary | {"file": str(out) if out else None}
        show(summary, f"{check}\nWrote {out}" if out else str(check), as_json)


def forecast(
    prices: options.PriceFiles,
    out: options.OutFile,
    zone: options.Zone = None,
    holidays: options.Holidays = None,
    read: options.Reading = None,
    day: options.Day = None,
    days: options.Days = 1,
    forward: options.Forward = None,
    model: options.ModelName = None,
    overrides: options.Overrides = None,
    period_minutes: options.PeriodMinutes = None,
    seed: options.Seed = 0,
    jobs: options.Jobs = -1,
    as_json: options.AsJson = False,
    debug: options.Debug = False,
) -> None:
    """Forecast prices and their quantiles, from the prices before the delivery day."""
    with plain_messages(debug, jobs):
        request = _Request(
            prices, out, zone, holidays, read, day, model, overrides, period_minutes, seed, forward
        )
        made, summary = request.forecast(days)
        result = made.forecast
        result.write(out)
        low, high = (end.mean() for end in result.interval(0.9))
        text = (
            f"Forecast {result.periods} with {made.models}.\n{made.basis}"
            f"Mean price {summary['mean_price']:.2f}; "
            f"a period's 90% interval runs on average from {low:.2f} to {high:.2f}.\nWrote {out}"
        )
        show(summary, text, as_json)


def scenarios(
    prices: options.PriceFiles,
    out: options.OutFile,
    zone: options.Zone = None,
    holidays: options.Holidays = None,
    read: options.Reading = None,
    day: options.Day = None,
    days: options.Days = 1,
    method: Annotated[
        str,
        Option(
            help="interval: cut the forecast into bands. paths: choose among its simulated days."
        ),
    ] = "interval",
    count: Annotated[
        int | None, Option(help="How many scenarios: by default 25 bands, or 100 paths.")
    ] = None,
    paths: Annotated[int | None, Option(help="How many paths to simulate. Default: 1,000.")] = None,
    forward: options.Forward = None,
    model: options.ModelName = None,
    overrides: options.Overrides = None,
    period_minutes: options.PeriodMinutes = None,
    seed: options.Seed = 0,
    jobs: options.Jobs = -1,
    as_json: options.AsJson = False,
    debug: options.Debug = False,
) -> None:
    """Make weighted price scenarios, from the prices before the delivery day."""
    with plain_messages(debug, jobs):
        from cases.case_file.case import Scenarios
        from forecasting.common.errors import InputError, counted
        from forecasting.common.settings import problems_in

        if problems := problems_in(
            Scenarios, {"method": method, "count": count, "paths": paths}, prefix="--"
        ):
            raise InputError("; ".join(problems))
        request = _Request(
            prices, out, zone, holidays, read, day, model, overrides, period_minutes, seed, forward
        )
        settings = Scenarios(method=method, count=count, paths=paths).with_defaults()
        result, summary = request.forecast(days, settings)
        made = result.scenarios(settings)
        made.write(out)
        text = f"Made {counted(len(made), 'scenario')} for {made.periods}.\n{result.basis}"
        if made.distance_lost:
            text += f"Distance lost by the reduction: {made.distance_lost:.2f}.\n"
        made_as = {"method": method, "scenarios": len(made), "distance_lost": made.distance_lost}
        show(summary | made_as, f"{text}Wrote {out}", as_json)


@dataclass(frozen=True)
class _Request:
    prices: list[Path]
    out: Path
    zone: str | None
    holidays: str | None
    read: list[str] | None
    day: str | None
    model: str | None
    overrides: list[str] | None
    period_minutes: int | None
    seed: int
    forward: Path | None

    def forecast(
        self, days: int, scenarios: "Scenarios | None" = None
    ) -> tuple["AnchoredForecast", dict[str, Any]]:
        from cases.anchored_forecast import anchored_forecast
        from cases.cli.named_models import models_named
        from forecasting import read_prices
        from forecasting.common.writing import protect_inputs
        from forecasting.market.calendar import as_day
        from forecasting.models.base import DEFAULT_PATHS

        (model,) = models_named([self.model] if self.model else [], self.overrides or []).values()
        day = None if self.day is None else as_day(self.day)
        protect_inputs([*self.prices, *filter(None, [self.forward])], [self.out])
        reading = options.reading(self.read)
        history = read_prices(self.prices, zone=self.zone, holidays=self.holidays, **reading)
        result = anchored_forecast(
            day,
            history,
            model if self.model or self.overrides else None,
            forward=self.forward,
            spelling={key: reading.get(key) for key in ("date_order", "decimal")},
            days=days,
            paths=(scenarios.paths if scenarios else None) or DEFAULT_PATHS,
            scenarios=scenarios,
            seed=self.seed,
            period_minutes=self.period_minutes,
        )
        periods = result.forecast.periods
        return result, {
            "format": 1,
            "zone": periods.calendar.zone,
            "day": periods.first_day.isoformat(),
            "days": len(periods.days),
            "periods": len(periods),
            "forecast": result.model.model_dump(mode="json", exclude_none=True),
            "seed": self.seed,
            "mean_price": periods.average(result.forecast.mean),
            **({"quotes": len(result.quotes)} if self.forward else {}),
            "file": str(self.out),
        }


COMMANDS = (prices, forecast, scenarios)
