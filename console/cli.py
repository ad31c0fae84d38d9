"""The `windwarden` command."""

import io
import sys
from typing import Annotated

import typer

from console.commands import (
    alarm,
    alerts,
    backtest,
    backup,
    dashboard,
    demo,
    evaluate,
    event,
    farm,
    mask,
    peers,
    publish,
    run,
    train,
)
from scada.errors import InputError

app = typer.Typer(
    help="Early warning of overheating wind turbine components, from SCADA data.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    demo.demo,
    farm.init,
    farm.check,
    train.train,
    train.tune,
    peers.peers,
    backtest.backtest,
    evaluate.evaluate,
    run.run,
    publish.publish,
    alerts.alerts,
    dashboard.dashboard,
    backup.backup,
    backup.restore,
):
    app.command()(command)
app.add_typer(alarm.alarm, name="alarm")
app.add_typer(mask.mask, name="mask")
app.add_typer(event.event, name="event")


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"windwarden {version('windwarden')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    pass


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Programs get UTF-8 whatever the locale, and a terminal never fails on a name.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")
    try:
        app(prog_name="windwarden")
    except InputError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {error.filename}: {error.strerror}." if error.filename else f"Error: {error}")
