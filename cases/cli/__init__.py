"""The `gencobid` command. Commands import their work when run, so that `--help` is instant."""

import atexit
import gc
from typing import Annotated

import typer

from cases.cli import (
    bid_commands,
    desk_commands,
    evaluation_commands,
    export_command,
    fetch_command,
    model_commands,
    price_commands,
    research_commands,
)
from cases.cli.console import reserve_stdout, use_any_encoding

app = typer.Typer(
    help="From electricity price history to tomorrow's day-ahead offers.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for group in (
    bid_commands,
    fetch_command,
    desk_commands,
    export_command,
    price_commands,
    model_commands,
    evaluation_commands,
    research_commands,
):
    for command in group.COMMANDS:
        app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"gencobid {version('gencobid')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    use_any_encoding()


def main() -> None:
    reserve_stdout()
    # Python would otherwise search all its objects for garbage several times as it exits.
    atexit.register(gc.freeze)
    app(prog_name="gencobid")
