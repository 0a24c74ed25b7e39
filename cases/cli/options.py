"""Options that mean the same in every command."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

DAY = "YYYY-MM-DD"
CaseFile = Annotated[Path, Argument(metavar="CASE", help="The case file.")]
PriceFiles = Annotated[
    list[Path],
    Argument(metavar="PRICES...", help="Price files as downloaded, tables, folders or archives."),
]
Zone = Annotated[
    str | None, Option(help="Bidding zone (ES, PT, DE, ...): sets the clock, holidays and rules.")
]
Holidays = Annotated[str | None, Option(help="Country or region, as ES-CT: the holidays alone.")]
Reading = Annotated[
    list[str] | None,
    Option(
        "--read",
        metavar="KEY=VALUE",
        help="Settle what a file leaves open; repeatable. Keys: column, time_column, sheet, "
        "date_order, decimal, time_marks, clock, unit, area, auction.",
    ),
]
Day = Annotated[
    str | None,
    Option(metavar=DAY, help="Delivery day. Default: the day after the last price."),
]
Days = Annotated[int, Option(min=1, help="How many days, from the delivery day on.")]
ModelName = Annotated[
    str | None,
    Option(
        help="A model's name, a saved one's .json file, file:PATH or FILE.py:CLASS. Default: auto, "
        "and long-run for days beyond a week."
    ),
]
Forward = Annotated[
    Path | None,
    Option(metavar="FILE", help="Quotes (first_day,last_day,price) to which prices are anchored."),
]
Seed = Annotated[int, Option(min=0, help="Seed of the simulated paths.")]
PeriodMinutes = Annotated[
    int | None, Option(help="15, 30 or 60. Default: as on the history's last day.")
]
Overrides = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override a case key or model option; repeatable."),
]
OutFile = Annotated[Path, Option(metavar="FILE", help="The CSV file to write.")]
ReportFolder = Annotated[Path, Option(metavar="DIR", help="The folder for the tables and report.")]
Formats = Annotated[
    list[str] | None,
    Option(metavar="pdf,tex,...", help="Also write figures (pdf, svg, png) and tables (tex, md)."),
]
OutFolder = Annotated[Path, Option(metavar="DIR", help="The folder for the offers and report.")]
Jobs = Annotated[
    int,
    Option(min=-1, metavar="N", show_default=False, help="Worker processes. Default: one a core."),
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
AsJson = Annotated[bool, Option("--json", help="Print the summary as JSON.")]
Debug = Annotated[bool, Option("--debug", help="Show the traceback of an error.")]


def reading(assignments: list[str] | None) -> dict[str, Any]:
    """Validate the `--read` options, and return them as keywords for `read_prices`."""
    from forecasting.common.errors import InputError
    from forecasting.tables.options import ReadOptions

    given = {}
    for assignment in assignments or []:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--read {assignment}: write it as KEY=VALUE, such as column=Spain")
        given[key.strip().replace("-", "_")] = value.strip()
    return ReadOptions.of(given, prefix="--read ").model_dump(exclude_none=True)


def formats(given: list[str] | None) -> list[str]:
    """Validate `--formats`, so that a slip is refused before the long work."""
    from cases.report.table_report import checked_formats

    return checked_formats(given or [])


def case_reading(assignments: list[str] | None) -> dict[str, Any]:
    """Validate the `--read` options, and return them as overrides for `load_case`."""
    return {f"prices.{key}": value for key, value in reading(assignments).items()}


def case_market(**given: object) -> dict[str, Any]:
    """Return the market options that were given, as overrides for `load_case`."""
    return {f"market.{key}": value for key, value in given.items() if value is not None}
