"""The `windwarden` command."""

import sys

import typer

from console.commands import backtest, backup, demo, evaluate, farm, notes, stream, train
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
    backtest.backtest,
    evaluate.evaluate,
    stream.run,
    stream.publish,
    stream.alerts,
    backup.backup,
    backup.restore,
):
    app.command()(command)
app.add_typer(notes.mask, name="mask")
app.add_typer(notes.event, name="event")


def main() -> None:
    try:
        app(prog_name="windwarden")
    except InputError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {error.filename}: {error.strerror}." if error.filename else f"Error: {error}")
